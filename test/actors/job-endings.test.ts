import { expect, it } from 'vitest';
import { FatalError } from '../../src/index.ts';
import { rig } from '../support/driven-job.ts';

it('does not wait out a backoff for a stop that came while the failed epoch was closing', async () => {
  const { sink, source, settled } = rig({ a: 2 }, { held: true });
  source.release({ a: 1 });
  const job = await settled({ restart: { delay: '1h' } });
  job.on('restart', () => void job.stop());
  sink.fail('commit');
  void job.checkpoint();
  await job.settle();
  expect([job.status().state, sink.committed]).toEqual(['stopped', ['a0']]);
});

it("does not wait out an enumerator's backoff to stop", async () => {
  const { source, settled } = rig({ a: 1 }, { held: true });
  source.fail('start');
  const job = await settled({ restart: { delay: '1h' } });
  void job.stop();
  await job.settle();
  expect(job.status().state).toBe('stopped');
});

it('finishes, and does not run again, when only the last commit had to be repeated', async () => {
  const { source, sink, begin } = rig({ a: 1 });
  sink.fail('commit');
  const job = begin();
  const watermarks = [];
  job.on('watermark', ({ watermark }) => watermarks.push(watermark));
  expect(await job.done).toMatchObject({ status: 'finished', written: 1, restarts: 1 });
  expect([watermarks, source.enumerators.length]).toEqual([[Infinity], 1]);
});

it("ends with a reader's fatal error although the store is failing too", async () => {
  const { source, store, settled } = rig({ a: 2 }, { held: true });
  source.release({ a: 1 });
  const job = await settled();
  store.fail('write', undefined, 6);
  job.checkpoint().catch(() => {});
  await job.settle();
  const error = source.reader(0).crash(new FatalError('No use trying again.'));
  await job.advance(5000);
  expect(await job.failure).toBe(error);
});

it('takes back what a failed reader had not committed, during its backoff', async () => {
  const { source, settled } = rig({ a: 9 }, { held: true });
  source.release({ a: 5 });
  const job = await settled({ restart: { delay: '1h' } });
  await job.advance(1000);
  expect(job.status().read).toBe(5);
  source.reader(0).crash();
  await job.advance(1000);
  expect(job.status().read).toBe(0);
});

it('forgets the failed commits of an idle job once a checkpoint passes again', async () => {
  const { sink, settled } = rig({ a: 2 }, { held: true });
  const job = await settled({ restart: { attempts: 2 } });
  for (let failures = 0; failures < 4; failures++) {
    sink.fail('commit');
    await job.checkpoint();
  }
  expect(job.status()).toMatchObject({ state: 'running', restarts: 4 });
});

it('reads nothing under a signal that has already aborted', async () => {
  const { source, begin } = rig({ a: 2 });
  expect(await begin({ signal: AbortSignal.abort() }).done).toMatchObject({ status: 'stopped', read: 0 });
  expect(source.readers).toEqual([]);
});

it('interrupts a sink that is still opening, to stop, and cleans nothing up', async () => {
  const { sink, settled } = rig({ a: 2 });
  sink.next('open', ({ signal }) => new Promise((resolve) => (signal.onabort = resolve)));
  const job = await settled();
  expect(await job.stop()).toMatchObject({ status: 'stopped', restarts: 0 });
  expect(sink.calls).toEqual(['open', 'close']);
});
