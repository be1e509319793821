import { type ContentError, damaged } from '../../bytes/content-errors.ts';

const [STOP, TRUE, FALSE, BYTE, I16, I64, DOUBLE] = [0, 1, 2, 3, 4, 6, 7];
const [BINARY, LIST, SET, MAP, STRUCT] = [8, 9, 10, 11, 12];
/** Parquet's own structures are less than ten deep. */
const MAX_DEPTH = 32;
const MAX_VARINT_BYTES = 10;

/**
 * Walks Thrift's compact protocol without building anything. hyparquet's reader takes memory for whatever length a list
 * claims, and builds every row group's statistics at once, so it is given only bytes that have been walked here.
 */
export class ThriftReader {
  offset: number;
  /** How many values have been passed. */
  valueCount = 0;
  readonly #bytes: Uint8Array;
  /** Of the value that comes next. */
  #type = STRUCT;
  #depth = 0;

  /** A struct must begin at the offset. */
  constructor(bytes: Uint8Array, offset: number) {
    this.#bytes = bytes;
    this.offset = offset;
  }

  /** A field that `visit` does not read is skipped. */
  struct(visit: (id: number) => void): void {
    this.#enter(this.#type === STRUCT);
    for (let id = 0, header = this.#byte(); (header & 15) !== STOP; header = this.#byte()) {
      id = header >> 4 ? id + (header >> 4) : this.#zigzag();
      this.#type = header & 15;
      const start = this.offset;
      visit(id);
      if (this.offset === start) this.skip();
    }
    this.#depth--;
  }

  /** `visit` must read or skip the element. */
  list(visit: () => void): void {
    this.#enter(this.#type === LIST || this.#type === SET);
    const header = this.#byte();
    for (let left = header >> 4 === 15 ? this.#varint() : header >> 4; left > 0; left--) {
      this.#type = elementType(header & 15);
      visit();
    }
    this.#depth--;
  }

  /** Every integer that is read here is a count, a size, an offset or the number of a name. */
  natural(): number {
    const value = this.integer();
    if (value < 0 || !Number.isSafeInteger(value)) throw invalid();
    return value;
  }

  integer(): number {
    if (this.#type < I16 || this.#type > I64) throw invalid();
    return this.#zigzag();
  }

  boolean(): boolean {
    return this.#type === TRUE;
  }

  skip(): void {
    const type = this.#type;
    this.valueCount++;
    if (type === STRUCT) this.struct(() => {});
    else if (type === LIST || type === SET) this.list(() => this.skip());
    else if (type === MAP) this.#skipMap();
    else if (type === BINARY) this.#pass(this.#varint());
    else if (type === BYTE || type === DOUBLE) this.#pass(type === BYTE ? 1 : 8);
    else if (type !== TRUE && type !== FALSE) this.integer();
  }

  #skipMap(): void {
    this.#enter(true);
    const size = this.#varint();
    const types = size > 0 ? this.#byte() : 0;
    for (let index = 0; index < 2 * size; index++) {
      this.#type = elementType(index % 2 ? types & 15 : types >> 4);
      this.skip();
    }
    this.#depth--;
  }

  #enter(isExpected: boolean): void {
    if (!isExpected || ++this.#depth > MAX_DEPTH) throw invalid();
  }

  #pass(length: number): void {
    this.offset += length;
    if (this.offset > this.#bytes.length) throw invalid();
  }

  #byte(): number {
    this.#pass(1);
    return this.#bytes[this.offset - 1]!;
  }

  #varint(): number {
    for (let index = 0, value = 0, factor = 1; index < MAX_VARINT_BYTES; index++, factor *= 128) {
      const byte = this.#byte();
      value += (byte & 0x7f) * factor;
      if (byte < 0x80) return value;
    }
    throw invalid();
  }

  #zigzag(): number {
    const value = this.#varint();
    return value % 2 ? -(value + 1) / 2 : value / 2;
  }
}

/** In a collection a boolean takes a byte, where a field has it in its header. */
function elementType(type: number): number {
  return type === TRUE || type === FALSE ? BYTE : type;
}

function invalid(): ContentError {
  return damaged('the metadata is not valid');
}
