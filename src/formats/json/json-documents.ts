import { mayHoldBigInteger } from './big-integers.ts';
import { jsonFault, parseJson } from './json-value.ts';
import { countLineEnds, CR, LF } from '../text/line-ends.ts';
import type { Framer, Parser } from '../text-syntax.ts';

export const COMMA = 0x2c;
export const OPENING_BRACKET = 0x5b;
const CLOSING_BRACKET = 0x5d;
const OPENING_BRACE = 0x7b;
const CLOSING_BRACE = 0x7d;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/**
 * A record is an element with the bracket or comma before it, and the last is the closing bracket with all that follows.
 * So each record shows by itself where in the array it stands, and an array that is cut short cannot pass for whole.
 */
export const frameJsonArray = framerOf(endOfElement);

/** Objects that span lines, one after the other, as `jq` prints them. One ends only where the next begins. */
export const frameJsonSequence = framerOf(startOfNextObject);

function framerOf(endOfRecord: (bytes: Buffer, start: number) => number): Framer {
  return (bytes, from, target) => {
    let end = from;
    while (end >= 0 && end < target) end = endOfRecord(bytes, end);
    return end;
  };
}

function endOfElement(bytes: Buffer, start: number): number {
  if (bytes[start] === CLOSING_BRACKET) return -1;
  const { length } = bytes;
  let depth = 0;
  for (let at = start + 1; at < length; at++) {
    const code = bytes[at];
    if (code === QUOTE) at = endOfString(bytes, at);
    else if (code === OPENING_BRACE || code === OPENING_BRACKET) depth++;
    else if (depth === 0 && (code === COMMA || code === CLOSING_BRACKET)) return at;
    else if (depth > 0 && (code === CLOSING_BRACE || code === CLOSING_BRACKET)) depth--;
  }
  return -1;
}

function startOfNextObject(bytes: Buffer, start: number): number {
  const { length } = bytes;
  let depth = 0;
  for (let at = start; at < length; at++) {
    const code = bytes[at];
    if (code === QUOTE) at = endOfString(bytes, at);
    else if (code === OPENING_BRACE) depth++;
    else if (code === CLOSING_BRACE && --depth === 0) {
      const next = afterWhitespace(bytes, at + 1);
      if (bytes[next] === OPENING_BRACE) return next;
    }
  }
  return -1;
}

/** A string holds no line end, so one that lost its quote spoils little. */
function endOfString(bytes: Buffer, opening: number): number {
  let at = opening + 1;
  for (; at < bytes.length && bytes[at] !== QUOTE && bytes[at] !== LF; at++) if (bytes[at] === BACKSLASH) at++;
  return at;
}

export function afterWhitespace(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes[at] === 0x20 || bytes[at] === LF || bytes[at] === CR || bytes[at] === 0x09) at++;
  return at;
}

export function jsonArrayParser(maxDepth: number): Parser<unknown> {
  return (text, output, bytes) => {
    const needsCare = mayHoldBigInteger(bytes);
    let start = 0;
    let counted = { bytes: 0, lineEnds: 0 };
    const lineEndsBefore = (offset: number): number => {
      counted = { bytes: offset, lineEnds: counted.lineEnds + countLineEnds(bytes.subarray(counted.bytes, offset)) };
      return counted.lineEnds;
    };
    for (let count = 0; start < bytes.length && count < output.budget; count++) {
      const found = endOfElement(bytes, start);
      const end = found < 0 ? bytes.length : found;
      const first = afterWhitespace(bytes, start + 1);
      const element = bytes.toString('utf8', first, end);
      let fault: string | undefined;
      if (bytes[start] === CLOSING_BRACKET) {
        if (element !== '') fault = 'text follows the end of the array; for a value on each line, see --format jsonl';
      } else if (output.isUnterminated) {
        fault = 'the file ends before its array does';
      } else if (element !== '' || bytes[start] === COMMA) {
        try {
          output.records.push(parseJson(element, maxDepth, needsCare));
        } catch (error) {
          fault = jsonFault(error);
        }
      }
      if (fault) output.reject(lineEndsBefore(first), element.trimEnd(), fault);
      start = end;
    }
    const end = start === bytes.length ? text.length : bytes.toString('utf8', 0, start).length;
    return { end, lineEnds: lineEndsBefore(start) };
  };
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
