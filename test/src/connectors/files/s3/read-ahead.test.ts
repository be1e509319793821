import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { AHEAD_BYTES, ReadAhead, SEGMENT_BYTES } from '../../../../../src/connectors/files/source/s3/read-ahead.ts';

const BYTES = randomBytes(6 * SEGMENT_BYTES);
const HEAD = 1000;
const STEP = 512 * 1024;

function over(size, fails = () => false) {
  const fetched = [];
  const readAhead = new ReadAhead(size, BYTES.subarray(0, HEAD), async (start, end) => {
    fetched.push([start, end]);
    if (fails(start)) throw new Error('no luck');
    return BYTES.subarray(start, end);
  });
  return { readAhead, fetched };
}

it('gives the right bytes for any reads, side by side too', async () => {
  const near = fc.tuple(fc.nat(6), fc.constantFrom(0, 1, HEAD - 1, HEAD, HEAD + 1));
  const offset = near.map(([segments, rest]) => segments * SEGMENT_BYTES + rest);
  const read = fc.tuple(
    offset,
    fc.constantFrom(0, 1, 2, HEAD, SEGMENT_BYTES + 1),
    fc.option(offset, { nil: undefined, freq: 3 }),
  );
  const property = fc.asyncProperty(
    fc.constantFrom(HEAD, 2 * SEGMENT_BYTES, BYTES.length),
    fc.array(read),
    async (size, reads) => {
      const { readAhead, fetched } = over(size);
      const given = await Promise.all(reads.map((args) => readAhead.read(...args)));
      const object = BYTES.subarray(0, size);
      reads.forEach(([start, length], index) =>
        expect(given[index].equals(object.subarray(start, start + length))).toBe(true),
      );
      expect(fetched.filter(([start, end]) => start >= end || end > size)).toEqual([]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

it('fetches each byte of a range once, a bounded way ahead, and none beyond it', async () => {
  const { readAhead, fetched } = over(BYTES.length);
  const [start, until] = [SEGMENT_BYTES / 2, BYTES.length - STEP];
  for (let at = start; at < until; at += STEP) {
    // Each read overlaps the last, as those of a block reader do.
    await readAhead.read(Math.max(start, at - 256), STEP, until);
    expect(fetched.at(-1)[1]).toBeGreaterThanOrEqual(Math.min(until, at + AHEAD_BYTES));
    expect(fetched.at(-1)[1]).toBeLessThanOrEqual(at + STEP + AHEAD_BYTES + SEGMENT_BYTES);
  }
  expect(fetched.reduce((sum, [from, to]) => sum + to - from, 0)).toBe(until - start);
});

it.each([
  ['keeps a small object for a second pass', 4 * SEGMENT_BYTES, 1],
  ['keeps nothing behind it of a large one', BYTES.length, 2],
])('%s', async (_, size, downloads) => {
  const { readAhead, fetched } = over(size);
  for (let pass = 0; pass < 2; pass++) for (let at = 0; at < size; at += STEP) await readAhead.read(at, STEP, size);
  expect(fetched.reduce((sum, [from, to]) => sum + to - from, HEAD)).toBe(downloads * size);
});

it('keeps a failure for the read that needs those bytes', async () => {
  const { readAhead } = over(BYTES.length, (start) => start > SEGMENT_BYTES);
  await readAhead.read(0, STEP, BYTES.length);
  await expect(readAhead.read(2 * SEGMENT_BYTES, STEP, BYTES.length)).rejects.toThrow('no luck');
});
