import { ByteCursor } from '../bytes/byte-cursor.ts';
import { blockTooLarge, type ContentError, damaged } from '../bytes/content-errors.ts';
import { WEIGHT_BYTES } from '../table/row-weight.ts';

const [VARINT, FIXED_64, DELIMITED, FIXED_32] = [0, 1, 2, 5];

/** A Protocol Buffers message, read by field number. Each call walks the bytes, so nothing is built that is not used. */
export class ProtobufMessage {
  readonly #cursor: ByteCursor;
  readonly #maxBytes: number;

  /** A repeated field is refused if it would take more memory than `maxBytes`. */
  constructor(bytes: Buffer, maxBytes: number) {
    this.#cursor = new ByteCursor(bytes, invalid);
    this.#maxBytes = maxBytes;
  }

  number(field: number): number | undefined {
    return this.numbers(field).at(-1);
  }

  /** Packed or not. */
  numbers(field: number): number[] {
    const values: number[] = [];
    this.#forEachValue(field, (wireType, end) => {
      if (wireType !== VARINT && wireType !== DELIMITED) throw invalid();
      while (this.#cursor.offset < end) this.#checkWeight(values.push(this.#cursor.varint()) * WEIGHT_BYTES.value);
    });
    if (!values.every(Number.isSafeInteger)) throw invalid();
    return values;
  }

  bytes(field: number): Buffer | undefined {
    return this.#delimited(field, (bytes) => bytes).at(-1);
  }

  strings(field: number): string[] {
    return this.#delimited(field, (bytes) => bytes.toString());
  }

  messages<T>(field: number, decode: (message: ProtobufMessage) => T): T[] {
    return this.#delimited(field, (bytes) => decode(new ProtobufMessage(bytes, this.#maxBytes)));
  }

  #delimited<T>(field: number, decode: (bytes: Buffer) => T): T[] {
    const values: T[] = [];
    this.#forEachValue(field, (wireType, end) => {
      if (wireType !== DELIMITED) throw invalid();
      this.#checkWeight(values.push(decode(this.#cursor.bytes.subarray(this.#cursor.offset, end))) * WEIGHT_BYTES.list);
    });
    return values;
  }

  /** `visit` is called with the cursor at the start of the value. */
  #forEachValue(field: number, visit: (wireType: number, end: number) => void): void {
    const cursor = this.#cursor;
    for (cursor.offset = 0; cursor.offset < cursor.bytes.length;) {
      const key = cursor.varint();
      const wireType = key % 8;
      const length = wireType === DELIMITED ? cursor.varint() : wireType === FIXED_64 ? 8 : 4;
      const start = cursor.offset;
      if (wireType === VARINT) cursor.varint();
      else if (wireType === DELIMITED || wireType === FIXED_64 || wireType === FIXED_32) cursor.skip(length);
      else throw invalid();
      if ((key - wireType) / 8 !== field) continue;
      const end = cursor.offset;
      cursor.offset = start;
      visit(wireType, end);
      cursor.offset = end;
    }
  }

  #checkWeight(bytes: number): void {
    if (bytes > this.#maxBytes) throw blockTooLarge('a footer, decoded,', this.#maxBytes);
  }
}

function invalid(): ContentError {
  return damaged('the metadata is not valid');
}
