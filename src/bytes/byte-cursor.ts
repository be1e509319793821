/** Enough for 64 bits. */
const MAX_VARINT_BYTES = 10;
/** A varint of up to this many bytes is exact in a number. */
const SHORT_VARINT_BYTES = 7;

/** Reads bytes and varints: seven bits to a byte, the lowest first, and the high bit set on all but the last. */
export class ByteCursor {
  bytes: Buffer;
  offset = 0;
  readonly #invalid: () => Error;

  /** @param invalid The error for a varint that is too long, and for bytes that run out. */
  constructor(bytes: Buffer, invalid: () => Error) {
    this.bytes = bytes;
    this.#invalid = invalid;
  }

  byte(): number {
    if (this.offset >= this.bytes.length) this.refill();
    return this.bytes[this.offset++]!;
  }

  /** Within the bytes at hand. */
  skip(length: number): void {
    this.offset += length;
    if (this.offset > this.bytes.length) throw this.#invalid();
  }

  /** The bytes have run out. A stream overrides this, to go on to at least one more. */
  protected refill(): void {
    throw this.#invalid();
  }

  /** Rounded past 2^53. */
  varint(maxBytes = MAX_VARINT_BYTES): number {
    for (let index = 0, value = 0, factor = 1; index < maxBytes; index++, factor *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * factor;
      if (byte < 0x80) return value;
    }
    throw this.#invalid();
  }

  /** A varint whose lowest bit is its sign. That is taken off first, so that rounding cannot lose it. */
  zigzag(): number {
    const first = this.byte();
    const magnitude = first < 0x80 ? first >> 1 : ((first & 0x7f) >> 1) + 64 * this.varint(MAX_VARINT_BYTES - 1);
    return first & 1 ? -magnitude - 1 : magnitude;
  }

  /** Never rounded: a long one is a bigint. */
  exactVarint(maxBytes = MAX_VARINT_BYTES): number | bigint {
    let short = 0;
    for (let index = 0, factor = 1; index < SHORT_VARINT_BYTES; index++, factor *= 128) {
      const byte = this.byte();
      short += (byte & 0x7f) * factor;
      if (byte < 0x80) return short;
    }
    return this.#longVarint(BigInt(short), maxBytes);
  }

  #longVarint(long: bigint, maxBytes: number): bigint {
    for (let index = SHORT_VARINT_BYTES; index < maxBytes; index++) {
      const byte = this.byte();
      long |= BigInt(byte & 0x7f) << BigInt(7 * index);
      if (byte < 0x80) return long;
    }
    throw this.#invalid();
  }
}
