import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { asBuffer } from '../../../bytes/buffers.ts';
import { JsonWriter } from '../../../formats/json/json-writer.ts';
import type { Column } from './target-table.ts';

/** Arrays, booleans, dates, geometry, addresses, numbers, ranges and intervals: none can be read from empty text. */
const NEVER_EMPTY_CATEGORIES = 'ABDGINRT';
const HEX_BYTES = /^\\x[\da-f]*$/i;
const MOST_ARRAY_DIMENSIONS = 6;

export function isJson({ baseType }: Column): boolean {
  return baseType === 'json' || baseType === 'jsonb';
}

/** Whether a string that is not empty is its own text in this column. */
export function takesStringsAsTheyAre(column: Column): boolean {
  return column.category === 'A' || !(isJson(column) || column.baseType === 'bytea');
}

/** Turns values into the text that Postgres reads for a column's type. Throws for one that has none. */
export class ValueText {
  readonly #json = new JsonWriter();

  get hasLostNumber(): boolean {
    return this.#json.hasLostNumber;
  }

  /** Null for SQL's NULL. */
  of(value: NonNullable<unknown>, column: Column): string | null {
    // That is how CSV says null.
    if (value === '' && (NEVER_EMPTY_CATEGORIES.includes(column.category) || column.baseType === 'uuid')) return null;
    if (column.category !== 'A') return this.#scalar(value, column);
    if (typeof value === 'string') return value;
    if (isList(value)) return this.#array(value, column, 1);
    throw new TypeError('it is not an array');
  }

  #array(list: Iterable<unknown>, column: Column, dimension: number): string {
    if (dimension > MOST_ARRAY_DIMENSIONS) throw new TypeError('it is nested deeper than an array of Postgres can be');
    const elements = Array.from(list, (element) => {
      if (element === null || element === undefined) return 'NULL';
      if (Array.isArray(element) && !isJson(column)) return this.#array(element, column, dimension + 1);
      return `"${this.#scalar(element, column).replace(/["\\]/g, '\\$&')}"`;
    });
    return `{${elements.join(column.delimiter)}}`;
  }

  #scalar(value: unknown, column: Column): string {
    if (isJson(column)) return typeof value === 'string' && isJsonDocument(value) ? value : this.#json.textOf(value);
    if (column.baseType === 'bytea') return byteaText(value);
    if (typeof value === 'string') return value;
    if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
    if (typeof value !== 'object') throw new TypeError(`it is a ${typeof value}`);
    if (types.isDate(value)) return dateText(value, column);
    const bytes = bytesOf(value);
    if (bytes && !isUtf8(bytes)) throw new TypeError('its bytes are not UTF-8, and the column is not bytea');
    if (bytes) return bytes.toString();
    return this.#json.unquotedTextOf(value);
  }
}

function isList(value: unknown): value is Iterable<unknown> {
  return Array.isArray(value) || types.isSet(value) || types.isTypedArray(value);
}

function isJsonDocument(text: string): boolean {
  if (!/^\s*[[{]/.test(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function bytesOf(value: unknown): Buffer | undefined {
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value);
  if (!types.isUint8Array(value) && !types.isDataView(value)) return undefined;
  return asBuffer(value);
}

function byteaText(value: unknown): string {
  if (typeof value === 'string' && value.length % 2 === 0 && HEX_BYTES.test(value)) return value;
  const bytes = typeof value === 'string' ? Buffer.from(value) : bytesOf(value);
  if (!bytes) throw new TypeError('it is neither bytes nor a string');
  return `\\x${bytes.toString('hex')}`;
}

/** In UTC, which a column without a time zone then keeps as it reads. */
function dateText(date: Date, { baseType }: Column): string {
  const year = date.getUTCFullYear();
  if (Number.isNaN(year)) throw new TypeError('it is an invalid Date');
  const iso = date.toISOString();
  if (baseType === 'time' || baseType === 'timetz') return iso.slice(iso.indexOf('T') + 1);
  if (year >= 1 && year <= 9999) return iso;
  // Postgres takes no sign on a year, and has no year 0.
  const afterYear = iso.slice(iso.indexOf('-', 1));
  return year > 0 ? `${year}${afterYear}` : `${String(1 - year).padStart(4, '0')}${afterYear} BC`;
}
