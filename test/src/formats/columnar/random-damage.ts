import fc from 'fast-check';

/** For a longer search: `FUZZ_RUNS=20000 FUZZ_SEED=2 npx vitest run damaged --testTimeout 0`. */
export const FUZZ = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 200) };

/** Besides random bytes, those that make the longest lengths and counts. */
const PATCH = fc.oneof(
  fc.uint8Array({ minLength: 1, maxLength: 2 }),
  fc.constantFrom(
    [0],
    [0xff],
    [0xff, 0xff, 0xff, 0x7f],
    [0xfe, 0xff, 0xff, 0xff, 0x07],
    [0xfc, 0xff, 0xff, 0xff, 0x0f],
  ),
);

/** Copies of the bytes with a few places overwritten, and now and then a piece cut out. */
export function damageOf(sound) {
  const offset = fc.noBias(fc.nat(sound.length - 1));
  const patches = fc.array(fc.tuple(offset, PATCH), { minLength: 1, maxLength: 3 });
  const cut = fc.oneof({ arbitrary: fc.constant([0, 0]), weight: 9 }, fc.tuple(offset, fc.nat(40)));
  return fc.tuple(patches, cut).map(([edits, [start, length]]) => {
    const bytes = Buffer.from(sound);
    for (const [at, patch] of edits) Buffer.from(patch).copy(bytes, at);
    return Buffer.concat([bytes.subarray(0, start), bytes.subarray(start + length)]);
  });
}
