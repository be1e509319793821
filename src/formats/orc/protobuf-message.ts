import { blockTooLarge, type ContentError, damaged } from '../../bytes/content-errors.ts';
import { WEIGHT_BYTES } from '../../table/row-weight.ts';

const [VARINT, FIXED_64, DELIMITED, FIXED_32] = [0, 1, 2, 5];
const MAX_VARINT_BYTES = 10;

/** A Protocol Buffers message, read by field number. Each call walks the bytes, so nothing is built that is not used. */
export class ProtobufMessage {
  readonly #bytes: Buffer;
  readonly #maxBytes: number;
  #offset = 0;

  /** A repeated field is refused if it would take more memory than `maxBytes`. */
  constructor(bytes: Buffer, maxBytes: number) {
    this.#bytes = bytes;
    this.#maxBytes = maxBytes;
  }

  number(field: number): number | undefined {
    return this.numbers(field).at(-1);
  }

  /** Packed or not. */
  numbers(field: number): number[] {
    const values: number[] = [];
    this.#each(field, (wireType, end) => {
      if (wireType !== VARINT && wireType !== DELIMITED) throw invalid();
      while (this.#offset < end) this.#checkWeight(values.push(this.#varint()) * WEIGHT_BYTES.value);
    });
    if (!values.every(Number.isSafeInteger)) throw invalid();
    return values;
  }

  strings(field: number): string[] {
    return this.#delimited(field, (bytes) => bytes.toString());
  }

  messages<T>(field: number, decode: (message: ProtobufMessage) => T): T[] {
    return this.#delimited(field, (bytes) => decode(new ProtobufMessage(bytes, this.#maxBytes)));
  }

  #delimited<T>(field: number, decode: (bytes: Buffer) => T): T[] {
    const values: T[] = [];
    this.#each(field, (wireType, end) => {
      if (wireType !== DELIMITED) throw invalid();
      this.#checkWeight(values.push(decode(this.#bytes.subarray(this.#offset, end))) * WEIGHT_BYTES.list);
    });
    return values;
  }

  /** `visit` is called with the offset at the start of the value. */
  #each(field: number, visit: (wireType: number, end: number) => void): void {
    for (this.#offset = 0; this.#offset < this.#bytes.length;) {
      const key = this.#varint();
      const wireType = key % 8;
      const length = this.#lengthOfValue(wireType);
      const end = this.#offset + length;
      if (end > this.#bytes.length) throw invalid();
      if ((key - wireType) / 8 === field) visit(wireType, end);
      this.#offset = end;
    }
  }

  #lengthOfValue(wireType: number): number {
    if (wireType === DELIMITED) return this.#varint();
    if (wireType === FIXED_64 || wireType === FIXED_32) return wireType === FIXED_64 ? 8 : 4;
    if (wireType !== VARINT) throw invalid();
    let length = 1;
    while (this.#bytes[this.#offset + length - 1]! >= 0x80) length++;
    return length;
  }

  #varint(): number {
    for (let index = 0, value = 0, factor = 1; index < MAX_VARINT_BYTES; index++, factor *= 128) {
      const byte = this.#bytes[this.#offset++];
      if (byte === undefined) break;
      value += (byte & 0x7f) * factor;
      if (byte < 0x80) return value;
    }
    throw invalid();
  }

  #checkWeight(bytes: number): void {
    if (bytes > this.#maxBytes) throw blockTooLarge('a footer, decoded,', this.#maxBytes);
  }
}

function invalid(): ContentError {
  return damaged('the metadata is not valid');
}
