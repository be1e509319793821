import { blockTooLarge } from '../bytes/content-errors.ts';

/** About what each takes on the heap, besides its contents. */
export const WEIGHT_BYTES = { value: 32, object: 64, list: 192, bytes: 192, column: 1024 } as const;

/**
 * Estimates the memory of the rows being built. A few bytes of a file can stand for a billion list elements, or for the
 * same long string in every row, so neither a block's size nor a count of rows bounds it.
 */
export class RowWeight {
  #rowBytes = 0;
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  add(bytes: number): void {
    this.#rowBytes += bytes;
    if (this.#rowBytes > this.#maxBytes) throw blockTooLarge('one row, decoded,', this.#maxBytes);
  }

  /** For a value that is not a list or a struct. */
  addValue(value: unknown): void {
    if (typeof value === 'string') this.add(value.length);
    else if (value instanceof Uint8Array) this.add(WEIGHT_BYTES.bytes + value.length);
  }

  /** Gives the weight of the row in hand, and begins the next. */
  endRow(): number {
    const bytes = this.#rowBytes;
    this.#rowBytes = 0;
    return bytes;
  }
}
