import type { NewSplit } from '../file-split.ts';
import { countLineEnds } from '../formats/line-ends.ts';
import type { Framer } from '../formats/text-syntax.ts';
import { BlockReader, ONE_RECORD } from '../reading/block-reader.ts';
import { extendChecksum, firstLineChecksum } from '../reading/checksum.ts';
import { READ_BYTES, type InputFile } from '../reading/input-file.ts';
import type { Part } from './committed-parts.ts';
import type { CutFile } from './file-ledger.ts';

const MB = 1024 * 1024;

export interface CuttingRule {
  /** Up to this many unread bytes, a file stays in one piece. */
  readonly wholeBytes: number;
  rangeBytes(bytesLeft: number): number;
}

export function cuttingRule(splitSize: number | undefined, parallelism: number): CuttingRule {
  if (splitSize !== undefined) return { wholeBytes: splitSize, rangeBytes: () => splitSize };
  return {
    // Cutting takes a pass over the file, and one reader gains nothing by it.
    wholeBytes: parallelism === 1 ? Infinity : 8 * MB,
    // Ranges shrink towards the end of the file, so that the readers finish together.
    rangeBytes: (bytesLeft) => Math.min(32 * MB, Math.max(MB, Math.ceil(bytesLeft / (3 * parallelism)))),
  };
}

/**
 * Cuts what lies between a file's committed parts. It goes through every byte, because nothing less shows whether a
 * line break is inside quotes, and takes the line numbers and fingerprints on the way.
 */
export async function* cutRanges(
  file: InputFile,
  frame: Framer,
  cut: CutFile,
  rule: CuttingRule,
): AsyncGenerator<NewSplit> {
  const { path, format, stamp, headerChecksum } = cut;
  let line = 1;
  let before: Part | undefined;
  for (const after of [...cut.parts, undefined]) {
    const gapEnd = after?.start ?? file.size;
    let start = before?.end ?? 0;
    let tail = before?.tail ?? 0;
    const blocks = new BlockReader(file, frame, start - tail, gapEnd);
    while (start < gapEnd) {
      const target = start + rule.rangeBytes(file.size - start);
      const range = { firstLine: line, checksum: 0, firstLineChecksum: 0, headerChecksum };
      while (blocks.position < Math.min(target, gapEnd)) {
        const offset = blocks.position;
        const block = await blocks.next(offset < start ? ONE_RECORD : Math.min(READ_BYTES, target - offset));
        const bytes = block!.bytes.subarray(Math.max(0, start - offset));
        if (offset <= start) range.firstLineChecksum = firstLineChecksum(bytes);
        range.checksum = extendChecksum(range.checksum, bytes);
        line += countLineEnds(bytes);
      }
      const end = blocks.position;
      yield { path, format, start, position: start, end, line: range.firstLine, checksum: 0, tail, stamp, range };
      start = end;
      tail = 0;
    }
    line += after?.lineEnds ?? 0;
    before = after;
  }
}
