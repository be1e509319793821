import { messageOf } from '../../../actors/contracts/errors.ts';
import { withBigIntegers } from './big-integers.ts';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** A brace differs from its bracket in this bit only. */
const CURLY = 0x20;
const OPENING = 0x7b;
const CLOSING = 0x7d;

class TooDeepError extends Error {}

/** Throws an error for `jsonFault`. */
export function parseJson(text: string, maxDepth: number, mayHoldBigInteger: boolean): unknown {
  // Checked first, since millions of open brackets would fill the heap.
  if (text.length > 2 * maxDepth && hasMoreBrackets(text, maxDepth) && isDeeper(text, maxDepth)) {
    throw new TooDeepError(`nested deeper than the limit of ${maxDepth}, which limits.maxDepth (--max-depth) raises`);
  }
  const value: unknown = JSON.parse(text);
  return mayHoldBigInteger ? withBigIntegers(value, text) : value;
}

export function jsonFault(error: unknown): string {
  if (error instanceof TooDeepError) return error.message;
  return `not valid JSON (${messageOf(error).replaceAll(/\s+/g, ' ')})`;
}

function hasMoreBrackets(text: string, most: number): boolean {
  let count = 0;
  for (const bracket of '[{') {
    for (let at = text.indexOf(bracket); at >= 0 && count <= most; at = text.indexOf(bracket, at + 1)) count++;
  }
  return count > most;
}

function isDeeper(text: string, maxDepth: number): boolean {
  let depth = 0;
  for (let at = 0; at < text.length && depth <= maxDepth; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if ((code | CURLY) === OPENING) depth++;
    else if ((code | CURLY) === CLOSING) depth--;
  }
  return depth > maxDepth;
}
