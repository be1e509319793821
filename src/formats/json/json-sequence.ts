import { afterWhitespace } from './json-array.ts';
import { jsonFault, parseJson } from './json-value.ts';
import { countLineEnds, LF } from '../text/line-ends.ts';
import type { Framer, Parser } from '../text-syntax.ts';

const OPENING_BRACE = 0x7b;
const CLOSING_BRACE = 0x7d;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** Objects that span lines, one after the other, as `jq` prints them. One ends only where the next begins. */
export const frameJsonSequence: Framer = (bytes, from, target) => {
  let end = from;
  while (end >= 0 && end < target) end = startOfNextObject(bytes, end);
  return end;
};

function startOfNextObject(bytes: Buffer, start: number): number {
  const { length } = bytes;
  let depth = 0;
  for (let at = start; at < length; at++) {
    const code = bytes[at];
    if (code === QUOTE) {
      for (at++; at < length && bytes[at] !== QUOTE && bytes[at] !== LF; at++) if (bytes[at] === BACKSLASH) at++;
    } else if (code === OPENING_BRACE) depth++;
    else if (code === CLOSING_BRACE && --depth === 0) {
      const next = afterWhitespace(bytes, at + 1);
      if (bytes[next] === OPENING_BRACE) return next;
    }
  }
  return -1;
}

export function jsonSequenceParser(maxDepth: number): Parser<unknown> {
  return (text, output, bytes) => {
    let start = 0;
    let lineEnds = 0;
    for (let count = 0; start < bytes.length && count < output.budget; count++) {
      const found = startOfNextObject(bytes, start);
      const value = bytes.subarray(start, found < 0 ? bytes.length : found);
      const raw = value.length === bytes.length ? text : value.toString();
      try {
        output.records.push(parseJson(raw, maxDepth, true));
      } catch (error) {
        output.reject(lineEnds, raw, jsonFault(error));
      }
      lineEnds += countLineEnds(value);
      start += value.length;
    }
    return { end: start === bytes.length ? text.length : bytes.toString('utf8', 0, start).length, lineEnds };
  };
}
