import { asBuffer } from '../bytes/buffers.ts';
import { damaged, located } from '../bytes/content-errors.ts';
import type { RandomAccessFile } from './columnar-syntax.ts';

/** Reading past a gap this small costs less than another request. */
const MAX_GAP_BYTES = 4096;
const MAX_JOINED_BYTES = 16 * 1024 * 1024;

export interface ByteRange {
  readonly offset: number;
  readonly length: number;
}

/** The ranges come from the file itself, so they are checked first. Neighbours are read together. */
export async function readRanges(
  file: RandomAccessFile,
  ranges: readonly ByteRange[],
  place: string,
): Promise<Buffer[]> {
  let total = 0;
  for (const { offset, length } of ranges) {
    total += length;
    if (!(offset >= 0 && length >= 0 && offset + length <= file.size && total <= file.size)) {
      throw located(place, damaged('the footer points outside the file'));
    }
  }
  const contents = ranges.map((): Buffer => Buffer.alloc(0));
  const sorted = ranges
    .map(({ offset, length }, index) => ({ offset, end: offset + length, index }))
    .filter(({ offset, end }) => end > offset)
    .sort((a, b) => a.offset - b.offset);
  for (let first = 0, next = 1; first < sorted.length; first = next++) {
    const start = sorted[first]!.offset;
    let end = sorted[first]!.end;
    for (; next < sorted.length; next++) {
      const range = sorted[next]!;
      if (range.offset > end + MAX_GAP_BYTES || range.end - start > MAX_JOINED_BYTES) break;
      end = Math.max(end, range.end);
    }
    const bytes = asBuffer(await file.readRange(start, end - start));
    for (const range of sorted.slice(first, next)) {
      contents[range.index] = bytes.subarray(range.offset - start, range.end - start);
    }
  }
  return contents;
}

export async function readOneRange(file: RandomAccessFile, range: ByteRange, place: string): Promise<Buffer> {
  return (await readRanges(file, [range], place))[0]!;
}
