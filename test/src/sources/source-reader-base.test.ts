import { describe, expect, it } from 'vitest';
import { SplitFetcherManager } from '../../../src/index.ts';
import { fetchingRig } from '../../support/fetching-source.ts';
import { never } from '../../support/gate.ts';
import { callsOf, expectExactlyOnce } from '../../support/scripted-source.ts';

const MODELS = ['sequential', 'multiplexed', 'per-split', { pool: 2 }];

function pushed(...args) {
  const parts = fetchingRig(...args);
  parts.pushOnRegistration();
  return parts;
}

describe('the fetching models', () => {
  it.each([
    ['sequential', [1]],
    ['multiplexed', [3]],
    ['per-split', [1, 1, 1]],
    [{ pool: 2 }, [2, 1]],
  ])('%j gives its split readers %j splits at a time, and closes each once', async (model, loads) => {
    const { source, sink, fetching, settled } = pushed({ a: 3, b: 0, c: 2 }, { model }, { held: true });
    const job = await settled();
    fetching.release();
    await job.done;
    expect(fetching.splitReaders).toMatchObject(loads.map((mostSplits) => ({ mostSplits, closes: 1 })));
    expectExactlyOnce(sink, source);
  });
});

describe('a manager that places splits itself', () => {
  const placing = (placeSplit) => ({
    held: true,
    Manager: class extends SplitFetcherManager {
      placeSplit = placeSplit;
    },
  });

  it('gets a fetcher for each name, sees what each reads, and has it closed with its last split', async () => {
    const seen = [];
    const { source, sink, fetching, settled } = pushed(
      { a: 1, b: 3, c: 2 },
      {},
      placing((split, fetchers) => {
        seen.push([...fetchers].map(([name, splits]) => `${name}: ${[...splits].map(({ id }) => id)}`));
        return split.id === 'b' ? 'west' : 'east';
      }),
    );
    const job = await settled();
    expect(seen).toEqual([[], ['east: a'], ['east: a', 'west: b']]);
    fetching.release();
    await job.done;
    expect(fetching.splitReaders).toMatchObject([
      { changes: ['added a', 'added c'], closes: 1 },
      { changes: ['added b'], closes: 1 },
    ]);
    expectExactlyOnce(sink, source);
  });

  it('starts a new fetcher under a name whose last one has closed', async () => {
    const { source, sink, fetching, settled } = fetchingRig(
      { a: 2, b: 2 },
      {},
      placing(() => 'only'),
    );
    const job = await settled();
    fetching.release();
    source.assign('a', 0);
    await job.settle();
    expect(fetching.splitReaders).toMatchObject([{ closes: 1 }]);
    source.assign('b', 0);
    source.enumerator().context.signalNoMoreSplits(0);
    await job.done;
    expect(fetching.splitReaders).toHaveLength(2);
    expectExactlyOnce(sink, source);
  });

  it('is refused if it gives no name', async () => {
    const job = await pushed(
      { a: 1 },
      {},
      placing(() => 0),
    ).settled();
    expect(await job.failure).toMatchObject({
      code: 'READER_MISTAKE',
      message: expect.stringMatching(/placeSplit.*'a'/),
    });
  });
});

describe.each(MODELS)('a SourceReaderBase with the model %j', (model) => {
  it('checkpoints what was emitted, not what was fetched', async () => {
    const { source, sink, fetching, settled, begin } = pushed({ a: 20 }, { model });
    const write = sink.hold('write');
    const job = await settled();
    const stopped = job.stop();
    await job.settle();
    write.open();
    expect(await stopped).toMatchObject({ written: 1 });
    expect(fetching.splitReaders[0].signals.length).toBeGreaterThan(1);
    await begin().done;
    expectExactlyOnce(sink, source);
  });

  it('gives up a recalled split where it was emitted, not as finished, and reads on when it comes back', async () => {
    const { source, sink, fetching, settled } = fetchingRig({ a: 20, b: 3 }, { model }, { recalls: true });
    const write = sink.hold('write');
    const job = await settled();
    for (const id of ['a', 'b']) source.assign(id, 0);
    await job.settle();
    source.enumerator().context.recallSplits(0, ['a']);
    const stored = job.checkpoint();
    await job.settle();
    write.open();
    await stored;
    await job.settle();
    expect(callsOf(source.enumerator(), 'splitsRecalled')).toEqual([[[{ id: 'a', at: 1 }], 0]]);
    expect(fetching.reader.finished).toEqual(['b']);
    source.assign('a', 0);
    source.enumerator().context.signalNoMoreSplits(0);
    await job.done;
    expectExactlyOnce(sink, source);
  });

  it.each([1, 4])('stops fetching for a stalled sink when %i fetches are queued', async (queueCapacity) => {
    const { source, sink, fetching, settled } = pushed({ a: 50 }, { model, queueCapacity });
    const write = sink.hold('write');
    const job = await settled();
    // One is being written, and one waits for room.
    expect(fetching.splitReaders[0].signals).toHaveLength(queueCapacity + 2);
    write.open();
    await job.done;
    expectExactlyOnce(sink, source);
  });

  it('fails, and does not end, if the fetch that would be the last throws', async () => {
    const { source, sink, fetching, begin } = pushed({ a: 2 }, { model });
    fetching.next('fetch', () => undefined);
    const error = fetching.fail('fetch');
    const job = begin();
    await job.done;
    expect(job.restarts).toMatchObject([{ error }]);
    expect(fetching.splitReaders.map(({ closes }) => closes)).toEqual([1, 1]);
    expectExactlyOnce(sink, source);
  });

  it('reads a split that arrives when it is idle', async () => {
    const { source, sink, settled } = fetchingRig({ a: 1, b: 1 }, { model });
    const job = await settled();
    for (const id of ['a', 'b']) {
      source.assign(id, 0);
      await job.settle();
    }
    await job.stop();
    expectExactlyOnce(sink, source);
  });

  it('reads nothing of a paused split until it is resumed', async () => {
    const { source, sink, fetching, settled } = pushed({ a: 2, b: 2 }, { model }, { held: true });
    const job = await settled();
    fetching.reader.pauseOrResumeSplits(['b'], []);
    await job.settle();
    fetching.release();
    await job.settle();
    await job.checkpoint();
    expect(sink.committed).toEqual(['a0', 'a1']);
    fetching.reader.pauseOrResumeSplits([], ['b']);
    await job.done;
    expectExactlyOnce(sink, source);
  });

  it('drops what is queued of a removed split, and what a fetch under way returns', async () => {
    const { sink, fetching, settled } = pushed({ a: 9 }, { model, queueCapacity: 5 });
    const write = sink.hold('write');
    fetching.next('fetch', () => undefined, 3);
    const fetch = fetching.hold('fetch');
    const job = await settled();
    fetching.reader.removeSplits(['a']);
    fetch.open({ records: [['a', ['a3']]], finishedSplits: ['a'] });
    await job.settle();
    write.open();
    expect(await job.done).toMatchObject({ status: 'finished', restarts: 0 });
    expect([sink.committed, fetching.reader.finished]).toEqual([['a0'], ['a']]);
  });

  it('does nothing when a finished split is paused or removed', async () => {
    const { source, fetching, settled } = fetchingRig({ a: 1 }, { model });
    const job = await settled();
    source.assign('a', 0);
    await job.settle();
    fetching.reader.pauseOrResumeSplits(['a'], []);
    fetching.reader.removeSplits(['a']);
    expect(await job.stop()).toMatchObject({ written: 1, restarts: 0 });
    expect([fetching.splitReaders[0].changes, fetching.reader.finished]).toEqual([['added a'], ['a']]);
  });

  it.each(['fetch', 'close'])('passes barriers, and closes after the timeout, if %s hangs', async (point) => {
    const { fetching, settled } = pushed({ a: 1 }, { model, closeTimeout: '3s' }, { held: true });
    fetching.next(point, never);
    const job = await settled();
    await job.checkpoint();
    const stopped = job.stop();
    await job.advance(2999);
    expect(job.status().state).toBe('stopping');
    await job.advance(1);
    await stopped;
    expect([job.warnings, fetching.splitReaders[0].closes]).toEqual([[expect.stringContaining('3000 ms')], 1]);
  });
});

describe('a split reader', () => {
  it('is woken for changes, gets them only after its fetch, and has no later fetch aborted', async () => {
    const { source, fetching, settled } = fetchingRig({ a: 1, b: 1, c: 1 }, {}, { held: true });
    const fetch = fetching.hold('fetch');
    const job = await settled();
    for (const id of ['a', 'b', 'c']) source.assign(id, 0);
    await job.settle();
    const [{ changes, signals }] = fetching.splitReaders;
    expect(changes).toEqual(['added a']);
    fetch.open();
    await job.settle();
    expect(changes).toEqual(['added a', 'added b', 'added c']);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
    expect(await job.stop()).toMatchObject({ restarts: 0 });
  });

  it('gets a split that arrives under backpressure when there is room again', async () => {
    const { source, sink, fetching, settled } = fetchingRig({ a: 9, b: 1 }, {});
    const write = sink.hold('write');
    const job = await settled();
    for (const id of ['a', 'b']) {
      source.assign(id, 0);
      await job.settle();
    }
    write.open();
    await job.settle();
    await job.stop();
    expect(fetching.splitReaders[0].signals.some(({ aborted }) => aborted)).toBe(false);
    expectExactlyOnce(sink, source);
  });

  it('has a large fetch emitted in parts, and recycled after the last', async () => {
    const { source, sink, fetching, begin } = pushed({ a: 3000 }, {});
    const recycledAt = [];
    fetching.next('fetch', () => ({
      records: [['a', Array.from({ length: 3000 }, (_, at) => `a${at}`)]],
      finishedSplits: ['a'],
      recycle: () => recycledAt.push(fetching.reader.snapshotState()[0].at),
    }));
    await begin().done;
    expect([recycledAt, sink.calls.filter((call) => call === 'write').length]).toEqual([[3000], 3]);
    expectExactlyOnce(sink, source);
  });

  const rejects = () => Promise.reject(new Error('late'));
  const throws = () => JSON.parse('{');
  it.each([
    ['create', throws],
    ['handleSplitsChanges', throws],
    ['handleSplitsChanges', rejects],
    ['emitRecord', throws],
    ['fetch', () => Promise.reject(new DOMException('its own timeout', 'AbortError'))],
  ])('fails its reader at "%s", case %#', async (point, fault) => {
    const { source, sink, fetching, begin } = pushed({ a: 2 }, {});
    fetching.next(point, fault);
    expect(await begin().done).toMatchObject({ restarts: 1 });
    expectExactlyOnce(sink, source);
  });

  it('harms no stop by throwing when it is woken and closed', async () => {
    const { fetching, settled } = pushed({ a: 1 }, {});
    fetching.next('fetch', (signal) => new Promise((_, reject) => (signal.onabort = () => reject(new Error('cut')))));
    fetching.fail('close');
    const job = await settled();
    expect(await job.stop()).toMatchObject({ status: 'stopped', restarts: 0 });
    expect(job.warnings).toEqual([expect.stringContaining('close failed')]);
  });

  it.each([
    ['fetch', () => ({ records: [['z', [1]]] }), /'z'/],
    ['emitRecord', rejects, /emitRecord/],
  ])('has its mistake in %s named', async (point, mistake, message) => {
    const { fetching, begin } = pushed({ a: 1 }, {});
    fetching.next(point, mistake);
    expect(await begin().failure).toMatchObject({ code: 'READER_MISTAKE', message: expect.stringMatching(message) });
  });
});

it.each([
  { model: 'eager' },
  { model: null },
  { model: { pool: 0 } },
  { queueCapacity: 0 },
  { closeTimeout: 'x' },
  { size: 1 },
])('SplitFetcherManager refuses %j', (options) => {
  const refusal = { code: 'INVALID_OPTION', message: expect.stringContaining(Object.keys(options)[0]) };
  expect(() => new SplitFetcherManager(() => ({}), options)).toThrow(expect.objectContaining(refusal));
});
