import { committedPartChanged } from '../input/file-errors.ts';
import { BlockReader, type Framing, ONE_RECORD } from '../reading/block-reader.ts';
import { firstLineChecksum, joinChecksums } from '../input/checksum.ts';
import { holdsBytes, READ_BYTES, type InputFile } from '../input/input-file.ts';

/** A run of a file's records that is committed. In a columnar file only its edges count, and they are rows. */
export interface Part {
  readonly start: number;
  readonly end: number;
  readonly checksum: number;
  readonly firstLineChecksum: number;
  readonly lineEnds: number;
  /** The length of its last record if that had no line end, otherwise 0. */
  readonly tail: number;
}

export const NO_PART: Part = { start: 0, end: 0, checksum: 0, firstLineChecksum: 0, lineEnds: 0, tail: 0 };

/** Keeps the parts in order, and joins those that touch, so that there are about as many as readers. */
export function withPart(parts: readonly Part[], added: Part): Part[] {
  if (added.start === added.end) return [...parts];
  const joined: Part[] = [];
  for (const part of [...parts, added].sort((left, right) => left.start - right.start)) {
    const before = joined.at(-1);
    if (before?.end !== part.start) {
      joined.push(part);
      continue;
    }
    joined[joined.length - 1] = {
      ...before,
      end: part.end,
      checksum: joinChecksums(before.checksum, part.checksum, part.end - part.start),
      lineEnds: before.lineEnds + part.lineEnds,
      tail: part.tail,
    };
  }
  return joined;
}

/**
 * Finds the parts in a file that was edited between them. Where rows repeat, a part may be found at a twin of its old
 * place; the rows that are left to read are the same either way.
 */
export async function locateParts(file: InputFile, framing: Framing, parts: readonly Part[]): Promise<Part[]> {
  let located: Part[] = [];
  for (const part of parts) {
    const start = await locate(file, framing, part, located.at(-1));
    if (start === undefined) throw committedPartChanged(file.path);
    located = withPart(located, { ...part, start, end: start + part.end - part.start });
  }
  return located;
}

/** Takes the earliest match, since that leaves the most room for the parts after it. */
async function locate(
  file: InputFile,
  framing: Framing,
  part: Part,
  before: Part | undefined,
): Promise<number | undefined> {
  if (part.start === 0) return (await holdsBytes(file, 0, part.end, part.checksum)) ? 0 : undefined;
  const length = part.end - part.start;
  // A row that repeats the header is no twin of it.
  const from = Math.max(framing.dataStart, before?.end ?? 0);
  const blocks = new BlockReader(file, framing, before ? before.end - before.tail : 0, file.size);
  // A file of near-identical rows could match the first line everywhere and the whole nowhere.
  let bytesToSpend = 16 * file.size + 512 * READ_BYTES;
  while (blocks.position + length <= file.size && bytesToSpend > 0) {
    const start = blocks.position;
    const record = await blocks.next(ONE_RECORD);
    if (!record || start < from || firstLineChecksum(record.bytes) !== part.firstLineChecksum) continue;
    if (await holdsBytes(file, start, start + length, part.checksum)) return start;
    bytesToSpend -= length;
  }
  return undefined;
}
