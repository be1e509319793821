import { brotliCompressSync, constants, deflateRawSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BLOCK_CODECS } from '../../../../src/formats/compression/block-codecs.ts';
import { fixture, LINES, refusal } from '../columnar/fixtures.ts';
import { damageOf, FUZZ } from '../columnar/random-damage.ts';

function bigEndian(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

const lz4 = fixture('lines.lz4');
const hadoopFrame = (blocks) =>
  Buffer.concat([
    bigEndian(blocks * LINES.length),
    ...Array(blocks)
      .fill([bigEndian(lz4.length), lz4])
      .flat(),
  ]);
const damage = (message) => expect.objectContaining(refusal('INPUT_DAMAGED', message));

describe.each([
  ['deflate', deflateRawSync(LINES)],
  ['gzip', gzipSync(LINES)],
  ['brotli', brotliCompressSync(LINES, { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } })],
  ['snappy', fixture('lines.snappy')],
  ['lz4', lz4],
  ['lz4Hadoop', hadoopFrame(1)],
  ['zstd', fixture('lines.zst')],
])('%s', (name, block) => {
  const codec = BLOCK_CODECS[name];

  it.each([0, 1000])('decompresses a block that is %i bytes below its bound', (spare) => {
    expect(LINES.equals(codec(block, LINES.length + spare))).toBe(true);
  });

  it('refuses a block that is one byte past its bound', () => {
    expect(() => codec(block, LINES.length - 1)).toThrow(damage(/more than its stated size/));
  });

  it('refuses a block that is cut short', () => {
    expect(() => codec(block.subarray(0, -1), LINES.length)).toThrow(damage(/not valid/));
  });

  it('keeps within its bound, or refuses, when bytes are damaged', () => {
    fc.assert(
      fc.property(damageOf(block), (bytes) => {
        let output;
        try {
          output = codec(bytes, LINES.length);
        } catch (error) {
          return void expect(error.name).toBe('FatalError');
        }
        expect(output.length).toBeLessThanOrEqual(LINES.length);
      }),
      FUZZ,
    );
  });
});

describe("Parquet's older LZ4", () => {
  it('takes a bare block', () => {
    expect(LINES.equals(BLOCK_CODECS.lz4Hadoop(lz4, LINES.length))).toBe(true);
  });

  it('takes several frames, of several blocks', () => {
    const output = BLOCK_CODECS.lz4Hadoop(Buffer.concat([hadoopFrame(2), hadoopFrame(1)]), 3 * LINES.length);
    expect(Buffer.concat([LINES, LINES, LINES]).equals(output)).toBe(true);
  });
});
