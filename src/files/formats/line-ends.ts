import type { Framer } from './text-syntax.ts';

export const LF = 0x0a;
export const CR = 0x0d;

export const frameLines: Framer = (bytes, _from, target) => {
  const lineEnd = bytes.indexOf(LF, target - 1);
  return lineEnd < 0 ? -1 : lineEnd + 1;
};

export function countLineEnds(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) count++;
  return count;
}

/** Takes off a final LF, CRLF or CR. */
export function withoutLineEnd(text: string): string {
  let end = text.length;
  if (text.charCodeAt(end - 1) === LF) end--;
  if (text.charCodeAt(end - 1) === CR) end--;
  return text.slice(0, end);
}
