import { types } from 'node:util';
import { WEIGHT_BYTES } from '../../table/row-weight.ts';
import { standInFor } from '../../table/json-stand-ins.ts';
import { fieldNamesOf } from '../../table/field-order.ts';

/** Deeper values are refused by most readers, and a cycle goes deeper than any limit. */
const MAX_DEPTH = 32;
const LONE_SURROGATE = /\p{Surrogate}/u;

export type Value = null | boolean | number | bigint | string | Date | Uint8Array | Value[] | Fields;
/** A Map, so that no name is special. */
export type Fields = Map<string, Value>;

/** Copies records, which wait for their row group, so that a later change to one does not reach the file. */
export class RecordSnapshots {
  /** About what the last record takes on the heap. */
  lastBytes = 0;
  hasSeenLoneSurrogate = false;

  /** Throws a `TypeError` with the reason if the record has no form in Parquet. */
  take(record: unknown): Fields {
    this.lastBytes = 0;
    const value = this.#copy(record, 0);
    if (!(value instanceof Map)) throw new TypeError('it is not an object with named fields');
    return value;
  }

  #copy(value: unknown, depth: number): Value {
    this.lastBytes += WEIGHT_BYTES.value;
    switch (typeof value) {
      case 'string':
        this.lastBytes += value.length;
        this.hasSeenLoneSurrogate ||= LONE_SURROGATE.test(value);
        return value;
      case 'number':
      case 'bigint':
      case 'boolean':
        return value;
      case 'object':
        return value === null ? null : this.#copyObject(value, depth);
      default:
        return null;
    }
  }

  #copyObject(value: object, depth: number): Value {
    if (depth >= MAX_DEPTH) throw new TypeError(`it contains itself, or is nested more than ${MAX_DEPTH} levels deep`);
    this.lastBytes += WEIGHT_BYTES.list;
    if (Array.isArray(value)) return Array.from(value, (element) => this.#copy(element, depth + 1));
    if (value.constructor === Object && !('toJSON' in value)) return this.#copyFields(value, depth);
    if (types.isDate(value)) {
      if (Number.isNaN(value.getTime())) throw new TypeError('it holds an invalid Date');
      return new Date(value.getTime());
    }
    if (types.isUint8Array(value) || types.isAnyArrayBuffer(value)) {
      this.lastBytes += value.byteLength;
      return types.isUint8Array(value) ? new Uint8Array(value) : new Uint8Array(value).slice();
    }
    // Its keys are data, and would each become a column.
    if (types.isMap(value)) return Array.from(value, ([key, entry]) => this.#copy({ key, value: entry }, depth + 1));
    const { toJSON } = value as { toJSON?: unknown };
    const other: unknown = typeof toJSON === 'function' ? toJSON.call(value, '') : standInOf(value);
    return other === value ? this.#copyFields(value, depth) : this.#copy(other, depth + 1);
  }

  #copyFields(value: object, depth: number): Fields {
    const fields: Fields = new Map();
    for (const name of fieldNamesOf(value)) {
      const field = (value as Record<string, unknown>)[name];
      if (typeof field !== 'function') fields.set(name, this.#copy(field, depth + 1));
    }
    return fields;
  }
}

function standInOf(value: object): unknown {
  return types.isBoxedPrimitive(value) ? value.valueOf() : (standInFor(value) ?? value);
}
