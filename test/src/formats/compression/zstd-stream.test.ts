import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { zstdStream } from '../../../../src/formats/compression/zstd-stream.ts';
import { collect, fixture, LINES, refusal } from '../columnar/fixtures.ts';
import { damageOf, FUZZ } from '../columnar/random-damage.ts';

const MAGIC = '28b52ffd';
const frame = fixture('lines.zst');
/** One raw block, `abc`, and the low half of its XXH64. */
const CHECKED = Buffer.from(`${MAGIC}2403190000616263990977ad`, 'hex');
const SKIPPABLE = Buffer.from('502a4d1802000000ffff', 'hex');

async function* chunksOf(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function decompress(bytes, chunkBytes = 1000, maxWindowBytes = 1 << 23) {
  return Buffer.concat(await collect(zstdStream(chunksOf(bytes, chunkBytes), maxWindowBytes)));
}

describe('zstdStream', () => {
  it.each([1, 7, 1e6])('reads frame after frame, and passes skippable ones, in chunks of %i bytes', async (size) => {
    const output = await decompress(Buffer.concat([SKIPPABLE, frame, CHECKED, frame, SKIPPABLE]), size);
    expect(output.equals(Buffer.concat([LINES, Buffer.from('abc'), LINES]))).toBe(true);
  });

  it('refuses content that does not match its checksum', async () => {
    const changed = Buffer.from(CHECKED.toString('latin1').replace('abc', 'abd'), 'latin1');
    await expect(decompress(changed)).rejects.toMatchObject(refusal('INPUT_DAMAGED', /checksum/));
  });

  it('reports a frame that is cut at any byte', async () => {
    for (let end = 1; end < CHECKED.length; end++) {
      const bytes = Buffer.concat([CHECKED, CHECKED.subarray(0, end)]);
      await expect(decompress(bytes)).rejects.toMatchObject(refusal('INPUT_DAMAGED', /cut short/));
    }
  });

  it('takes no bytes at all for a cut, also after a stream that ended well', async () => {
    await decompress(CHECKED);
    await expect(decompress(Buffer.alloc(0))).rejects.toMatchObject(refusal('INPUT_DAMAGED', /cut short/));
  });

  it('keeps streams apart that are read side by side', async () => {
    await decompress(CHECKED);
    const outputs = await Promise.all([decompress(frame, 100), decompress(frame, 70)]);
    expect(outputs.map((output) => output.equals(LINES))).toEqual([true, true]);
  });

  it('refuses other bytes after a frame', async () => {
    const bytes = Buffer.concat([CHECKED, Buffer.from('not a frame')]);
    await expect(decompress(bytes)).rejects.toMatchObject(refusal('INPUT_DAMAGED', /not valid/));
  });

  it.each([1, 1e6])("refuses a later frame's window past the limit, in chunks of %i bytes", async (size) => {
    const wide = Buffer.from(`${MAGIC}0070010000`, 'hex');
    const bytes = Buffer.concat([CHECKED, wide]);
    expect(await decompress(bytes, size, 1 << 24)).toHaveLength(3);
    await expect(decompress(bytes, size, (1 << 24) - 1)).rejects.toMatchObject(
      refusal('BLOCK_TOO_LARGE', /window of 16777216 bytes.*limits\.maxBlockBytes/),
    );
  });

  it('gives bounded pieces, as they are asked for, of a chunk that stands for ten gigabytes', async () => {
    const repeatedByte = '02001041';
    const bomb = Buffer.from(`${MAGIC}0050${repeatedByte.repeat(80_000)}`, 'hex');
    const lengths = [];
    for await (const piece of zstdStream(chunksOf(bomb, bomb.length), 1 << 20)) {
      if (lengths.push(piece.length) === 20) break;
    }
    expect(lengths).toEqual(Array(20).fill(128 * 1024));
  });

  it('ends, or refuses, when bytes are damaged', async () => {
    await fc.assert(
      fc.asyncProperty(damageOf(frame), async (bytes) => {
        const outcome = await decompress(bytes, 100).catch((error) => error);
        expect(Buffer.isBuffer(outcome) || outcome.name === 'FatalError').toBe(true);
      }),
      FUZZ,
    );
  });
});
