import fc from 'fast-check';
import { expect, it } from 'vitest';
import { from, memoryStore, run, sequence } from '../../../src/index.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

async function numbersOf(source, options = {}) {
  const sink = transactionalSink();
  await run(from(source).to(sink), options);
  return sink.committed.sort((a, b) => a - b);
}

it('gives each number once, however it is cut and read', async () => {
  const few = fc.integer({ min: 1, max: 5 });
  const shapes = [fc.integer(), fc.integer({ min: -2, max: 12 }), fc.option(few, { nil: undefined }), few];
  const property = fc.asyncProperty(...shapes, async (first, length, splits, parallelism) => {
    const numbers = await numbersOf(sequence(first, first + length - 1, { splits }), { parallelism });
    expect(numbers).toEqual(Array.from({ length }, (_, i) => first + i));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

it('reaches the largest safe integer', async () => {
  const last = Number.MAX_SAFE_INTEGER;
  expect(await numbersOf(sequence(last - 2, last, { splits: 2 }))).toEqual([last - 2, last - 1, last]);
});

it('gives only the new numbers when it runs again, cut another way', async () => {
  const state = memoryStore();
  await numbersOf(sequence(1, 5, { splits: 2 }), { state });
  expect(await numbersOf(sequence(1, 7, { splits: 3 }), { state })).toEqual([6, 7]);
});

it.each([
  [0.5, 2, {}],
  [0, Infinity, {}],
  ['1', 2, {}],
  [1, 2, { splits: 0 }],
  [1, 2, { parts: 1 }],
])('refuses %j, %d, %j', (...args) => {
  expect(() => sequence(...args)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
});
