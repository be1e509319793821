import { ByteCursor } from '../../bytes/byte-cursor.ts';
import { type ContentError, damaged } from '../../bytes/content-errors.ts';

const MAX_HEADER_BYTES = 5;

/**
 * The hybrid of repeated and bit-packed runs, in which levels and dictionary indexes are kept. Values are decoded one
 * by one, so a run takes no memory however long it claims to be.
 */
export class RunDecoder {
  readonly #cursor: ByteCursor;
  readonly #width: number;
  #repeatsLeft = 0;
  #repeated = 0;
  #packedLeft = 0;
  /** Of the byte at the offset. */
  #bitsUsed = 0;

  constructor(bytes: Buffer, width: number) {
    if (width > 32) throw damaged(`values are said to be ${width} bits wide`);
    this.#cursor = new ByteCursor(bytes, endsEarly);
    this.#width = width;
  }

  next(): number {
    if (this.#repeatsLeft > 0) {
      this.#repeatsLeft--;
      return this.#repeated;
    }
    return this.#packedLeft > 0 ? this.#unpack() : this.#beginRun();
  }

  #unpack(): number {
    const { bytes, offset } = this.#cursor;
    const width = this.#width;
    const end = this.#bitsUsed + width;
    if (offset + ((end + 7) >> 3) > bytes.length) throw endsEarly();
    let value = bytes[offset]! >> this.#bitsUsed;
    for (let have = 8 - this.#bitsUsed, at = offset + 1; have < width; have += 8) value |= bytes[at++]! << have;
    this.#cursor.offset = offset + (end >> 3);
    this.#bitsUsed = end & 7;
    this.#packedLeft--;
    return value & (-1 >>> (32 - width));
  }

  #beginRun(): number {
    if (this.#width === 0) this.#repeatsLeft = 1 << 29;
    while (this.#repeatsLeft === 0 && this.#packedLeft === 0) {
      const header = this.#cursor.varint(MAX_HEADER_BYTES);
      if (header & 1) this.#packedLeft = (header >>> 1) * 8;
      else {
        this.#repeatsLeft = header >>> 1;
        this.#repeated = 0;
        for (let shift = 0; shift < this.#width; shift += 8) this.#repeated |= this.#cursor.byte() << shift;
      }
    }
    return this.next();
  }
}

/** The deprecated encoding of levels: no runs, and the highest bit first. */
export class BitPackedDecoder {
  readonly #bytes: Uint8Array;
  readonly #width: number;
  #bit = 0;

  constructor(bytes: Uint8Array, width: number) {
    this.#bytes = bytes;
    this.#width = width;
  }

  next(): number {
    let value = 0;
    for (let left = this.#width; left > 0; left--, this.#bit++) {
      value = (value << 1) | ((this.#bytes[this.#bit >>> 3]! >> (7 - (this.#bit & 7))) & 1);
    }
    return value;
  }
}

export function endsEarly(): ContentError {
  return damaged('a page has fewer values than it states');
}
