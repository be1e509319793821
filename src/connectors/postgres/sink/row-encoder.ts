import { messageOf } from '../../../../actors/contracts/errors.ts';
import { GrowableBuffer } from '../../../bytes/growable-buffer.ts';
import { MAX_NUMBER_BYTES, writeNumber } from '../../../formats/json/json-scalars.ts';
import { ABSENT_FIELD, BACKSLASH, escapeField, LINE_FEED, NULL_FIELD, type Rows, TAB } from './copy-text.ts';
import { ALL_VALUES, type SureValues, sureValuesOf } from './sure-values.ts';
import type { Column } from './target-table.ts';
import { takesStringsAsTheyAre, type ValueText } from './value-text.ts';

const INITIAL_BYTES = 64 * 1024;
/** From about here, the calls into the engine cost less than a loop over the characters. */
const LONG_STRING_CHARACTERS = 96;
const NOT_TEXT = /\0|\p{Surrogate}/u;

/** Values of one column that its type may refuse, with the line of each. */
export interface Doubts {
  readonly column: string;
  readonly texts: string[];
  readonly lines: number[];
}

export interface EncodedRows extends Rows {
  readonly doubts: readonly Doubts[];
}

interface Slot extends SureValues, Doubts {
  readonly definition: Column;
  readonly isKey: boolean;
  readonly takesStrings: boolean;
}

/** A value that has no form in its column. The message has no full stop. */
export class UnfitValue extends Error {}

/** Writes records as lines of COPY text with a fixed list of columns, straight into a buffer. */
export class RowEncoder {
  readonly columns: readonly string[];
  #lineCount = 0;
  #isSparse = false;
  readonly #output = new GrowableBuffer(INITIAL_BYTES);
  readonly #slots: readonly Slot[];
  readonly #known: ReadonlySet<string>;
  readonly #valueText: ValueText;

  constructor(columns: readonly Column[], key: readonly string[], valueText: ValueText, notesDoubts: boolean) {
    this.columns = columns.map(({ name }) => name);
    this.#known = new Set(this.columns);
    this.#valueText = valueText;
    this.#slots = columns.map((definition) => {
      const { numbersBelow, takesFractions, textsUpTo, hasText } = notesDoubts ? sureValuesOf(definition) : ALL_VALUES;
      const [column, takesStrings] = [definition.name, takesStringsAsTheyAre(definition)];
      const isKey = key.includes(column);
      return {
        numbersBelow,
        takesFractions,
        textsUpTo,
        hasText,
        definition,
        column,
        isKey,
        takesStrings,
        texts: [],
        lines: [],
      };
    });
  }

  get byteLength(): number {
    return this.#output.length;
  }

  /** False if the record has a field that is not among the columns. Then, and when it throws, nothing is written. */
  add(record: Record<string, unknown>): boolean {
    const start = this.#output.length;
    try {
      if (!this.#writeInOrder(record)) {
        this.#rewind(start);
        if (!this.#writeInAnyOrder(record)) return false;
      }
    } catch (error) {
      this.#rewind(start);
      throw error;
    }
    // The last field's tab becomes the line's end.
    if (this.#slots.length === 0) this.#output.writeByte(LINE_FEED);
    else this.#output.bytes[this.#output.length - 1] = LINE_FEED;
    this.#lineCount++;
    return true;
  }

  /** The lines so far, which it then forgets. */
  take(): EncodedRows {
    const columns = this.columns;
    const isSparse = this.#isSparse;
    const data = Buffer.from(this.#output.written());
    const doubts = this.#slots
      .filter(({ texts }) => texts.length > 0)
      .map(({ column, texts, lines }) => ({ column, texts: texts.splice(0), lines: lines.splice(0) }));
    this.#output.length = this.#lineCount = 0;
    this.#isSparse = false;
    return { columns, data, isSparse, doubts };
  }

  #writeInOrder(record: Record<string, unknown>): boolean {
    const slots = this.#slots;
    let count = 0;
    // In exactly this form, V8 reads keys and values from the object's layout, with no look-up and no array of keys.
    for (const field in record) {
      if (!Object.prototype.hasOwnProperty.call(record, field)) continue;
      const slot = slots[count++];
      if (slot === undefined || slot.column !== field) return false;
      this.#writeField(record[field], slot);
    }
    return count === slots.length;
  }

  #writeInAnyOrder(record: Record<string, unknown>): boolean {
    if (Object.keys(record).some((field) => !this.#known.has(field) && record[field] !== undefined)) return false;
    for (const slot of this.#slots) {
      this.#writeField(Object.hasOwn(record, slot.column) ? record[slot.column] : undefined, slot);
    }
    return true;
  }

  #writeField(value: unknown, slot: Slot): void {
    if (typeof value === 'string' && slot.takesStrings && value !== '') {
      this.#writeText(value, slot);
    } else if (typeof value === 'number' && slot.takesStrings && isSure(value, slot)) {
      this.#output.length = writeNumber(this.#output.reserve(MAX_NUMBER_BYTES), this.#output.length, value);
    } else {
      this.#writeOther(value, slot);
    }
    this.#output.bytes[this.#output.length++] = TAB;
  }

  #writeOther(value: unknown, slot: Slot): void {
    let text: string | null;
    try {
      text = value === null || value === undefined ? null : this.#valueText.of(value, slot.definition);
    } catch (cause) {
      throw new UnfitValue(`'${slot.column}' cannot be ${slot.definition.type}, as ${messageOf(cause)}`, { cause });
    }
    if (text !== null) return this.#writeText(text, slot);
    // Null equals no other key, so each such record would add a row.
    if (slot.isKey) throw new UnfitValue(`it has no value for the key '${slot.column}'`);
    this.#isSparse ||= value === undefined;
    this.#output.writeAscii(value === undefined ? ABSENT_FIELD : NULL_FIELD);
  }

  #writeText(text: string, slot: Slot): void {
    if (text.length > slot.textsUpTo && !slot.hasText(text)) {
      slot.texts.push(text);
      slot.lines.push(this.#lineCount);
    }
    if (text.length >= LONG_STRING_CHARACTERS) return this.#writeAnyText(text, slot);
    const bytes = this.#output.reserve(text.length);
    let at = this.#output.length;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code < 0x20 || code >= 0x80 || code === BACKSLASH) return this.#writeAnyText(text, slot);
      bytes[at++] = code;
    }
    this.#output.length = at;
  }

  #writeAnyText(text: string, slot: Slot): void {
    if (NOT_TEXT.test(text)) {
      const what = text.includes('\0') ? 'a NUL character' : 'half of a surrogate pair';
      throw new UnfitValue(`'${slot.column}' holds ${what}, which Postgres cannot keep in text`);
    }
    this.#output.writeUtf8(escapeField(text));
  }

  #rewind(byteLength: number): void {
    this.#output.length = byteLength;
    for (const { texts, lines } of this.#slots) {
      if (lines.at(-1) === this.#lineCount) texts.length = --lines.length;
    }
  }
}

function isSure(value: number, { numbersBelow, takesFractions }: SureValues): boolean {
  return Math.abs(value) < numbersBelow && (takesFractions || Number.isInteger(value));
}
