import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RequestingReader } from '../../../src/sources/requesting-reader.ts';
import { SplitFetcherManager } from '../../../src/sources/split-fetcher-manager.ts';

const IDS = ['a', 'b'];
const [PAGE, LENGTH] = [4, 60];
/** In the queue, at its door, being emitted and held back. */
const MOST_PAGES_AHEAD = 5;

/** Each fetch brings a page of every split that is not paused, and each poll emits one record. */
function pagedReader() {
  const fetched = { a: 0, b: 0 };
  const emitted = { a: [], b: [] };
  const finished = [];
  const paused = new Set();
  const splitReader = {
    handleSplitsChanges() {},
    pauseOrResumeSplits(pause, resume) {
      for (const { id } of pause) paused.add(id);
      for (const { id } of resume) paused.delete(id);
    },
    fetch() {
      const ids = IDS.filter((id) => !paused.has(id) && fetched[id] < LENGTH);
      const records = ids.map((id) => [id, [{ end: (fetched[id] += PAGE) }]]);
      return { records, finishedSplits: ids.filter((id) => fetched[id] === LENGTH) };
    },
  };
  const emitPart = (page, output, state) => (output.collect(state.next++), state.next === page.end);
  const context = { sendSplitRequest() {}, warn() {}, reportSplitFinished: (split) => finished.push(split) };
  const reader = new RequestingReader(new SplitFetcherManager(() => splitReader), { emitPart }, context, {
    initializedState: () => ({ next: 0 }),
    toSplitType: (id, { next }) => ({ id, next }),
  });
  const output = {
    budget: 0,
    createOutputForSplit: (id) => ({ collect: (record) => emitted[id].push(record) }),
    releaseOutputForSplit() {},
  };
  reader.addSplits(IDS.map((id) => ({ id })));
  reader.notifyNoMoreSplits();
  return { reader, poll: () => reader.pollNext(output), fetched, emitted, finished };
}

it('emits nothing of a paused split, fetches only so far ahead, and loses nothing, however pauses fall', async () => {
  const step = fc.tuple(fc.constantFrom('poll', 'poll', 'turn', 'pause', 'resume'), fc.constantFrom(...IDS));
  const property = fc.asyncProperty(fc.array(step, { minLength: 100, maxLength: 300 }), async (steps) => {
    const { reader, poll, fetched, emitted, finished } = pagedReader();
    const lengthAtPause = new Map();
    for (const [action, id] of steps) {
      if (action === 'poll') poll();
      else if (action === 'turn') await turn();
      else reader.pauseOrResumeSplits(action === 'pause' ? [id] : [], action === 'resume' ? [id] : []);
      if (action === 'pause') lengthAtPause.set(id, emitted[id].length);
      if (action === 'resume') lengthAtPause.delete(id);
      for (const [paused, length] of lengthAtPause) expect(emitted[paused].length).toBe(length);
      expect(fetched[id] - emitted[id].length).toBeLessThanOrEqual(MOST_PAGES_AHEAD * PAGE);
    }
    reader.pauseOrResumeSplits([], IDS);
    while (poll() !== 'end-of-input') await reader.isAvailable();
    for (const id of IDS) expect(emitted[id]).toEqual([...Array(LENGTH).keys()]);
    expect(finished.map(({ next }) => next)).toEqual([LENGTH, LENGTH]);
    await reader.close();
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

it('lets the splits of one fetch take turns', async () => {
  const { reader, poll, emitted } = pagedReader();
  await reader.isAvailable();
  for (let polls = 0; polls < 4; polls++) poll();
  expect(emitted).toEqual({ a: [0, 1], b: [0, 1] });
  await reader.close();
});
