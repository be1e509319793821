import { FatalError } from '../../actors/contracts/errors.ts';
import type { Limits } from './limits.ts';

export interface ParseOutput<T> {
  readonly records: { readonly push: (record: T) => unknown };
  /** The most records to give, bad ones included. At least 1. */
  readonly budget: number;
  /** The text is the end of its file, and no record's end was found in it. */
  readonly isUnterminated: boolean;
  /** `lineOffset` counts the line ends in the text before the record. */
  reject(lineOffset: number, raw: string, reason: string): void;
  warn(lineOffset: number, message: string): void;
}

export interface Parsed {
  /** The offset in the text of the first record that was left. At or past its length if none was. */
  readonly end: number;
  readonly lineEnds: number;
}

/** Parses whole records, given both as text and as that text in UTF-8. */
export type Parser<T> = (text: string, output: ParseOutput<T>, bytes: Buffer) => Parsed;

/**
 * Given that a record starts at `from`, finds the first end of a record at or after `target`; -1 if these bytes do not
 * show one. `isLast` says that no bytes follow them.
 */
export type Framer = (bytes: Buffer, from: number, target: number, isLast: boolean) => number;

/** What a file's first records were read with, so that the rest is read alike, whatever is added to the file. */
export interface Layout {
  readonly encoding?: string;
  readonly delimiter?: string;
  readonly skipRows?: number;
  readonly header?: false;
  /** An empty field after the last column is left out. */
  readonly trailingDelimiter?: true;
  readonly json?: 'array' | 'lines' | 'value';
}

/** The first bytes of a text, after its byte-order mark and the lines that are known to be skipped. */
export interface TextHead {
  /** For messages. */
  readonly name: string;
  readonly bytes: Buffer;
  readonly firstLine: number;
  /** No bytes follow, and none are expected. */
  readonly isWhole: boolean;
  /** No bytes follow yet. */
  readonly isGrowing: boolean;
}

/** How one file is to be read. Offsets are into its head. */
export interface Outline<T> {
  readonly frame: Framer;
  readonly dataStart: number;
  /** The row that says what the others hold. */
  readonly header?: { readonly start: number; readonly end: number; readonly line: number };
  readonly layout?: Layout;
  /** A guess that the user should hear of. */
  readonly warning?: string;
  /** Records do not end at line ends, so an edge of a range could not be checked. */
  readonly isIndivisible?: true;
  /** `place` names the file and the header's line, for errors. */
  createParser(header: string, place: string): Parser<T>;
}

/** The reading half of a text format. */
export interface TextSyntax<T> {
  readonly encoding: string | undefined;
  readonly skipRows?: number | undefined;
  /** Every record but the last is followed by one of these bytes. */
  readonly separators: readonly number[];
  /** `undefined` if the head is too short to tell. */
  outline(head: TextHead, known: Layout | undefined, limits: Limits): Outline<T> | undefined;
}

/** The message says what is unclear, and which option settles it. */
export function ambiguousFile(message: string): FatalError {
  return new FatalError(message, { code: 'AMBIGUOUS_FILE' });
}
