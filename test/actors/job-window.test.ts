import { describe, expect, it } from 'vitest';
import { defineSource, from } from '../../src/index.ts';
import { drive, rig } from '../support/driven-job.ts';
import { expectExactlyOnce } from '../support/scripted-source.ts';

describe("a job's window", () => {
  it('lists the actors that are alive, with their states', async () => {
    const source = defineSource({
      discover: () => [{ id: 'a' }],
      async *read(split, { signal }) {
        yield { records: [1], resume: split };
        await new Promise((resolve) => signal.addEventListener('abort', resolve));
      },
    });
    const job = drive(from(source, { name: 's' }).forEachBatch(() => undefined));
    await job.advance(200);
    await job.advance(200);
    expect(job.window.actors().map(({ machine, address }) => `${machine} ${address}`)).toEqual([
      'job job',
      'checkpointCoordinator checkpoint-coordinator@1',
      'sourceCoordinator source-coordinator:s@1',
      'subtask subtask:s/0@1',
      'reader reader:s/0#0@1',
      'fetcher fetcher:0/reader:s/0#0@1',
    ]);
    expect(job.window.actors()[3].state).toEqual({ registered: { running: 'takingSplits' } });
    expect(job.window.actors()[4].state).toEqual({ alive: { reading: 'waitingForInput' } });
    await job.stop();
    expect(job.window.actors()).toEqual([{ address: 'job', machine: 'job', state: 'stopped' }]);
  });

  it('fails a reader or the enumerator, shows the mail that follows, and loses nothing', async () => {
    const { source, sink, settled } = rig({ a: 2, b: 2, c: 2 }, { held: true });
    source.release({ a: 1 });
    const job = await settled({ parallelism: 2, restart: { delay: 50 } });
    const [{ name }] = job.status().sources;
    const mail = [];
    const stopWatching = job.window.watchMail((from, { message }) => mail.push(message.type));
    expect([job.window.failReader(name, 2), job.window.failReader('other', 0)]).toEqual([false, false]);
    expect([job.window.failReader(name, 0), job.window.failEnumerator(name)]).toEqual([true, true]);
    await job.settle();
    expect([job.window.failReader(name, 0), job.window.failEnumerator(name)]).toEqual([false, false]);
    expect(mail).toContain('reader.released');
    stopWatching();
    await job.advance(50);
    source.release();
    await job.done;
    expect(mail).not.toContain('checkpoint.barrier');
    expect(job.scopes().sort()).toEqual(['enumerator', 'reader']);
    expectExactlyOnce(sink, source);
  });
});
