import { describe, expect, it } from 'vitest';
import { rig } from '../support/driven-job.ts';
import { expectExactlyOnce } from '../support/scripted-source.ts';

const readersOf = (job) => job.status().sources[0].readers.length;

describe('a job that is rescaled while it runs', () => {
  it('commits what was read, and goes on with the new readers without counting a restart', async () => {
    const { source, sink, settled } = rig({ a: 2, b: 2, c: 2 }, { held: true });
    source.release({ a: 1 });
    const job = await settled();
    job.rescale(3);
    await job.settle();
    expect([sink.committed, readersOf(job), job.status().state]).toEqual([['a0'], 3, 'running']);
    source.release();
    expect(await job.done).toMatchObject({ status: 'finished', read: 6, restarts: 0 });
    expectExactlyOnce(sink, source);
  });

  it('takes the new parallelism at once if it has not started', async () => {
    const { source, begin } = rig({ a: 2 });
    const job = begin();
    job.rescale(2);
    expect(await job.done).toMatchObject({ checkpoints: 1 });
    expect(source.readers).toHaveLength(2);
  });

  it('stops if it is told to meanwhile', async () => {
    const { source, settled } = rig({ a: 2 }, { held: true });
    const job = await settled();
    job.rescale(2);
    expect(await job.stop()).toMatchObject({ status: 'stopped' });
    expect(source.readers).toHaveLength(1);
  });

  it('does not take a later stop for a rescaling', async () => {
    const { settled } = rig({ a: 2 }, { held: true });
    const job = await settled();
    job.rescale(2);
    await job.settle();
    expect(await job.stop()).toMatchObject({ status: 'stopped', checkpoints: 2 });
  });
});

it('gives each of more readers than fit in one row of slots its own splits and failover', async () => {
  const sizes = Object.fromEntries(Array.from({ length: 70 }, (_, i) => [String.fromCharCode(0x4e00 + i), 2]));
  const { source, sink, settled } = rig(sizes, { held: true });
  const job = await settled({ parallelism: 70 });
  source.reader(65).crash();
  await job.settle();
  source.release();
  await job.done;
  expect(job.restarts).toMatchObject([{ scope: 'reader', subtaskId: 65 }]);
  expectExactlyOnce(sink, source);
});
