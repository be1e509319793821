import { types } from 'node:util';
import { GrowableBuffer } from '../../bytes/growable-buffer.ts';
import { MAX_BYTES_PER_CHARACTER, MAX_NUMBER_BYTES, writeNumber, writeString } from './json-scalars.ts';
import { standInFor } from '../../table/json-stand-ins.ts';

const INITIAL_BYTES = 64 * 1024;
/** A buffer that one huge batch has grown past this is let go. */
const MAX_KEPT_BYTES = 8 * 1024 * 1024;
/** From about here, the calls into the engine cost less than a loop over the characters. */
const LONG_STRING_CHARACTERS = 128;
/** A cycle goes deeper than any limit, so shallow records need not pay for the search. */
const CYCLE_SEARCH_DEPTH = 16;
const MAX_KNOWN_KEYS = 256;

const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;
const [LINE_FEED, QUOTE, COMMA, COLON] = [0x0a, 0x22, 0x2c, 0x3a];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** `JSON.isRawJSON` came with Node 21. */
const isRawJson = (JSON as { isRawJSON?: (value: unknown) => boolean }).isRawJSON ?? ((): boolean => false);

/** A key as it is written, `"key":`, packed so that it is copied four bytes at a time. */
interface KnownKey {
  readonly key: string;
  readonly words: readonly number[];
  readonly byteLength: number;
}

/**
 * `JSON.stringify`, but with bigints, bytes and collections, and straight into a buffer that is used again: that saves
 * a string for each record, joining them, and the conversion to UTF-8.
 */
export class JsonWriter {
  /** Whether it has ever written `null` for a number that JSON does not have. */
  hasLostNumber = false;
  readonly #output = new GrowableBuffer(INITIAL_BYTES);
  /** The keys of the first line since `clear`, in the order of writing. Most lines have the same. */
  readonly #knownKeys: KnownKey[] = [];
  #keyIndex = 0;
  #isFirstLine = true;
  readonly #deepAncestors = new Set<object>();

  clear(): void {
    this.#output.length = 0;
    this.#isFirstLine = true;
    this.#deepAncestors.clear();
    if (this.#output.bytes.length > MAX_KEPT_BYTES) this.#output.resize(INITIAL_BYTES);
  }

  /** Valid until the next write. */
  written(): Buffer {
    return this.#output.written();
  }

  /** One value alone, in place of all that was written. */
  textOf(value: unknown): string {
    this.clear();
    this.writeLine(value);
    return this.#output.bytes.toString('utf8', 0, this.#output.length - 1);
  }

  /** The same, but what JSON has as a string, such as a date, a decimal or a URL, is its text without the quotes. */
  unquotedTextOf(value: unknown): string {
    const text = this.textOf(value);
    return text.startsWith('"') ? (JSON.parse(text) as string) : text;
  }

  writeLine(value: unknown): void {
    this.#keyIndex = 0;
    if (!this.#writeValue(value, '', 0)) throw new TypeError('JSON has no such value');
    this.#output.writeByte(LINE_FEED);
    this.#isFirstLine = false;
  }

  /** False, with nothing written, for what JSON leaves out: undefined, a function, a symbol. */
  #writeValue(value: unknown, key: string | number, depth: number): boolean {
    if ((typeof value === 'object' && value !== null) || typeof value === 'function') {
      const { toJSON } = value as { toJSON?: unknown };
      // A Buffer's own JSON is a list of numbers.
      if (typeof toJSON === 'function' && !ArrayBuffer.isView(value)) value = toJSON.call(value, String(key));
      if (typeof value === 'object' && value !== null) {
        this.#writeComposite(value, depth);
        return true;
      }
    }
    if (typeof value === 'string') this.#writeString(value);
    else if (typeof value === 'number') this.#writeNumber(value);
    else if (typeof value === 'boolean') this.#output.writeAscii(value ? 'true' : 'false');
    else if (typeof value === 'bigint') this.#output.writeAscii(value.toString());
    else if (value === null) this.#output.writeAscii('null');
    else return false;
    return true;
  }

  #writeComposite(value: object, depth: number): void {
    if (depth >= CYCLE_SEARCH_DEPTH) {
      if (this.#deepAncestors.has(value)) throw new TypeError('it contains itself');
      this.#deepAncestors.add(value);
    }
    if (Array.isArray(value)) this.#writeArray(value, depth + 1);
    else if (value.constructor === Object) this.#writeObject(value, depth + 1);
    else this.#writeInstance(value, depth + 1);
    if (depth >= CYCLE_SEARCH_DEPTH) this.#deepAncestors.delete(value);
  }

  #writeInstance(value: object, depth: number): void {
    if (types.isBigIntObject(value)) return this.#output.writeAscii(BigInt.prototype.toString.call(value));
    if (types.isBoxedPrimitive(value) || isRawJson(value)) return this.#output.writeUtf8(JSON.stringify(value));
    const standIn = standInFor(value) ?? value;
    if (typeof standIn === 'string') this.#writeString(standIn);
    else if (Array.isArray(standIn)) this.#writeArray(standIn, depth);
    else this.#writeObject(standIn, depth);
  }

  #writeArray(array: readonly unknown[], depth: number): void {
    this.#output.writeByte(OPEN_ARRAY);
    for (let i = 0, count = array.length; i < count; i++) {
      if (i > 0) this.#output.writeByte(COMMA);
      if (!this.#writeValue(array[i], i, depth)) this.#output.writeAscii('null');
    }
    this.#output.writeByte(CLOSE_ARRAY);
  }

  #writeObject(object: object, depth: number): void {
    const start = this.#output.length;
    // In exactly this form, V8 reads keys and values from the object's layout, with no look-up and no array of keys.
    for (const key in object) {
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
      const value = (object as Record<string, unknown>)[key];
      const memberStart = this.#output.length;
      // Every write leaves room for this byte.
      this.#output.bytes[this.#output.length++] = memberStart === start ? OPEN_OBJECT : COMMA;
      this.#writeKey(key);
      if (typeof value === 'string') this.#writeString(value);
      else if (typeof value === 'number') this.#writeNumber(value);
      else if (!this.#writeValue(value, key, depth)) this.#output.length = memberStart;
    }
    if (this.#output.length === start) this.#output.writeByte(OPEN_OBJECT);
    this.#output.writeByte(CLOSE_OBJECT);
  }

  #writeKey(key: string): void {
    const known = this.#knownKeys[this.#keyIndex++];
    if (known === undefined || known.key !== key) return this.#writeNewKey(key);
    this.#output.reserve(known.byteLength);
    const { view, length } = this.#output;
    const { words } = known;
    for (let i = 0; i < words.length; i++) view.setInt32(length + 4 * i, words[i]!, true);
    this.#output.length = length + known.byteLength;
  }

  #writeNewKey(key: string): void {
    const start = this.#output.length;
    this.#writeString(key);
    this.#output.writeByte(COLON);
    if (!this.#isFirstLine || this.#keyIndex > MAX_KNOWN_KEYS) return;
    const words: number[] = [];
    for (let at = start; at < this.#output.length; at += 4) words.push(this.#output.view.getInt32(at, true));
    this.#knownKeys[this.#keyIndex - 1] = { key, words, byteLength: this.#output.length - start };
  }

  #writeString(text: string): void {
    if (text.length >= LONG_STRING_CHARACTERS) return this.#writeLongString(text);
    const bytes = this.#output.reserve(text.length * MAX_BYTES_PER_CHARACTER + 2);
    this.#output.length = writeString(bytes, this.#output.length, text);
  }

  #writeLongString(text: string): void {
    if (NEEDS_ESCAPE.test(text)) return this.#output.writeUtf8(JSON.stringify(text));
    this.#output.writeByte(QUOTE);
    this.#output.writeUtf8(text);
    this.#output.writeByte(QUOTE);
  }

  #writeNumber(value: number): void {
    if (!Number.isFinite(value)) this.hasLostNumber = true;
    this.#output.length = writeNumber(this.#output.reserve(MAX_NUMBER_BYTES), this.#output.length, value);
  }
}
