import { afterLineEnd, CR, frameLines, LF } from '../text/line-ends.ts';
import type { Framer } from '../text-syntax.ts';

/** Each is one ASCII character. */
export interface Dialect {
  readonly delimiter: string;
  readonly quote: string | false;
}

const MALFORMED = -1;
const UNDECIDED = -2;
/** Over a shorter distance a loop beats the call to native code. */
const NEARBY_BYTES = 96;

/**
 * Goes from quote to quote, so text with none costs one search. It must agree with `CsvScanner`: a quote opens a field
 * only at the field's start, and a row with a malformed quoted field ends with the line on which that field began.
 */
export function csvFramer(dialect: Dialect, maxRecordBytes: number): Framer {
  if (dialect.quote === false) return frameLines;
  const delimiter = dialect.delimiter.charCodeAt(0);
  const quote = dialect.quote.charCodeAt(0);
  return (bytes, from, target, isLast) => {
    let rowEnd = afterLineEnd(bytes, target - 1);
    let at = from;
    while (rowEnd >= 0) {
      const opening = findByte(bytes, quote, at, rowEnd);
      if (opening < 0) return rowEnd;
      if (opening > from && !endsField(bytes[opening - 1], delimiter)) {
        at = opening + 1;
        continue;
      }
      at = endOfQuotedField(bytes, opening, opening + maxRecordBytes, delimiter, isLast);
      if (at === UNDECIDED) return -1;
      if (at === MALFORMED) {
        at = afterLineEnd(bytes, opening);
        if (at < 0) return -1;
      } else if (at >= rowEnd) rowEnd = afterLineEnd(bytes, at);
    }
    return -1;
  };
}

function endsField(byte: number | undefined, delimiter: number): boolean {
  return byte === delimiter || byte === LF || byte === CR;
}

function endOfQuotedField(bytes: Buffer, opening: number, most: number, delimiter: number, isLast: boolean): number {
  const length = bytes.length;
  const limit = Math.min(length, most);
  const quote = bytes[opening]!;
  for (let at = opening + 1; ;) {
    const end = findByte(bytes, quote, at, limit) + 1;
    if (end === 0) return isLast || limit < length ? MALFORMED : UNDECIDED;
    if (end === length) return isLast ? end : UNDECIDED;
    if (endsField(bytes[end], delimiter)) return end;
    if (bytes[end] !== quote) return MALFORMED;
    at = end + 1;
  }
}

function findByte(bytes: Buffer, byte: number, from: number, limit: number): number {
  const nearby = Math.min(limit, from + NEARBY_BYTES);
  for (let at = from; at < nearby; at++) if (bytes[at] === byte) return at;
  return nearby < limit ? bytes.subarray(0, limit).indexOf(byte, nearby) : -1;
}
