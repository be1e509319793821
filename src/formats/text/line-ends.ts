import type { Framer } from '../text-syntax.ts';

export const LF = 0x0a;
export const CR = 0x0d;
export const LINE_END_BYTES: readonly number[] = [LF, CR];

/** Over a shorter distance a loop beats the call to native code. */
const NEARBY_BYTES = 128;
const LONE_CR = /\r(?!\n)/g;

export const frameLines: Framer = (bytes, _from, target) => afterLineEnd(bytes, target - 1);

/** The offset after the next LF, CRLF or CR, or -1. A CR that ends the bytes may be half of a CRLF, and is none. */
export function afterLineEnd(bytes: Buffer, from: number): number {
  const at = nextLineEndByte(bytes, from);
  if (at < 0) return -1;
  if (bytes[at] === LF) return at + 1;
  if (at + 1 === bytes.length) return -1;
  return bytes[at + 1] === LF ? at + 2 : at + 1;
}

function nextLineEndByte(bytes: Buffer, from: number): number {
  const nearby = Math.min(bytes.length, from + NEARBY_BYTES);
  for (let at = from; at < nearby; at++) if (bytes[at] === LF || bytes[at] === CR) return at;
  // In growing windows, since most files lack one of the two bytes altogether.
  for (let start = nearby, size = 4096; start < bytes.length; start += size, size *= 2) {
    const window = bytes.subarray(start, start + size);
    const found = [window.indexOf(LF), window.indexOf(CR)].filter((at) => at >= 0);
    if (found.length > 0) return start + Math.min(...found);
  }
  return -1;
}

/** The first `known` bytes are counted already, and may end in half of a CRLF. */
export function countLineEnds(bytes: Buffer, known = 0): number {
  let count = known > 0 ? -countLineEnds(bytes.subarray(0, known)) : 0;
  for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) count++;
  for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at + 1)) if (bytes[at + 1] !== LF) count++;
  return count;
}

/** Every line then ends in LF or CRLF, and no offset moves. */
export function withoutLoneCr(text: string): string {
  return text.includes('\r') ? text.replace(LONE_CR, '\n') : text;
}

/** Takes off a final LF, CRLF or CR. */
export function withoutLineEnd(text: string): string {
  let end = text.length;
  if (text.charCodeAt(end - 1) === LF) end--;
  if (text.charCodeAt(end - 1) === CR) end--;
  return text.slice(0, end);
}
