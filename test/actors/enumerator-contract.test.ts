import { describe, expect, it } from 'vitest';
import { rig } from '../support/driven-job.ts';
import { gate } from '../support/gate.ts';
import { callsOf, expectExactlyOnce } from '../support/scripted-source.ts';

const a = { id: 'a', at: 0 };

async function manualJob(options = {}) {
  const parts = rig({ a: 1, b: 1 }, { manual: true, held: true });
  const job = await parts.settled({ parallelism: 2, restart: { delay: '1m' }, ...options });
  return { ...parts, job, context: parts.source.enumerator().context };
}

describe('assignment', () => {
  it('reads what is pushed unasked', async () => {
    const { source, sink, job, context } = await manualJob();
    source.next('snapshotState', () => ({ pending: [] }));
    source.assign('a', 1);
    source.assign('b', 1);
    for (const subtaskId of [0, 1, 1]) context.signalNoMoreSplits(subtaskId);
    source.release();
    await job.done;
    expect(callsOf(source.reader(1), 'notifyNoMoreSplits')).toHaveLength(1);
    expectExactlyOnce(sink, source);
  });

  it.each([[{}], [{ a: 2 }], [{ a: 0 }]])('ends all of four readers for the splits %j', async (sizes) => {
    const { source, sink, begin } = rig(sizes);
    expect(await begin({ parallelism: 4 }).done).toMatchObject({ status: 'finished', checkpoints: 1 });
    expectExactlyOnce(sink, source);
  });

  it('tells of a finished split only once a checkpoint holds that, in its reported state', async () => {
    const { source, store, job, context } = await manualJob();
    source.assign('a', 0);
    source.release({ a: 1 });
    await job.settle();
    source.reader(0).context.reportSplitFinished({ id: 'a', at: 1 });
    const write = store.hold('write');
    context.requestCheckpoint();
    await write.reached;
    await job.settle();
    expect(callsOf(source.enumerator(), 'notifySplitsFinished')).toEqual([]);
    write.open();
    await job.settle();
    expect(callsOf(source.enumerator(), 'notifySplitsFinished')).toEqual([[[{ id: 'a', at: 1 }]]]);
    for (const told of [source.enumerator(), source.reader(0), source.reader(1)]) {
      expect(callsOf(told, 'notifyCheckpointComplete')).toEqual([[1]]);
    }
    await job.stop();
  });
});

describe("an enumerator's mistake ends the job and is named", () => {
  const crash = async ({ source, job }) => (source.reader(0).crash(), job.settle());
  const end = async ({ context, job }) => (context.signalNoMoreSplits(0), job.settle());
  const give = (to) => (context) => context.assignSplit(a, to);
  it.each([
    [/split 'a' twice/, ({ context }) => context.assignSplit(a, 1), give(0)],
    [/split 'a' twice/, () => undefined, (context) => context.assignSplits(new Map([[0, [a, a]]]))],
    [/reader 7, which is unknown/, () => undefined, give(7)],
    [/reader 0, which is down/, crash, give(0)],
    [/reader 0, which has ended/, end, give(0)],
    [/told that there are no more/, ({ context }) => (give(0)(context), context.signalNoMoreSplits(0)), give(0)],
    [/no more splits to reader 7/, () => undefined, (context) => context.signalNoMoreSplits(7)],
    [/no more splits to reader 0, which is down/, crash, (context) => context.signalNoMoreSplits(0)],
    [
      /over 10000 events to reader 0/,
      crash,
      (context) => Array.from({ length: 10_001 }, () => context.sendEventToSourceReader(0, 1)),
    ],
  ])('%s', async (message, arrange, mistake) => {
    const parts = await manualJob();
    await arrange(parts);
    mistake(parts.context);
    expect(await parts.job.failure).toMatchObject({
      code: 'ENUMERATOR_MISTAKE',
      message: expect.stringMatching(message),
    });
  });

  it.each([
    ['createEnumerator', give(0), /before start/],
    ['createEnumerator', (context) => context.signalNoMoreSplits(0), /before start/],
    ['start', give(0), /not registered/],
  ])('in %s, case %#', async (point, mistake, message) => {
    const { source, begin } = rig({ a: 1 });
    source.next(point, () => mistake(source.enumerator().context));
    expect(await begin().failure).toMatchObject({
      code: 'ENUMERATOR_MISTAKE',
      message: expect.stringMatching(message),
    });
  });

  it('when a split is still pending after every reader has ended', async () => {
    const { job, context } = await manualJob();
    for (const subtaskId of [0, 1]) context.signalNoMoreSplits(subtaskId);
    expect(await job.failure).toMatchObject({ code: 'UNREAD_SPLITS', message: expect.stringContaining('2 pending') });
  });

  it('when a split has no id', async () => {
    const { source, begin } = rig({ a: 1 });
    source.next('addReader', () => source.enumerator().context.assignSplit({ id: 1 }, 0));
    expect(await begin().failure).toMatchObject({ code: 'INVALID_SPLIT' });
  });

  it.each([
    ['resolves', () => Promise.resolve({ pending: [] })],
    ['rejects', () => Promise.reject(new Error('late'))],
  ])('when snapshotState is async and %s, since a promise would be stored as nothing', async (_, snapshot) => {
    const { source, sink, begin } = rig({ a: 1 });
    source.next('snapshotState', snapshot);
    expect(await begin().failure).toMatchObject({ code: 'SERIALIZATION', message: expect.stringContaining('promise') });
    expect(sink.committed).toEqual([]);
  });
});

describe('source events', () => {
  it('travel both ways in order, as copies that keep their types', async () => {
    const { source, job, context } = await manualJob();
    const make = () => ({ at: new Date(5), big: 2n ** 70n, keys: new Map([['k', undefined]]) });
    const event = make();
    for (const sent of [event, 'second']) {
      context.sendEventToSourceReader(1, sent);
      source.reader(1).context.sendEventToEnumerator(sent);
    }
    event.keys.clear();
    await job.settle();
    expect(callsOf(source.reader(1), 'handleSourceEvent')).toEqual([[make()], ['second']]);
    expect(callsOf(source.enumerator(), 'handleSourceEvent')).toEqual([
      [1, make()],
      [1, 'second'],
    ]);
    await job.stop();
  });

  it('wait for a reader that is down, and earn a warning if there is no such reader', async () => {
    const { source, job, context } = await manualJob();
    source.reader(0).crash();
    await job.settle();
    context.sendEventToSourceReader(0, 'kept');
    context.sendEventToSourceReader(5, 'dropped');
    await job.advance(60_000);
    expect(callsOf(source.reader(0), 'handleSourceEvent')).toEqual([['kept']]);
    expect(job.warnings).toEqual([expect.stringContaining('no reader 5')]);
    await job.stop();
  });
});

describe('callAsync', () => {
  it('hands the result or the error to the handler', async () => {
    const { job, context } = await manualJob();
    const seen = [];
    const calls = [async () => 1, () => Promise.reject(new Error('no')), () => JSON.parse('{')];
    for (const call of calls) context.callAsync(call, (result, error) => seen.push([result, error?.name]));
    await job.settle();
    expect(seen).toEqual([
      [1, undefined],
      [undefined, 'Error'],
      [undefined, 'SyntaxError'],
    ]);
    await job.stop();
  });

  it('waits out the initial delay, and lets neither calls pile up nor a slow one hold a checkpoint', async () => {
    const { job, context } = await manualJob();
    const slow = gate();
    let [calls, handled] = [0, 0];
    context.callAsync(
      () => (calls++, slow.pass()),
      () => handled++,
      { initialDelay: '5s', period: '1s' },
    );
    await job.advance(4999);
    expect(calls).toBe(0);
    await job.advance(10_000);
    await job.checkpoint();
    expect([calls, handled]).toEqual([1, 0]);
    slow.open();
    await job.advance(2000);
    expect([calls, handled]).toEqual([3, 3]);
    await job.stop();
  });
});
