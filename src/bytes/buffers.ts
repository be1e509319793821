export const NO_BYTES: Buffer = Buffer.alloc(0);

/** The same memory, not a copy. */
export function asBuffer(bytes: ArrayBufferView): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
