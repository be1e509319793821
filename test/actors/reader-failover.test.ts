import { describe, expect, it } from 'vitest';
import { rig } from '../support/driven-job.ts';
import { callsOf, expectExactlyOnce } from '../support/scripted-source.ts';

describe('a reader that fails', () => {
  it('has its splits read once if no checkpoint was taken, however often it fails', async () => {
    const { source, sink, settled } = rig({ a: 3, b: 2 }, { held: true });
    source.release({ a: 2 });
    const job = await settled();
    for (let i = 0; i < 3; i++) {
      source.reader(0).crash();
      await job.settle();
    }
    source.release();
    expect(await job.done).toMatchObject({ status: 'finished', read: 5, written: 5, restarts: 3 });
    expectExactlyOnce(sink, source);
  });

  it('restores what the checkpoint holds, and gives back once what it was assigned since', async () => {
    const { source, settled } = rig({ a: 3, b: 2 }, { held: true, manual: true });
    const job = await settled();
    source.assign('a', 0);
    source.release({ a: 1 });
    await job.settle();
    await job.checkpoint();
    source.assign('b', 0);
    source.release({ a: 2 });
    for (let i = 0; i < 2; i++) {
      await job.settle();
      source.reader(0).crash();
    }
    await job.settle();
    expect(callsOf(source.enumerator(), 'addSplitsBack')).toEqual([
      [[{ id: 'b', at: 0 }], 0],
      [[], 0],
    ]);
    expect(source.reader(0).calls.slice(0, 2)).toEqual([['addSplits', [{ id: 'a', at: 1 }]], ['start']]);
    await job.stop();
  });

  it('gives back a split that was assigned while the last checkpoint was under way', async () => {
    const { source, sink, store, settled } = rig({ a: 1, b: 1 }, { held: true, manual: true });
    const job = await settled();
    source.assign('a', 0);
    const prepare = sink.hold('prepare');
    const checkpoint = job.checkpoint();
    await prepare.reached;
    source.assign('b', 0);
    await job.settle();
    prepare.open();
    await checkpoint;
    const [{ readers, pendingSplits }] = store.latest.sources;
    expect([readers[0].splits.map(({ id }) => id), pendingSplits]).toEqual([['a'], 1]);
    source.reader(0).crash();
    await job.settle();
    expect(callsOf(source.enumerator(), 'addSplitsBack')).toEqual([[[{ id: 'b', at: 0 }], 0]]);
    await job.stop();
  });

  it.each(['write', 'written'])('waits for a checkpoint held at "%s", and restores from it', async (point) => {
    const { source, sink, store, settled } = rig({ a: 4 }, { held: true });
    source.release({ a: 2 });
    const job = await settled();
    const write = store.hold(point);
    const checkpoint = job.checkpoint();
    await write.reached;
    source.reader(0).crash();
    await job.settle();
    expect(source.readers).toHaveLength(1);
    write.open();
    await checkpoint;
    source.release();
    await job.done;
    expect(source.reader(0).calls[0]).toEqual(['addSplits', [{ id: 'a', at: 2 }]]);
    expectExactlyOnce(sink, source);
  });

  it('loses what it prepared for an aborted checkpoint, while the other readers keep theirs', async () => {
    const { source, sink, settled } = rig({ a: 2, b: 2 }, { held: true });
    source.release({ a: 1, b: 1 });
    const job = await settled({ parallelism: 2, restart: { delay: '1s' } });
    sink.next('prepare', () => undefined);
    const second = sink.hold('prepare');
    const checkpoint = job.checkpoint();
    await second.reached;
    await job.settle();
    source.reader(0).crash();
    await job.settle();
    second.open();
    expect(await checkpoint).toEqual({ id: 2 });
    await job.settle();
    expect([sink.committed, sink.staged.size]).toEqual([['b0'], 0]);
    source.release();
    await job.advance(1000);
    await job.done;
    expectExactlyOnce(sink, source);
  });

  it('has its splits read although the other readers have ended', async () => {
    const { source, sink, settled } = rig({ a: 2, b: 2 }, { held: true });
    source.release({ a: 1, b: 2 });
    const job = await settled({ parallelism: 2 });
    expect(callsOf(source.reader(1), 'notifyNoMoreSplits')).toHaveLength(1);
    source.reader(0).crash();
    source.release();
    expect(await job.done).toMatchObject({ status: 'finished', restarts: 1 });
    expectExactlyOnce(sink, source);
  });

  it('hears "no more splits" afresh if it fails after it has ended', async () => {
    const { source, sink, begin } = rig({ a: 2 });
    sink.fail('prepare');
    expect(await begin().done).toMatchObject({ status: 'finished', restarts: 1 });
    expect(source.readers.map((reader) => callsOf(reader, 'notifyNoMoreSplits').length)).toEqual([1, 1]);
    expectExactlyOnce(sink, source);
  });

  it('is unregistered until it is back, and its old attempt is not heard', async () => {
    const { source, settled } = rig({ a: 1 }, { manual: true });
    const job = await settled({ parallelism: 2, restart: { delay: '1s' } });
    const { context } = source.enumerator();
    const dead = source.reader(0);
    dead.crash();
    await job.settle();
    expect([[...context.registeredReaders.keys()], dead.context.signal.aborted]).toEqual([[1], true]);
    await job.advance(1000);
    dead.context.sendSplitRequest();
    dead.context.sendEventToEnumerator('from the grave');
    await job.settle();
    expect([...context.registeredReaders.keys()]).toEqual([0, 1]);
    expect(callsOf(source.enumerator(), 'handleSplitRequest').map(([id]) => id)).toEqual([0, 1, 0]);
    expect(callsOf(source.enumerator(), 'handleSourceEvent')).toEqual([]);
    await job.stop();
  });

  it('lets the others commit while it fails over and over, and ends the job with the first cause', async () => {
    const { source, sink, settled } = rig({ a: 9, b: 9 }, { held: true });
    const job = await settled({ parallelism: 2, restart: { attempts: 2, delay: '1s', maxDelay: '1s' } });
    const errors = [];
    for (const round of [1, 2]) {
      errors.push(source.reader(0).crash(new Error(`crash ${round}`)));
      source.release({ b: round });
      await job.settle();
      await job.checkpoint();
      expect(sink.committed).toHaveLength(round);
      await job.advance(1000);
    }
    source.reader(0).crash(new Error('crash 3'));
    const failure = await job.failure;
    expect(failure).toMatchObject({ code: 'RESTART_LIMIT', message: expect.stringMatching(/Reader 0.*crash 1/) });
    expect(failure.cause).toBe(errors[0]);
  });

  it('restores the splits that it was dealt by a resume with another parallelism', async () => {
    const { source, sink, settled } = rig({ a: 2, b: 2, c: 2 }, { held: true });
    source.release({ a: 1, b: 1, c: 1 });
    await (await settled({ parallelism: 3 })).stop();
    const job = await settled({ parallelism: 2 });
    source.reader(0).crash();
    await job.settle();
    expect(source.reader(0).splits.map(({ id }) => id)).toEqual(['a', 'c']);
    source.release();
    await job.done;
    expectExactlyOnce(sink, source);
  });

  it.each(['start', 'addSplits', 'pollNext', 'isAvailable', 'notifyNoMoreSplits', 'snapshotState'])(
    'is closed and restarted alone when its %s throws',
    async (method) => {
      const { source, sink, begin } = rig({ a: 2 });
      const error = source.fail(`reader.${method}`);
      const job = begin();
      await job.done;
      expect(job.restarts).toEqual([{ scope: 'reader', subtaskId: 0, error }]);
      expect(source.readers.map((reader) => callsOf(reader, 'close').length)).toEqual([1, 1]);
      expectExactlyOnce(sink, source);
    },
  );

  it.each(['start', 'addSplits', 'isAvailable', 'notifyNoMoreSplits'])(
    'fails alone, and not the process, when its %s is async and rejects',
    async (method) => {
      const { source, sink, begin } = rig({ a: 2 });
      source.next(`reader.${method}`, () => Promise.reject(new Error('late')));
      const job = begin();
      await job.settle();
      expect(job.restarts).toMatchObject([{ scope: 'reader', error: { message: 'late' } }]);
      await job.done;
      expectExactlyOnce(sink, source);
    },
  );

  it("takes the whole job with it under failover: 'job'", async () => {
    const { source, sink, settled } = rig({ a: 3, b: 3 }, { held: true });
    source.release({ a: 1, b: 1 });
    const job = await settled({ parallelism: 2, failover: 'job' });
    await job.checkpoint();
    source.release({ a: 2, b: 2 });
    await job.settle();
    const error = source.reader(1).crash();
    await job.settle();
    source.release();
    await job.done;
    expect(job.restarts).toEqual([{ scope: 'job', subtaskId: 1, error }]);
    expect([source.enumerators.length, source.readers.length]).toEqual([2, 4]);
    expectExactlyOnce(sink, source);
  });
});
