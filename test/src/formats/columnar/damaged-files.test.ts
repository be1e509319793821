import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fixture, readRows } from './fixtures.ts';
import { damageOf, FUZZ } from './random-damage.ts';

const FILES = [
  ...['types', 'types-v2', 'parquet-types', 'events-delta', 'events-split', 'events-lz4'].map((n) => `${n}.parquet`),
  ...['types', 'types-0.11', 'events-uncompressed', 'events-snappy', 'events-zlib'].map((n) => `${n}.orc`),
];
const CODES = ['INPUT_DAMAGED', 'UNSUPPORTED_FILE', 'BLOCK_TOO_LARGE', 'NESTING_TOO_DEEP'];

// Most pages and streams have no checksum, so damage may also give other values.
describe.each(FILES)('%s with damaged bytes', (name) => {
  it('is read to its end, or refused with an error that names it', async () => {
    let refusals = 0;
    await fc.assert(
      fc.asyncProperty(damageOf(fixture(name)), async (bytes) => {
        const error = await readRows(name, { bytes, maxBlockBytes: 1 << 20 }).then(
          () => undefined,
          (error) => error,
        );
        if (!error) return;
        refusals++;
        expect(error).toMatchObject({ name: 'FatalError', code: expect.toBeOneOf(CODES) });
        expect(error.message.startsWith(name)).toBe(true);
      }),
      FUZZ,
    );
    expect(refusals).toBeGreaterThan(FUZZ.numRuns / 10);
  });
});
