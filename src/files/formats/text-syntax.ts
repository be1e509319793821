export const MAX_RECORD_BYTES = 64 * 1024 * 1024;

export interface ParseOutput<T> {
  readonly records: { readonly push: (record: T) => unknown };
  /** `lineOffset` counts the line ends in the text before the record. */
  reject(lineOffset: number, raw: string, reason: string): void;
}

/** Parses whole records, given both as text and as the bytes of that text. Returns the number of line ends. */
export type Parser<T> = (text: string, output: ParseOutput<T>, bytes: Buffer) => number;

/**
 * Given that a record starts at `from`, finds the first line end at or after `target` that ends a record, and returns
 * the offset after it; -1 if these bytes do not show one. `isLast` says that no bytes follow them.
 */
export type Framer = (bytes: Buffer, from: number, target: number, isLast: boolean) => number;

/** The reading half of a format whose records end at line ends. */
export interface TextSyntax<T> {
  readonly frame: Framer;
  /** Whether the first record that is not blank describes the others. */
  readonly hasHeader: boolean;
  /** `place` names the file and the header's line, for errors. */
  createParser(header: string, place: string): Parser<T>;
  /** For a warning: why a header that can be read may yet be something else. */
  doubtAbout?(header: string): string | undefined;
}
