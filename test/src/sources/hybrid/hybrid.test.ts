import { describe, expect, it } from 'vitest';
import { defineSource, from, hybrid, sequence } from '../../../../src/index.ts';
import { drive } from '../../../support/driven-job.ts';
import { committedWatermark, END, liveFeed, range } from '../../../support/live-feed.ts';
import { callsOf, expectExactlyOnce, scriptedSource } from '../../../support/scripted-source.ts';
import { scriptedStore } from '../../../support/scripted-store.ts';
import { transactionalSink } from '../../../support/transactional-sink.ts';

const nothing = () => defineSource({ discover: () => [], read: () => [] });
const ascending = (numbers) => numbers.toSorted((a, b) => a - b);

function begin(source, options = {}, runOptions = {}) {
  const sink = transactionalSink();
  return { sink, job: drive(from(source, options).to(sink), runOptions) };
}

describe('a hybrid', () => {
  it.each([1, 3])('reads one source after another, empty and nested ones too, on %i readers', async (parallelism) => {
    const source = hybrid(nothing(), hybrid(sequence(1, 3), sequence(4, 6)), nothing(), sequence(7, 9), nothing());
    const { job, sink } = begin(source, {}, { parallelism });
    await job.done;
    expect(sink.committed.map((n) => Math.ceil(n / 3))).toEqual([1, 1, 1, 2, 2, 2, 3, 3, 3]);
    expect(ascending(sink.committed)).toEqual(range(9, 1, 1));
  });

  it('hands over nothing where there is no end state and no timestamp', async () => {
    const given = [];
    const source = hybrid(nothing(), (handOver) => (given.push(handOver), sequence(1, 1)));
    await begin(source).job.done;
    expect(source.boundedness).toBe('unbounded');
    expect(given[0]).toEqual({ endState: undefined, maxTimestamp: undefined });
  });

  it('does not let the watermark pass the history before the live source speaks', async () => {
    const live = liveFeed({ a: 0, b: 1 });
    const watermarks = { timestamp: (record) => record.time ?? record };
    const { job } = begin(hybrid(sequence(1, 10), live), { watermarks }, { parallelism: 2 });
    live.push('a', 100);
    expect(await committedWatermark(job)).toBe(9);
    live.push('b', 11);
    expect(await committedWatermark(job)).toBe(10);
    expect(job.status()).toMatchObject({ lateRecords: 0, shareDone: undefined });
  });

  it('discovers only in its last source when it runs again', async () => {
    const state = scriptedStore();
    await begin(hybrid(sequence(1, 2), sequence(10, 11)), {}, { state }).job.done;
    const { job, sink } = begin(hybrid(sequence(1, 5), sequence(10, 13)), {}, { state });
    await job.done;
    expect(sink.committed).toEqual([12, 13]);
  });

  it('carries source events both ways, and ends periodic calls and gauges with their source', async () => {
    const [first, second] = [scriptedSource({ a: 1 }, { held: true }), scriptedSource({ b: 1 }, { held: true })];
    const { job } = begin(hybrid(first, second));
    await job.settle();
    const [enumerator, reader, signals] = [first.enumerator(), first.reader(0), []];
    enumerator.context.callAsync(
      (signal) => signals.push(signal),
      () => undefined,
      { initialDelay: 100, period: 100 },
    );
    enumerator.context.sendEventToSourceReader(0, new Date(1));
    reader.context.sendEventToEnumerator(2n);
    for (const { context } of [enumerator, reader]) context.metrics.gauge('pendingRecords', () => 4);
    await job.advance(350);
    expect(callsOf(reader, 'handleSourceEvent')).toEqual([[new Date(1)]]);
    expect(callsOf(enumerator, 'handleSourceEvent')).toEqual([[0, 2n]]);
    expect(job.status().sources[0].pendingRecords).toBe(8);
    first.release();
    await job.settle();
    reader.context.sendEventToEnumerator('too late');
    await job.advance(1000);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true, true]);
    expect([callsOf(enumerator, 'close'), callsOf(reader, 'close')]).toEqual([[[]], [[]]]);
    expect(callsOf(second.enumerator(), 'handleSourceEvent')).toEqual([]);
    expect(job.status().sources[0].pendingRecords).toBeUndefined();
  });

  it.each([false, true])('moves on from a reader that ends untold, where its enumerator fails: %s', async (fails) => {
    const [first, second] = [scriptedSource({}, { manual: true }), scriptedSource({ b: 1 })];
    if (fails) first.fail('handleSplitRequest');
    first.next('reader.pollNext', () => 'end-of-input');
    const { job, sink } = begin(hybrid(first, second), {}, { restart: { delay: 10 } });
    await job.advance(100);
    expect(sink.committed).toEqual(['b0']);
  });

  it("does not move on for a reader's end that a checkpoint saved from before a restart", () => {
    const context = { parallelism: 1, registeredReaders: new Map(), record() {}, requestCheckpoint() {} };
    const enumerator = hybrid(scriptedSource({}), nothing()).createEnumerator(context);
    const stageAfterEnd = () => {
      enumerator.handleSourceEvent(0, { type: 'ended', stage: 0 });
      return enumerator.snapshotState(1).stage.index;
    };
    enumerator.start();
    expect(stageAfterEnd()).toBe(0);
    context.registeredReaders.set(0, { host: 'here' });
    expect(stageAfterEnd()).toBe(1);
  });

  it('names an assignment to a reader that was told that there are no more splits', async () => {
    const first = scriptedSource({ a: 1 }, { manual: true });
    first.next('addReader', () => (first.enumerator().context.signalNoMoreSplits(0), first.assign('a', 0)));
    const { job } = begin(hybrid(first, nothing()));
    expect(await job.failure).toMatchObject({ code: 'ENUMERATOR_MISTAKE', message: expect.stringContaining("'a'") });
  });

  it('names an end that is signalled while splits are pending', async () => {
    const first = scriptedSource({ a: 1 }, { manual: true });
    first.next('addReader', () => first.enumerator().context.signalNoMoreSplits(0));
    const { job } = begin(hybrid(first, nothing()));
    expect(await job.failure).toMatchObject({
      code: 'ENUMERATOR_MISTAKE',
      message: expect.stringContaining('1 pending'),
    });
  });

  it('names a split that a reader holds at its end', async () => {
    const first = scriptedSource({ a: 1 }, { held: true });
    const { job } = begin(hybrid(first, nothing()));
    await job.settle();
    first.next('reader.pollNext', () => 'end-of-input');
    first.release({});
    expect(await job.failure).toMatchObject({ code: 'READER_MISTAKE', message: expect.stringContaining("'a'") });
  });

  it('refuses a period of zero, as the runtime does', async () => {
    const first = scriptedSource({});
    first.next('start', () =>
      first.enumerator().context.callAsync(
        () => 0,
        () => 0,
        { period: 0 },
      ),
    );
    expect((await begin(hybrid(first, nothing())).job.failure).message).toContain('period');
  });

  it("fails the reader, and not the process, when a later source's async start rejects", async () => {
    const second = scriptedSource({ b: 1 });
    second.next('reader.start', () => Promise.reject(new Error('no route')));
    const { job } = begin(hybrid(nothing(), second));
    await job.settle();
    expect(job.restarts).toMatchObject([{ scope: 'reader', error: { message: 'no route' } }]);
  });

  it('refuses an unbounded source that a function makes before the last', async () => {
    const { job } = begin(hybrid(nothing(), () => liveFeed({}), nothing()));
    expect((await job.failure).message).toContain('Source 2 of the hybrid is unbounded');
  });
});

describe("a hybrid's later source that lacks what an option needs", () => {
  const align = { watermarks: { timestamp: () => 0, align: { maxDrift: 1 } } };
  const CASES = [
    [/endWhen.*source 2 of the hybrid/, { endWhen: () => false }, () => scriptedSource({})],
    [/align.*source 2 of the hybrid/, align, () => scriptedSource({})],
    [/align.*source 2 of the hybrid/, align, () => liveFeed({}, { canPause: false })],
  ];

  it.each(CASES)('is refused before any record, with %s', async (message, options, later) => {
    const { job, sink } = begin(hybrid(sequence(1, 3), later()), options, { mode: 'streaming' });
    expect((await job.failure).message).toMatch(message);
    expect(sink.calls).not.toContain('write');
  });

  it.each(CASES)('is refused at the switch if a function makes it, with %s', async (message, options, later) => {
    expect((await begin(hybrid(sequence(1, 3), later), options).job.failure).message).toMatch(message);
  });

  it('is not mistaken for one that cannot be reached yet', async () => {
    const later = liveFeed({ a: 0 });
    const createReader = (context) => (later.play('createReader'), later.createReader(context));
    later.fail('createReader');
    later.push('a', 1, END);
    const { job } = begin(hybrid(sequence(1, 3), { ...later, createReader }), align);
    expect(await job.done).toMatchObject({ written: 4, restarts: 0 });
  });
});

describe('around a switch', () => {
  const STEPS = range(5);
  const pass = () => undefined;

  function threeSources() {
    const [sink, state, handOvers] = [transactionalSink(), scriptedStore(), new Set()];
    const next = (handOver) => {
      handOvers.add(JSON.stringify(handOver));
      return sequence(handOver.endState.last + 1, handOver.maxTimestamp / 10 + 4, { splits: 2 });
    };
    const job = from(hybrid(sequence(1, 4, { splits: 3 }), next, next), { watermarks: { timestamp: (n) => n * 10 } });
    function expectAll() {
      expect(ascending(sink.committed)).toEqual(range(12, 1, 1));
      const expected = [4, 8].map((last) => ({ endState: { last }, maxTimestamp: last * 10 }));
      expect([...handOvers].map((text) => JSON.parse(text))).toEqual(expected);
    }
    return { sink, state, expectAll, start: (parallelism) => drive(job.to(sink), { state, parallelism }) };
  }

  describe.each(['write', 'written'])('the process may die twice, and rescale, at the point "%s"', (point) => {
    it.each(STEPS)('after %i writes', async (skipped) => {
      const { state, start, expectAll } = threeSources();
      for (const [parallelism, passes] of [
        [2, skipped],
        [3, 0],
      ]) {
        state.next(point, pass, passes);
        const [held, job] = [state.hold(point), start(parallelism)];
        await held.reached;
        job.kill();
      }
      await start(1).done;
      expectAll();
    });
  });

  describe.each(['prepare', 'commit'])('the sink may fail twice in %s', (point) => {
    it.each(STEPS)('after %i calls', async (skipped) => {
      const { sink, start, expectAll } = threeSources();
      sink.next(point, pass, point === 'prepare' ? 2 * skipped : skipped);
      sink.fail(point, undefined, 2);
      const job = start(2);
      await job.advance(60_000);
      await job.done;
      expectAll();
    });
  });

  describe.each([true, false])('where replay is %s', (replay) => {
    const POINTS = ['start', 'addReader', 'handleSplitRequest', 'snapshotState', 'notifySplitsFinished'];
    it.each([0, 1].flatMap((index) => POINTS.map((point) => [index, point])))(
      'enumerator %i may fail twice in %s',
      async (index, point) => {
        const sources = [{ a: 2, b: 2, c: 1 }, { d: 2, e: 1 }, { f: 1 }].map((sizes) =>
          scriptedSource(sizes, { replay }),
        );
        sources[index].fail(point, undefined, 2);
        const { job, sink } = begin(hybrid(...sources), {}, { parallelism: 2 });
        await job.settle();
        expect(job.status().state).toBe('finished');
        expect(new Set(job.scopes())).toEqual(new Set([replay ? 'enumerator' : 'job']));
        expectExactlyOnce(sink, ...sources);
      },
    );
  });
});
