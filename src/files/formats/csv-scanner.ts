import { COMMA, QUOTE } from './csv-framer.ts';
import { CR, LF } from './line-ends.ts';

/** In place of a count of fields. A blank line has 0. */
export const MALFORMED_QUOTE = -1;

/** Takes whole RFC 4180 rows apart, by the same rules as `frameCsv`. */
export class CsvScanner {
  /** The fields of the row that was scanned last, up to `maxFields`; older ones may follow them. */
  readonly fields: string[] = [];
  /** Where the next row starts. */
  at = 0;
  lineEnds = 0;
  private readonly text: string;
  private readonly maxFields: number;
  /** Kept from row to row, so that text with few commas is not searched again and again. */
  private nextComma = -1;

  constructor(text: string, maxFields: number) {
    this.text = text;
    this.maxFields = maxFields;
  }

  /** Returns how many fields the row has. */
  scanRow(): number {
    const { text, fields, maxFields } = this;
    const length = text.length;
    let { at, nextComma } = this;
    let lineEnd = this.endOfLine(at);
    let count = 0;
    for (;;) {
      if (at < length && text.charCodeAt(at) === QUOTE) {
        let closing = text.indexOf('"', at + 1);
        let hasEscapes = false;
        while (closing >= 0 && closing + 1 < length && text.charCodeAt(closing + 1) === QUOTE) {
          hasEscapes = true;
          closing = text.indexOf('"', closing + 2);
        }
        const next = closing + 1 < length ? text.charCodeAt(closing + 1) : LF;
        const endsRow = next === LF || (next === CR && (closing + 2 === length || text.charCodeAt(closing + 2) === LF));
        if (closing < 0 || (next !== COMMA && !endsRow)) {
          count = MALFORMED_QUOTE;
          break;
        }
        const value = text.slice(at + 1, closing);
        if (count < maxFields) fields[count] = hasEscapes ? value.replaceAll('""', '"') : value;
        count++;
        for (; lineEnd < closing; this.lineEnds++) lineEnd = this.endOfLine(lineEnd + 1);
        if (endsRow) break;
        at = closing + 2;
        continue;
      }
      if (nextComma < at) {
        nextComma = text.indexOf(',', at);
        if (nextComma < 0) nextComma = length;
      }
      if (nextComma < lineEnd) {
        if (count < maxFields) fields[count] = text.slice(at, nextComma);
        count++;
        at = nextComma + 1;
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
    this.nextComma = nextComma;
    return count;
  }

  private endOfLine(from: number): number {
    const lineEnd = this.text.indexOf('\n', from);
    return lineEnd < 0 ? this.text.length : lineEnd;
  }
}
