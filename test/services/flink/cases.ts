import fc from 'fast-check';

const SEED = 27;
const EPOCH = 1_700_000_000_000;

function caseOf(name, outOfOrder, timestamps, marks = []) {
  return { name, outOfOrder, records: timestamps.map((at, index) => ({ index, at, isMarked: marks[index] ?? false })) };
}

/** A walk whose steps back from the latest timestamp crowd around the bound. */
function seededTimestamps(bound, start, seed) {
  const step = fc.oneof(
    fc.integer({ min: 0, max: 3 }),
    fc.integer({ min: -bound - 2, max: -bound + 1 }),
    fc.integer({ min: -2 * bound - 5, max: bound + 5 }),
  );
  let latest = start;
  return fc.sample(step, { seed, numRuns: 400 }).map((by) => {
    const at = latest + by;
    latest = Math.max(latest, at);
    return at;
  });
}

/** Without `outOfOrder`, the watermark is the timestamp of each marked record. */
export const CASES = [
  caseOf('no record', 0, []),
  caseOf('one record', 5, [EPOCH]),
  caseOf('ties', 0, [7, 7, 7, 8, 8, 7, 8]),
  caseOf('at the bound, and a millisecond to each side', 10, [100, 91, 90, 89, 101, 90, 91]),
  caseOf('descending', 2, [9, 8, 7, 6, 5, 4]),
  caseOf('around zero', 1, [-3, -1, -2, -3, 0, -1, -2, 1, 0, -1, 2, 0]),
  caseOf('one record far ahead', 1000, [EPOCH, 8.64e15, EPOCH + 1, 8.64e15 - 1000, 8.64e15 - 1001]),
  ...[0, 1, 7, 1000, 86_400_000].flatMap((bound, index) =>
    [-300, EPOCH].map((start, other) =>
      caseOf(
        `seeded, from ${start}, within ${bound} ms`,
        bound,
        seededTimestamps(bound, start, SEED + 2 * index + other),
      ),
    ),
  ),
  caseOf('a generator that goes back', undefined, [5, 9, 9, 3, 8, 10], [false, true, false, true, false, false]),
  caseOf(
    'a generator, seeded',
    undefined,
    seededTimestamps(3, EPOCH, SEED),
    fc.sample(fc.boolean(), { seed: SEED, numRuns: 400 }),
  ),
];
