import type { Dialect } from './csv-framer.ts';
import { CR, LF, withoutLoneCr } from '../text/line-ends.ts';

/** In place of a count of fields. A blank line has 0. */
export const MALFORMED_QUOTE = -1;

/** Takes whole RFC 4180 rows apart, by the same rules as `csvFramer`. */
export class CsvScanner {
  /** The fields of the row that was scanned last, up to `maxFields`; older ones may follow them. */
  readonly fields: string[] = [];
  /** Where the next row starts. */
  at = 0;
  lineEnds = 0;
  /** In it a CR alone has become LF, so a quoted value is taken from the original. */
  readonly #text: string;
  readonly #original: string;
  readonly #delimiter: string;
  readonly #quote: string;
  readonly #maxFields: number;
  /** Kept from row to row, so that text with few delimiters is not searched again and again. */
  #nextDelimiter = -1;

  constructor(text: string, { delimiter, quote }: Dialect, maxFields: number) {
    this.#text = withoutLoneCr(text);
    this.#original = text;
    this.#delimiter = delimiter;
    this.#quote = quote || '';
    this.#maxFields = maxFields;
  }

  /** Returns how many fields the row has. */
  scanRow(): number {
    const text = this.#text;
    const fields = this.fields;
    const maxFields = this.#maxFields;
    const delimiter = this.#delimiter;
    const quote = this.#quote;
    const quoteCode = quote === '' ? -1 : quote.charCodeAt(0);
    const length = text.length;
    let at = this.at;
    let nextDelimiter = this.#nextDelimiter;
    let lineEnd = this.#endOfLine(at);
    let count = 0;
    for (;;) {
      if (at < length && text.charCodeAt(at) === quoteCode) {
        let closing = text.indexOf(quote, at + 1);
        let hasEscapes = false;
        while (closing >= 0 && closing + 1 < length && text.charCodeAt(closing + 1) === quoteCode) {
          hasEscapes = true;
          closing = text.indexOf(quote, closing + 2);
        }
        const next = closing + 1 < length ? text.charCodeAt(closing + 1) : LF;
        const endsRow = next === LF || next === CR;
        if (closing < 0 || (next !== delimiter.charCodeAt(0) && !endsRow)) {
          count = MALFORMED_QUOTE;
          break;
        }
        const value = this.#original.slice(at + 1, closing);
        if (count < maxFields) fields[count] = hasEscapes ? value.replaceAll(quote + quote, quote) : value;
        count++;
        for (; lineEnd < closing; this.lineEnds++) lineEnd = this.#endOfLine(lineEnd + 1);
        if (endsRow) break;
        at = closing + 2;
        continue;
      }
      if (nextDelimiter < at) {
        nextDelimiter = text.indexOf(delimiter, at);
        if (nextDelimiter < 0) nextDelimiter = length;
      }
      if (nextDelimiter < lineEnd) {
        if (count < maxFields) fields[count] = text.slice(at, nextDelimiter);
        count++;
        at = nextDelimiter + 1;
        continue;
      }
      const end = lineEnd > at && text.charCodeAt(lineEnd - 1) === CR ? lineEnd - 1 : lineEnd;
      if (count === 0 && end === at) break;
      if (count < maxFields) fields[count] = text.slice(at, end);
      count++;
      break;
    }
    if (lineEnd < length) this.lineEnds++;
    this.at = lineEnd + 1;
    this.#nextDelimiter = nextDelimiter;
    return count;
  }

  #endOfLine(from: number): number {
    const lineEnd = this.#text.indexOf('\n', from);
    return lineEnd < 0 ? this.#text.length : lineEnd;
  }
}
