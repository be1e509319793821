import { damaged } from '../../bytes/content-errors.ts';
import type { ByteStream } from './byte-stream.ts';

const MAX_RUN = 512;
const MAX_PATCHES = 31;
const MIN_REPEATS = 3;
const [SHORT_REPEAT, DIRECT, PATCHED_BASE] = [0, 1, 2];
/** By their five-bit code. */
const BIT_WIDTHS = [...Array.from({ length: 24 }, (_, code) => code + 1), 26, 28, 30, 32, 40, 48, 56, 64];

/**
 * Both versions of the run-length encoding of integers, a run at a time. A run is held as 64-bit integers, whose sums
 * wrap as the writer's did. Bits are moved through a view of their halves, low one first, which needs no bigints.
 */
export class IntegerRuns {
  readonly #stream: ByteStream;
  readonly #version: 1 | 2;
  readonly #isSigned: boolean;
  readonly #values = new BigInt64Array(MAX_RUN + MAX_PATCHES);
  readonly #halves = new Int32Array(this.#values.buffer);
  #count = 0;
  #index = 0;

  constructor(stream: ByteStream, version: 1 | 2, sign: 'signed' | 'unsigned') {
    this.#stream = stream;
    this.#version = version;
    this.#isSigned = sign === 'signed';
  }

  nextBigInt(): bigint {
    if (this.#index === this.#count) this.#readRun();
    return this.#values[this.#index++]!;
  }

  /** For what always fits a number in a sound file. */
  next(): number {
    if (this.#index === this.#count) this.#readRun();
    const low = this.#halves[2 * this.#index]!;
    const high = this.#halves[2 * this.#index++ + 1]!;
    if (high === low >> 31) return low;
    const value = high * 2 ** 32 + (low >>> 0);
    if (!Number.isSafeInteger(value)) throw damaged('an integer is too large for its type');
    return value;
  }

  nextLength(): number {
    const length = this.next();
    if (length < 0) throw damaged('a length is negative');
    return length;
  }

  #readRun(): void {
    const header = this.#stream.byte();
    this.#index = 0;
    if (this.#version === 1) return this.#readFirstVersionRun(header);
    const kind = header >> 6;
    if (kind === SHORT_REPEAT) {
      this.#count = (header & 7) + MIN_REPEATS;
      this.#unpack(0, 1, 8 * (((header >> 3) & 7) + 1), this.#isSigned);
      this.#values.fill(this.#values[0]!, 1, this.#count);
      return;
    }
    const widthCode = (header >> 1) & 31;
    this.#count = (((header & 1) << 8) | this.#stream.byte()) + 1;
    if (kind === DIRECT) this.#unpack(0, this.#count, BIT_WIDTHS[widthCode]!, this.#isSigned);
    else if (kind === PATCHED_BASE) this.#readPatchedRun(BIT_WIDTHS[widthCode]!);
    else this.#readDeltaRun(widthCode === 0 ? 0 : BIT_WIDTHS[widthCode]!);
  }

  #readFirstVersionRun(header: number): void {
    if (header >= 0x80) {
      this.#count = 0x100 - header;
      for (let index = 0; index < this.#count; index++) this.#readVarint(index, this.#isSigned);
      return;
    }
    this.#count = header + MIN_REPEATS;
    const step = BigInt((this.#stream.byte() << 24) >> 24);
    this.#readVarint(0, this.#isSigned);
    this.#continueBy(step);
  }

  #readDeltaRun(width: number): void {
    const values = this.#values;
    this.#readVarint(0, this.#isSigned);
    this.#readVarint(1, true);
    const firstStep = values[1]!;
    if (width === 0) return this.#continueBy(firstStep);
    // The later steps are stored without their sign, which is that of the first.
    this.#unpack(2, this.#count - 2, width, false);
    values[1] = values[0]! + firstStep;
    for (let index = 2; index < this.#count; index++) {
      values[index] = firstStep < 0n ? values[index - 1]! - values[index]! : values[index - 1]! + values[index]!;
    }
  }

  #continueBy(step: bigint): void {
    for (let index = 1; index < this.#count; index++) this.#values[index] = this.#values[index - 1]! + step;
  }

  /** Offsets from a base, with the high bits of the few large ones in a list of patches. */
  #readPatchedRun(width: number): void {
    const values = this.#values;
    const [third, fourth] = [this.#stream.byte(), this.#stream.byte()];
    const baseWidth = 8 * ((third >> 5) + 1);
    const patchWidth = BIT_WIDTHS[third & 31]!;
    const entryWidth = BIT_WIDTHS.find((fixed) => fixed >= patchWidth + (fourth >> 5) + 1);
    const patchCount = fourth & 31;
    if (entryWidth === undefined) throw damaged('a patch is wider than 64 bits');

    // The base's highest bit is its sign, and the rest its size.
    this.#unpack(0, 1, baseWidth, false);
    const size = BigInt.asUintN(baseWidth - 1, values[0]!);
    const base = size === values[0] ? size : -size;
    this.#unpack(0, this.#count, width, false);
    this.#unpack(MAX_RUN, patchCount, entryWidth, false);
    for (let patch = 0, index = 0; patch < patchCount; patch++) {
      const entry = BigInt.asUintN(64, values[MAX_RUN + patch]!);
      index += Number(entry >> BigInt(patchWidth));
      if (index >= this.#count) throw damaged('a patch lies outside its run');
      values[index]! |= BigInt.asUintN(patchWidth, entry) << BigInt(width);
    }
    for (let index = 0; index < this.#count; index++) values[index]! += base;
  }

  /** Values of a fixed width, the highest bit first, padded at the end to a whole byte. */
  #unpack(first: number, count: number, width: number, isZigzag: boolean): void {
    let byte = 0;
    let bitsInByte = 0;
    for (let index = first; index < first + count; index++) {
      let low = 0;
      let high = 0;
      for (let wanted = width; wanted > 0;) {
        if (bitsInByte === 0) {
          byte = this.#stream.byte();
          bitsInByte = 8;
        }
        const taken = Math.min(wanted, bitsInByte);
        bitsInByte -= taken;
        wanted -= taken;
        high = (high << taken) | (low >>> (32 - taken));
        low = (low << taken) | ((byte >> bitsInByte) & ((1 << taken) - 1));
      }
      this.#store(index, low, high, isZigzag);
    }
  }

  #readVarint(index: number, isZigzag: boolean): void {
    const value = this.#stream.exactVarint();
    if (typeof value === 'number') return this.#store(index, value | 0, (value / 2 ** 32) | 0, isZigzag);
    this.#values[index] = value;
    this.#store(index, this.#halves[2 * index]!, this.#halves[2 * index + 1]!, isZigzag);
  }

  #store(index: number, low: number, high: number, isZigzag: boolean): void {
    const sign = -(low & 1);
    this.#halves[2 * index] = isZigzag ? ((low >>> 1) | (high << 31)) ^ sign : low;
    this.#halves[2 * index + 1] = isZigzag ? (high >>> 1) ^ sign : high;
  }
}
