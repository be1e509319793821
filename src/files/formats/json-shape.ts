import { CR, LF } from './line-ends.ts';
import { recordMaker, type RecordMaker } from './record-maker.ts';

const MAX_KEYS = 100;
/** A number of this many digits is exact in a double, and so dividing it by a power of ten rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const NO_MATCH = -1;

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
 * Parses lines that have the same keys in the same order, and no nesting, about twice as fast as `JSON.parse`, which
 * has to look every key up. It takes a strict subset of JSON, and leaves every other line to `JSON.parse`.
 */
export class JsonShape {
  /** Where the line after the last match starts. */
  nextLine = 0;
  private readonly signature: string;
  /** Each key with its quotes and colon, one after the other; `labelEnds` says where each ends. */
  private readonly labels: Uint16Array;
  private readonly labelEnds: Int32Array;
  private readonly values: unknown[];
  private readonly makeRecord: RecordMaker<unknown>;

  /** The shape of a record, if it has one. `current` is kept where it fits, since its code is optimized by now. */
  static of(record: unknown, current?: JsonShape): JsonShape | undefined {
    if (typeof record !== 'object' || record === null || Array.isArray(record)) return undefined;
    const keys = Object.keys(record);
    if (keys.length === 0 || keys.length > MAX_KEYS) return undefined;
    if (Object.values(record).some((value) => typeof value === 'object' && value !== null)) return undefined;
    const labels = keys.map((key) => `${JSON.stringify(key)}:`);
    return current?.signature === labels.join('') ? current : new JsonShape(keys, labels);
  }

  private constructor(keys: readonly string[], labels: readonly string[]) {
    const signature = labels.join('');
    let end = 0;
    this.signature = signature;
    this.labels = Uint16Array.from({ length: signature.length }, (_, at) => signature.charCodeAt(at));
    this.labelEnds = Int32Array.from(labels, (label) => (end += label.length));
    this.values = keys.map(() => null);
    this.makeRecord = recordMaker(keys);
  }

  /** `undefined` unless the line at `start` has this shape and a line end. */
  parseLine(text: string, start: number): Record<string, unknown> | undefined {
    const { labels, labelEnds } = this;
    let at = start;
    let labelAt = 0;
    for (let index = 0; index < labelEnds.length; index++) {
      if (text.charCodeAt(at++) !== (index === 0 ? OPENING_BRACE : COMMA)) return undefined;
      if (text.charCodeAt(at) === SPACE) at++;
      for (const labelEnd = labelEnds[index]!; labelAt < labelEnd; labelAt++) {
        if (text.charCodeAt(at++) !== labels[labelAt]) return undefined;
      }
      let first = text.charCodeAt(at);
      if (first === SPACE) first = text.charCodeAt(++at);
      if (first === QUOTE) at = this.readString(text, at, index);
      else at = first <= NINE ? this.readNumber(text, at, index) : this.readLiteral(text, at, index);
      if (at === NO_MATCH) return undefined;
    }
    if (text.charCodeAt(at++) !== CLOSING_BRACE) return undefined;
    if (text.charCodeAt(at) === CR) at++;
    if (text.charCodeAt(at) !== LF) return undefined;
    this.nextLine = at + 1;
    return this.makeRecord(this.values);
  }

  private readString(text: string, start: number, index: number): number {
    let hasEscapes = false;
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        if (hasEscapes) return this.readEscapedString(text, start, at + 1, index);
        this.values[index] = text.slice(start + 1, at);
        return at + 1;
      }
      if (code < SPACE) break;
      if (code === BACKSLASH) {
        hasEscapes = true;
        at++;
      }
    }
    return NO_MATCH;
  }

  private readEscapedString(text: string, start: number, end: number, index: number): number {
    try {
      this.values[index] = JSON.parse(text.slice(start, end));
      return end;
    } catch {
      return NO_MATCH;
    }
  }

  /** Stops before an exponent, which then fails the match. */
  private readNumber(text: string, start: number, index: number): number {
    const isNegative = text.charCodeAt(start) === MINUS;
    const firstDigit = isNegative ? start + 1 : start;
    let at = firstDigit;
    let digits = 0;
    let code = text.charCodeAt(at);
    for (; code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) digits = digits * 10 + (code - ZERO);
    const wholeLength = at - firstDigit;
    if (wholeLength === 0 || (wholeLength > 1 && text.charCodeAt(firstDigit) === ZERO)) return NO_MATCH;
    let fractionLength = 0;
    if (code === DOT) {
      for (code = text.charCodeAt(++at); code >= ZERO && code <= NINE; code = text.charCodeAt(++at)) {
        digits = digits * 10 + (code - ZERO);
        fractionLength++;
      }
      if (fractionLength === 0) return NO_MATCH;
    }
    if (wholeLength + fractionLength > EXACT_DIGITS) {
      const spelled = text.slice(start, at);
      const value = Number(spelled);
      this.values[index] = fractionLength > 0 || Number.isSafeInteger(value) ? value : BigInt(spelled);
    } else {
      const value = fractionLength > 0 ? digits / POWERS_OF_TEN[fractionLength]! : digits;
      this.values[index] = isNegative ? -value : value;
    }
    return at;
  }

  private readLiteral(text: string, start: number, index: number): number {
    const value = text.startsWith('true', start) ? true : text.startsWith('false', start) ? false : null;
    if (value === null && !text.startsWith('null', start)) return NO_MATCH;
    this.values[index] = value;
    return start + (value === false ? 5 : 4);
  }
}
