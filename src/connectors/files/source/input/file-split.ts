import type { Split } from '../../../../../actors/contracts/source.ts';
import type { Layout } from '../../../../formats/text-syntax.ts';

export type FileSplit = TextSplit | GroupSplit;

interface PartOfFile extends Split {
  /** Absolute, with links resolved. */
  readonly path: string;
  readonly format: string;
  readonly start: number;
  /** What lies before it is emitted. */
  readonly position: number;
  readonly end: number;
  /** The version of the file for which the offsets are known to hold. */
  readonly stamp: number;
  /**
   * Why it finished short of its end: the job wants no more of it, or its writer is not done. Otherwise such a split was
   * handed back, as its file had changed.
   */
  readonly outcome?: 'removed' | 'held-back';
}

/** A text file, or a range of one. Offsets are in bytes once decompressed and recoded, and fall between records. */
export interface TextSplit extends PartOfFile {
  /** The number of the line at `position`. */
  readonly line: number;
  /** Of the bytes from `start` to `position`. */
  readonly checksum: number;
  /** The length of the record before `position` if that had no line end, otherwise 0. */
  readonly tail: number;
  readonly layout?: Layout | undefined;
  /** Without it the split is the whole file, and `end` follows the file's size. */
  readonly range?: RangeFingerprint;
  /** Of a whole file that has grown: where the new part starts. */
  readonly readBefore?: number;
}

/** The range as it was when it was cut. */
export interface RangeFingerprint {
  readonly firstLine: number;
  readonly lineEnds: number;
  readonly tail: number;
  readonly checksum: number;
  readonly firstLineChecksum: number;
  readonly headerChecksum: number;
}

/** A row group or a stripe. Offsets count rows from the start of the file. */
export interface GroupSplit extends PartOfFile {
  readonly group: { readonly index: number; readonly firstRow: number; readonly bytes: number };
  readonly file: { readonly size: number; readonly checksum: number };
}

export type NewSplit = Omit<TextSplit, 'id'> | Omit<GroupSplit, 'id'>;

/** The stamp of no version, so that the file's contents are checked. */
export const NO_STAMP = 0;

export function unreadFile(path: string, format: string, size: number): Omit<TextSplit, 'id'> {
  return { path, format, start: 0, position: 0, end: size, line: 1, checksum: 0, tail: 0, stamp: NO_STAMP };
}

/** A path may be read more than once, as when its file grows, so the path alone would not do. */
export function splitId(path: string, serial: number): string {
  return `${path}#${serial}`;
}

export function serialOf(split: FileSplit): number {
  return Number(split.id.slice(split.path.length + 1));
}

export function isWholeFile(split: NewSplit): split is Omit<TextSplit, 'id'> & { range?: undefined } {
  return !('group' in split) && !split.range;
}

/** The bytes that the split has yet to read. */
export function bytesLeft(split: FileSplit): number {
  const left = split.end - split.position;
  return 'group' in split ? Math.round((split.group.bytes * left) / (split.end - split.group.firstRow)) : left;
}
