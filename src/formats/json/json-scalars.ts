/** Each function writes at `at`, where the caller has made room, and returns the end of what it wrote. */

/** The longest is like `-0.0000012345678901234567`. */
export const MAX_NUMBER_BYTES = 25;
/** `\u001f` takes six. */
export const MAX_BYTES_PER_CHARACTER = 6;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const MILLION = 1e6;
const BILLION = 1e9;

function writeAscii(bytes: Buffer, at: number, text: string): number {
  for (let i = 0; i < text.length; i++) bytes[at++] = text.charCodeAt(i);
  return at;
}

export function writeString(bytes: Buffer, start: number, text: string): number {
  let at = start;
  bytes[at++] = QUOTE;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 0x20 || code >= 0x80 || code === QUOTE || code === BACKSLASH) {
      return writeRestOfString(bytes, start, text, i);
    }
    bytes[at++] = code;
  }
  bytes[at++] = QUOTE;
  return at;
}

/** Kept apart so that the loop over plain ASCII stays small enough to be inlined. */
function writeRestOfString(bytes: Buffer, start: number, text: string, from: number): number {
  let at = start + 1 + from;
  for (let i = from; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 0x20 || (code >= 0xd800 && code <= 0xdfff)) return start + bytes.write(JSON.stringify(text), start);
    if (code < 0x80) {
      if (code === QUOTE || code === BACKSLASH) bytes[at++] = BACKSLASH;
      bytes[at++] = code;
    } else if (code < 0x800) {
      bytes[at++] = 0xc0 | (code >> 6);
      bytes[at++] = 0x80 | (code & 0x3f);
    } else {
      bytes[at++] = 0xe0 | (code >> 12);
      bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
      bytes[at++] = 0x80 | (code & 0x3f);
    }
  }
  bytes[at++] = QUOTE;
  return at;
}

export function writeNumber(bytes: Buffer, start: number, value: number): number {
  let at = start;
  if (value < 0) bytes[at++] = MINUS;
  const size = Math.abs(value);
  if (size < BILLION) {
    const whole = size | 0;
    if (whole === size) return writeInteger(bytes, at, whole);
    // No two decimals of up to 15 digits are the same double, so one that reads back as this value is its shortest form.
    const millionths = Math.round(size * MILLION);
    if (millionths / MILLION === size) {
      return writeFraction(bytes, writeInteger(bytes, at, whole), (millionths - whole * MILLION) | 0);
    }
  } else if (Number.isSafeInteger(size)) {
    const low = size % BILLION;
    return writeDigits(bytes, writeInteger(bytes, at, ((size - low) / BILLION) | 0), low | 0, 9);
  }
  return writeAscii(bytes, start, Number.isFinite(value) ? String(value) : 'null');
}

function writeInteger(bytes: Buffer, at: number, value: number): number {
  let count = 1;
  for (let limit = 10; count < 9 && value >= limit; limit *= 10) count++;
  return writeDigits(bytes, at, value, count);
}

function writeFraction(bytes: Buffer, at: number, millionths: number): number {
  bytes[at] = POINT;
  let end = writeDigits(bytes, at + 1, millionths, 6);
  while (bytes[end - 1] === ZERO) end--;
  return end;
}

function writeDigits(bytes: Buffer, at: number, value: number, count: number): number {
  for (let i = at + count - 1; i >= at; i--) {
    const rest = (value / 10) | 0;
    bytes[i] = ZERO + value - rest * 10;
    value = rest;
  }
  return at + count;
}
