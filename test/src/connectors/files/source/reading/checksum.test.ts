import fc from 'fast-check';
import { expect, it } from 'vitest';
import { extendChecksum, joinChecksums } from '../../../../../../src/connectors/files/source/input/checksum.ts';

it('the checksums of two runs of bytes join to that of the whole', () => {
  const bytes = fc.uint8Array({ maxLength: 5000, size: 'max' });
  fc.assert(
    fc.property(bytes, bytes, (first, second) => {
      const joined = joinChecksums(extendChecksum(0, first), extendChecksum(0, second), second.length);
      expect(joined).toBe(extendChecksum(0, Buffer.concat([first, second])));
    }),
    { seed: 32, numRuns: 50 },
  );
});
