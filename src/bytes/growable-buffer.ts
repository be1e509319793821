import { NO_BYTES } from './buffers.ts';

/** For a separator after a value, or the padding of a word, which then need no check of their own. */
const SPARE_BYTES = 8;
/** Room for the worst case costs less than measuring a text that is shorter than this. */
const MEASURED_CHARACTERS = 64 * 1024;
const NO_VIEW = new DataView(new ArrayBuffer(0));

/** Bytes that are added at the end. To write in place, `reserve`, then use `bytes` or `view`, and move `length`. */
export class GrowableBuffer {
  /** Both are replaced when it grows. */
  bytes = NO_BYTES;
  view: DataView = NO_VIEW;
  length = 0;

  constructor(capacity = 0) {
    if (capacity > 0) this.resize(capacity);
  }

  /** Not a copy. */
  written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Makes room for so many bytes, and eight more. Gives `bytes`. */
  reserve(byteCount: number): Buffer {
    this.#growTo(this.length + byteCount + SPARE_BYTES);
    return this.bytes;
  }

  /** Leaves no spare room, unlike the other writes. */
  append(bytes: Uint8Array): void {
    this.#growTo(this.length + bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  writeByte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  /** For a short text that is known to be ASCII. */
  writeAscii(text: string): void {
    const bytes = this.reserve(text.length);
    let at = this.length;
    for (let i = 0; i < text.length; i++) bytes[at++] = text.charCodeAt(i);
    this.length = at;
  }

  writeUtf8(text: string): void {
    const bytes = this.reserve(text.length < MEASURED_CHARACTERS ? text.length * 3 : Buffer.byteLength(text));
    this.length += bytes.write(text, this.length);
  }

  /** The capacity must be at least `length`. */
  resize(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  #growTo(needed: number): void {
    if (needed > this.bytes.length) this.resize(Math.max(needed, this.bytes.length * 2));
  }
}
