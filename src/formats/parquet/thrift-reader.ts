import { ByteCursor } from '../../bytes/byte-cursor.ts';
import { type ContentError, damaged } from '../../bytes/content-errors.ts';

const [STOP, TRUE, FALSE, BYTE, I16, I64, DOUBLE] = [0, 1, 2, 3, 4, 6, 7];
const [BINARY, LIST, SET, MAP, STRUCT] = [8, 9, 10, 11, 12];
/** Parquet's own structures are less than ten deep. */
const MAX_DEPTH = 32;

/**
 * Walks Thrift's compact protocol without building anything. hyparquet's reader takes memory for whatever length a list
 * claims, and builds every row group's statistics at once, so it is given only bytes that have been walked here.
 */
export class ThriftReader {
  /** How many values have been passed. */
  valueCount = 0;
  readonly #cursor: ByteCursor;
  /** Of the value that comes next. */
  #type = STRUCT;
  #depth = 0;

  /** A struct must begin at the offset. */
  constructor(bytes: Buffer, offset: number) {
    this.#cursor = new ByteCursor(bytes, invalid);
    this.#cursor.offset = offset;
  }

  get offset(): number {
    return this.#cursor.offset;
  }

  /** A field that `visit` does not read is skipped. */
  struct(visit: (id: number) => void): void {
    this.#enter(this.#type === STRUCT);
    for (let id = 0, header = this.#cursor.byte(); (header & 15) !== STOP; header = this.#cursor.byte()) {
      id = header >> 4 ? id + (header >> 4) : this.#cursor.zigzag();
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
    const header = this.#cursor.byte();
    for (let left = header >> 4 === 15 ? this.#cursor.varint() : header >> 4; left > 0; left--) {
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
    return this.#cursor.zigzag();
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
    else if (type === BINARY) this.#cursor.skip(this.#cursor.varint());
    else if (type === BYTE || type === DOUBLE) this.#cursor.skip(type === BYTE ? 1 : 8);
    else if (type !== TRUE && type !== FALSE) this.integer();
  }

  #skipMap(): void {
    this.#enter(true);
    const size = this.#cursor.varint();
    const types = size > 0 ? this.#cursor.byte() : 0;
    for (let index = 0; index < 2 * size; index++) {
      this.#type = elementType(index % 2 ? types & 15 : types >> 4);
      this.skip();
    }
    this.#depth--;
  }

  #enter(isExpected: boolean): void {
    if (!isExpected || ++this.#depth > MAX_DEPTH) throw invalid();
  }
}

/** In a collection a boolean takes a byte, where a field has it in its header. */
function elementType(type: number): number {
  return type === TRUE || type === FALSE ? BYTE : type;
}

function invalid(): ContentError {
  return damaged('the metadata is not valid');
}
