import { describe, expect, it } from 'vitest';
import { rig } from '../support/driven-job.ts';
import { gate } from '../support/gate.ts';
import { callsOf, expectExactlyOnce } from '../support/scripted-source.ts';

const METHODS = ['start', 'addReader', 'handleSplitRequest', 'snapshotState'];

function crashEnumerator(source) {
  source.fail('handleSourceEvent');
  source.reader(0).context.sendEventToEnumerator('poison');
}

describe('an enumerator that fails', () => {
  it.each(METHODS)('restarts alone, once, when %s throws and it can replay', async (method) => {
    const { source, sink, begin } = rig({ a: 2, b: 2, c: 2 });
    const error = source.fail(method);
    const job = begin({ parallelism: 2 });
    await job.done;
    expect(job.restarts).toEqual([{ scope: 'enumerator', subtaskId: undefined, error }]);
    expect(source.readers).toHaveLength(2);
    expect(source.enumerators[0].names().slice(-2)).toEqual([method, 'close']);
    expectExactlyOnce(sink, source);
  });

  it.each([...METHODS, 'createEnumerator'])('restarts the job when %s throws and it has no replay', async (method) => {
    const { source, sink, begin } = rig({ a: 2, b: 2, c: 2 }, { replay: false });
    source.fail(method);
    const job = begin({ parallelism: 2 });
    await job.done;
    expect(job.scopes()).toEqual(['job']);
    expectExactlyOnce(sink, source);
  });

  it.each(['notifyCheckpointComplete', 'notifySplitsFinished', 'addSplitsBack'])(
    'loses nothing when %s throws',
    async (method) => {
      const { source, sink, settled } = rig({ a: 1, b: 1, c: 2 }, { held: true });
      source.fail(method);
      source.release({ a: 1 });
      const job = await settled();
      await job.checkpoint();
      source.release({ b: 1, c: 1 });
      await job.settle();
      source.reader(0).crash();
      source.release();
      await job.done;
      expect(job.scopes().sort()).toEqual(['enumerator', 'reader']);
      expectExactlyOnce(sink, source);
    },
  );

  it('restarts the job if its replay throws', async () => {
    const { source, sink, begin } = rig({ a: 2, b: 2 });
    source.fail('snapshotState');
    source.fail('replay');
    const job = begin();
    await job.done;
    expect(job.scopes()).toEqual(['enumerator', 'job']);
    expectExactlyOnce(sink, source);
  });

  it("restarts the job under failover: 'job', although it could replay", async () => {
    const { source, begin } = rig({ a: 1 });
    source.fail('start');
    const job = begin({ failover: 'job' });
    await job.done;
    expect(job.scopes()).toEqual(['job']);
  });

  it('fails alone, and not the process, when an async handler rejects', async () => {
    const { source, sink, begin } = rig({ a: 1 });
    source.next('handleSplitRequest', () => Promise.reject(new Error('late')));
    const job = begin();
    await job.done;
    expect(job.scopes()).toEqual(['enumerator']);
    expectExactlyOnce(sink, source);
  });

  it('is restored, replayed and started, then hears of its readers and their open requests', async () => {
    const { source, settled } = rig({ a: 1, b: 1, c: 1 }, { manual: true, held: true });
    const job = await settled({ parallelism: 2 });
    source.assign('a', 0);
    source.release({ a: 1 });
    await job.settle();
    await job.checkpoint();
    source.enumerator().context.record({ found: new Set([1]) });
    source.assign('b', 1);
    await job.settle();
    source.reader(1).crash();
    await job.settle();
    source.assign('c', 0);
    crashEnumerator(source);
    await job.settle();
    const [a, b, c] = ['a', 'b', 'c'].map((id) => ({ id, at: 0 }));
    const log = [
      { type: 'finished', splits: [a] },
      { type: 'note', note: { found: new Set([1]) } },
      { type: 'assigned', subtaskId: 1, splits: [b] },
      { type: 'returned', subtaskId: 1, splits: [b] },
      { type: 'assigned', subtaskId: 0, splits: [c] },
      { type: 'event', subtaskId: 0, event: 'poison' },
    ];
    expect(source.enumerator().state).toEqual({ pending: [b, c] });
    expect(source.enumerator().calls).toEqual([
      ['replay', log],
      ['start'],
      ['addReader', 0],
      ['addReader', 1],
      ['handleSplitRequest', 1, source.reader(1).context.host],
    ]);
    await job.stop();
  });

  it('leaves its readers reading while it is down, and answers a waiting checkpoint when it is back', async () => {
    const { source, sink, settled } = rig({ a: 2, b: 1 }, { held: true });
    const job = await settled({ restart: { delay: '1s' } });
    crashEnumerator(source);
    await job.settle();
    source.release({ a: 2 });
    await job.settle();
    const checkpoint = job.checkpoint();
    await job.settle();
    expect([sink.calls.includes('write'), sink.committed]).toEqual([true, []]);
    await job.advance(1000);
    await checkpoint;
    expect(sink.committed).toEqual(['a0', 'a1']);
    source.release();
    await job.done;
    expectExactlyOnce(sink, source);
  });

  it('learns from the log of a reader that failed while it was down', async () => {
    const { source, sink, settled } = rig({ a: 2 }, { held: true });
    const job = await settled({ restart: { delay: '1s' } });
    crashEnumerator(source);
    await job.settle();
    source.reader(0).crash();
    source.release();
    await job.advance(1000);
    await job.done;
    expect(source.enumerator().calls[0][1].map(({ type }) => type)).toEqual(['assigned', 'event', 'returned']);
    expectExactlyOnce(sink, source);
  });

  it('has its timers, late results and later doings ignored', async () => {
    const { source, settled } = rig({ a: 1 }, { manual: true });
    const job = await settled();
    const old = source.enumerator();
    const [slow, seen] = [gate(), []];
    let signal;
    old.context.callAsync(
      (given) => ((signal = given), slow.pass()),
      () => seen.push('late result'),
    );
    old.context.callAsync(
      () => seen.push('timer'),
      () => undefined,
      { initialDelay: '1s' },
    );
    await slow.reached;
    crashEnumerator(source);
    await job.settle();
    slow.open();
    old.assign('a', 0);
    await job.advance(2000);
    expect([seen, signal.aborted, callsOf(source.reader(0), 'addSplits')]).toEqual([[], true, []]);
    await job.stop();
  });
});

describe('an enumerator that is restored after the process died', () => {
  it('is started, then gets the finished splits, the events that crossed the cut, and its readers', async () => {
    const { source, sink, settled } = rig({ a: 1, b: 1 }, { held: true });
    source.release({ a: 1 });
    const first = await settled();
    const { context } = source.reader(0);
    context.sendEventToEnumerator('before the cut');
    await first.settle();
    source.next('snapshotState', () => context.sendEventToEnumerator('across the cut'));
    sink.next('commit', () => context.sendEventToEnumerator('after the cut'));
    await first.checkpoint();
    first.kill();
    const second = await settled();
    expect(source.enumerator().calls).toEqual([
      ['start'],
      ['notifySplitsFinished', [{ id: 'a', at: 0 }]],
      ['handleSourceEvent', 0, 'across the cut'],
      ['addReader', 0],
    ]);
    await second.stop();
  });
});
