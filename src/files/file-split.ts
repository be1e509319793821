import type { Split } from '../../actors/contracts/source.ts';

/** A file, or a range of one. Offsets are in bytes, and fall between records. */
export interface FileSplit extends Split {
  /** Absolute, with links resolved. */
  readonly path: string;
  readonly format: string;
  readonly start: number;
  /** What lies before it is emitted. A range that finishes short of its end was handed back, as its file had changed. */
  readonly position: number;
  readonly end: number;
  /** The number of the line at `position`. */
  readonly line: number;
  /** Of the bytes from `start` to `position`. */
  readonly checksum: number;
  /** The length of the record before `position` if that had no line end, otherwise 0. */
  readonly tail: number;
  /** The version of the file for which the offsets are known to hold. */
  readonly stamp: number;
  /** Without it the split is the whole file, and `end` follows the file's size. */
  readonly range?: RangeFingerprint;
}

/** The range as it was when it was cut. */
export interface RangeFingerprint {
  readonly firstLine: number;
  readonly checksum: number;
  readonly firstLineChecksum: number;
  readonly headerChecksum: number;
}

export type NewSplit = Omit<FileSplit, 'id'>;

/** The stamp of no version, so that the file's contents are checked. */
export const NO_STAMP = 0;

export function unreadFile(path: string, format: string, size: number): NewSplit {
  return { path, format, start: 0, position: 0, end: size, line: 1, checksum: 0, tail: 0, stamp: NO_STAMP };
}

/** A path may be read more than once, as when its file grows, so the path alone would not do. */
export function splitId(path: string, serial: number): string {
  return `${path}#${serial}`;
}

export function serialOf(split: FileSplit): number {
  return Number(split.id.slice(split.path.length + 1));
}
