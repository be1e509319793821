import { recordMaker, type RecordMaker } from '../../table/record-maker.ts';

const MAX_KEYS = 100;
/** A number of this many digits is exact in a double, and so dividing it by a power of ten rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const NO_MATCH = -1;
const WORD_BYTES = 4;

const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const BACKSLASH = 0x5c;
const OPENING_BRACE = 0x7b;
const CLOSING_BRACE = 0x7d;

/**
 * Parses objects that have the same keys in the same order, and no nesting, several times as fast as `JSON.parse`, which
 * has to look every key up. It takes a strict subset of JSON, and leaves everything else to `JSON.parse`.
 *
 * It scans the UTF-8 of a text, which is faster than its characters, and cuts the values out of the text.
 */
export class JsonShape {
  /** Where the last match ends, in characters and in bytes. */
  end = 0;
  byteEnd = 0;
  #text = '';
  #bytes: Buffer = Buffer.alloc(0);
  /** Of all the memory that `bytes` lies in, from `byteOffset` on. Messages mostly share it. */
  #view = new DataView<ArrayBufferLike>(new ArrayBuffer(0));
  #byteOffset = 0;
  /** How many more bytes than characters lie before the place in hand. */
  #skew = 0;
  readonly #signature: string;
  /** Each key with its quotes and colon is a label. These are their words in a row; a label's last two may overlap. */
  readonly #words: Int32Array;
  readonly #labelLengths: Int32Array;
  readonly #labelSkews: Int32Array;
  readonly #values: unknown[];
  readonly #makeRecord: RecordMaker<unknown>;

  /** The shape of a record, if it has one. `current` is kept where it fits, since its code is optimized by now. */
  static of(record: unknown, current?: JsonShape): JsonShape | undefined {
    if (typeof record !== 'object' || record === null || Array.isArray(record)) return undefined;
    const keys = Object.keys(record);
    // The label of an empty key is shorter than a word.
    if (keys.length === 0 || keys.length > MAX_KEYS || keys.includes('')) return undefined;
    if (Object.values(record).some((value) => typeof value === 'object' && value !== null)) return undefined;
    const labels = keys.map((key) => `${JSON.stringify(key)}:`);
    return current && current.#signature === labels.join('') ? current : new JsonShape(keys, labels);
  }

  private constructor(keys: readonly string[], labels: readonly string[]) {
    const encoded = labels.map((label) => Buffer.from(label));
    this.#signature = labels.join('');
    this.#words = Int32Array.from(encoded.flatMap(wordsOf));
    this.#labelLengths = Int32Array.from(encoded, ({ length }) => length);
    this.#labelSkews = Int32Array.from(encoded, ({ length }, index) => length - labels[index]!.length);
    this.#values = keys.map(() => null);
    this.#makeRecord = recordMaker(keys);
  }

  /** Sets what `parse` reads. */
  open(text: string, utf8: Buffer): void {
    this.#text = text;
    this.#bytes = utf8;
    this.#byteOffset = utf8.byteOffset;
    if (this.#view.buffer !== utf8.buffer) this.#view = new DataView(utf8.buffer);
  }

  /** `undefined` unless an object of this shape starts at that place, which is given in characters and in bytes. */
  parse(start: number, byteStart: number): Record<string, unknown> | undefined {
    const bytes = this.#bytes;
    const view = this.#view;
    const byteOffset = this.#byteOffset;
    const words = this.#words;
    const labelLengths = this.#labelLengths;
    const labelSkews = this.#labelSkews;
    let at = byteStart;
    let word = 0;
    this.#skew = byteStart - start;
    for (let index = 0; index < labelLengths.length; index++) {
      if (bytes[at++] !== (index === 0 ? OPENING_BRACE : COMMA)) return undefined;
      if (bytes[at] === SPACE) at++;
      const labelEnd = at + labelLengths[index]!;
      if (labelEnd >= bytes.length) return undefined;
      for (; at < labelEnd - WORD_BYTES; at += WORD_BYTES) {
        if (view.getInt32(byteOffset + at, true) !== words[word++]) return undefined;
      }
      if (view.getInt32(byteOffset + labelEnd - WORD_BYTES, true) !== words[word++]) return undefined;
      this.#skew += labelSkews[index]!;
      at = labelEnd;
      let first = bytes[at]!;
      if (first === SPACE) first = bytes[++at] ?? 0;
      if (first === QUOTE) at = this.#readString(at, index);
      else at = first <= NINE ? this.#readNumber(at, index) : this.#readLiteral(at, index);
      if (at === NO_MATCH) return undefined;
    }
    if (bytes[at++] !== CLOSING_BRACE) return undefined;
    this.byteEnd = at;
    this.end = at - this.#skew;
    return this.#makeRecord(this.#values);
  }

  #readString(start: number, index: number): number {
    const bytes = this.#bytes;
    const from = start - this.#skew;
    let hasEscapes = false;
    for (let at = start + 1; at < bytes.length; at++) {
      const code = bytes[at]!;
      if (code === QUOTE) {
        if (hasEscapes) return this.#readEscapedString(from, at + 1, index);
        this.#values[index] = this.#text.slice(from + 1, at - this.#skew);
        return at + 1;
      }
      if (code < SPACE) break;
      if (code === BACKSLASH) {
        hasEscapes = true;
        at++;
      } else if (code >= 0xc0) {
        // The first byte of two, or of three, or of four that make two characters.
        this.#skew += code < 0xe0 ? 1 : 2;
      }
    }
    return NO_MATCH;
  }

  #readEscapedString(from: number, byteEnd: number, index: number): number {
    try {
      this.#values[index] = JSON.parse(this.#text.slice(from, byteEnd - this.#skew));
      return byteEnd;
    } catch {
      return NO_MATCH;
    }
  }

  /** Stops before an exponent, which then fails the match. */
  #readNumber(start: number, index: number): number {
    const bytes = this.#bytes;
    const isNegative = bytes[start] === MINUS;
    const firstDigit = isNegative ? start + 1 : start;
    let at = firstDigit;
    let digits = 0;
    let code = bytes[at] ?? 0;
    for (; code >= ZERO && code <= NINE; code = bytes[++at] ?? 0) digits = digits * 10 + (code - ZERO);
    const wholeLength = at - firstDigit;
    if (wholeLength === 0 || (wholeLength > 1 && bytes[firstDigit] === ZERO)) return NO_MATCH;
    let fractionLength = 0;
    if (code === DOT) {
      for (code = bytes[++at] ?? 0; code >= ZERO && code <= NINE; code = bytes[++at] ?? 0) {
        digits = digits * 10 + (code - ZERO);
        fractionLength++;
      }
      if (fractionLength === 0) return NO_MATCH;
    }
    if (wholeLength + fractionLength > EXACT_DIGITS) {
      const spelled = this.#text.slice(start - this.#skew, at - this.#skew);
      const value = Number(spelled);
      this.#values[index] = fractionLength > 0 || Number.isSafeInteger(value) ? value : BigInt(spelled);
    } else {
      const value = fractionLength > 0 ? digits / POWERS_OF_TEN[fractionLength]! : digits;
      this.#values[index] = isNegative ? -value : value;
    }
    return at;
  }

  #readLiteral(start: number, index: number): number {
    const text = this.#text;
    const from = start - this.#skew;
    const value = text.startsWith('true', from) ? true : text.startsWith('false', from) ? false : null;
    if (value === null && !text.startsWith('null', from)) return NO_MATCH;
    this.#values[index] = value;
    return start + (value === false ? 5 : 4);
  }
}

function wordsOf(label: Buffer): number[] {
  return Array.from({ length: Math.ceil(label.length / WORD_BYTES) }, (_, index) =>
    label.readInt32LE(Math.min(index * WORD_BYTES, label.length - WORD_BYTES)),
  );
}
