import { CR, LF } from './line-ends.ts';
import { MAX_RECORD_BYTES, type Framer } from './text-syntax.ts';

export const QUOTE = 0x22;
export const COMMA = 0x2c;

const MALFORMED = -1;
const UNDECIDED = -2;
/** Over a shorter distance a loop beats the call to native code. */
const NEARBY_BYTES = 96;

/**
 * Goes from quote to quote, so text with none costs one search. It must agree with `CsvScanner`: a quote opens a field
 * only at the field's start, and a row with a malformed quoted field ends with the line on which that field began.
 */
export const frameCsv: Framer = (bytes, from, target, isLast) => {
  let lineEnd = bytes.indexOf(LF, target - 1);
  let at = from;
  while (lineEnd >= 0) {
    const quote = findQuote(bytes, at, lineEnd);
    if (quote < 0) return lineEnd + 1;
    if (quote > from && bytes[quote - 1] !== COMMA && bytes[quote - 1] !== LF) {
      at = quote + 1;
      continue;
    }
    at = endOfQuotedField(bytes, quote, isLast);
    if (at === UNDECIDED) return -1;
    if (at === MALFORMED) at = bytes.indexOf(LF, quote);
    if (at > lineEnd) lineEnd = bytes.indexOf(LF, at);
  }
  return -1;
};

function endOfQuotedField(bytes: Buffer, opening: number, isLast: boolean): number {
  const length = bytes.length;
  const limit = Math.min(length, opening + MAX_RECORD_BYTES);
  for (let at = opening + 1; ;) {
    const end = findQuote(bytes, at, limit) + 1;
    if (end === 0) return isLast || limit < length ? MALFORMED : UNDECIDED;
    if (end === length) return isLast ? end : UNDECIDED;
    const next = bytes[end];
    if (next === COMMA || next === LF) return end;
    if (next === CR) {
      if (end + 1 === length) return isLast ? end : UNDECIDED;
      return bytes[end + 1] === LF ? end : MALFORMED;
    }
    if (next !== QUOTE) return MALFORMED;
    at = end + 1;
  }
}

function findQuote(bytes: Buffer, from: number, limit: number): number {
  const nearby = Math.min(limit, from + NEARBY_BYTES);
  for (let at = from; at < nearby; at++) if (bytes[at] === QUOTE) return at;
  return nearby < limit ? bytes.subarray(0, limit).indexOf(QUOTE, nearby) : -1;
}
