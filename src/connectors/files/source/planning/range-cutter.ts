import type { NewSplit } from '../input/file-split.ts';
import { countLineEnds } from '../../../../formats/text/line-ends.ts';
import { BlockReader, type Framing, ONE_RECORD } from '../reading/block-reader.ts';
import { extendChecksum, firstLineChecksum } from '../input/checksum.ts';
import { READ_BYTES, type InputFile } from '../input/input-file.ts';
import { giveBack } from '../reading/read-buffers.ts';
import type { Part } from './committed-parts.ts';
import type { RangedFile } from './file-ledger.ts';

const MB = 1024 * 1024;

export interface CuttingRule {
  /** Up to this many unread bytes, a file stays in one piece. */
  readonly wholeBytes: number;
  /** The same for a new object in a store, given the size of all that are new. */
  wholeObjectBytes(totalBytes: number): number;
  rangeBytes(bytesLeft: number): number;
}

export function cuttingRule(splitSize: number | undefined, parallelism: number): CuttingRule {
  if (splitSize !== undefined)
    return { wholeBytes: splitSize, wholeObjectBytes: () => splitSize, rangeBytes: () => splitSize };
  return {
    // Cutting takes a pass over the file, and one reader gains nothing by it.
    wholeBytes: parallelism === 1 ? Infinity : 8 * MB,
    // That pass is a second download, which pays only if the other objects cannot keep the readers busy.
    wholeObjectBytes: (totalBytes) => Math.max(32 * MB, totalBytes / parallelism),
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
  framing: Framing,
  cut: RangedFile,
  rule: CuttingRule,
): AsyncGenerator<NewSplit> {
  const { path, format, stamp, headerChecksum, layout } = cut;
  let line = 1;
  let before: Part | undefined;
  for (const after of [...cut.parts, undefined]) {
    const gapEnd = after?.start ?? file.size;
    let start = before?.end ?? 0;
    let tail = before?.tail ?? 0;
    const blocks = new BlockReader(file, framing, start - tail, gapEnd);
    while (start < gapEnd) {
      const target = Math.max(framing.dataStart, start + rule.rangeBytes(file.size - start));
      const range = { firstLine: line, lineEnds: 0, tail: 0, checksum: 0, firstLineChecksum: 0, headerChecksum };
      while (blocks.position < Math.min(target, gapEnd)) {
        const offset = blocks.position;
        const block = (await blocks.next(offset < start ? ONE_RECORD : Math.min(READ_BYTES, target - offset)))!;
        const spent = blocks.takeSpent();
        if (spent) giveBack(spent);
        const known = Math.max(0, start - offset);
        const bytes = block.bytes.subarray(known);
        if (offset <= start) range.firstLineChecksum = firstLineChecksum(bytes);
        range.checksum = extendChecksum(range.checksum, bytes);
        range.lineEnds += countLineEnds(block.bytes, known);
        range.tail = block.kind === 'unterminated' ? block.bytes.length : 0;
      }
      const end = blocks.position;
      yield { path, format, start, position: start, end, line, checksum: 0, tail, stamp, layout, range };
      line += range.lineEnds;
      start = end;
      tail = 0;
    }
    line += after?.lineEnds ?? 0;
    before = after;
  }
}
