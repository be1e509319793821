import { types } from 'node:util';
import { asBuffer } from '../bytes/buffers.ts';

export function base64Of(bytes: ArrayBufferView): string {
  return asBuffer(bytes).toString('base64');
}

/** Whether this is a built-in object, such as a promise, that would look empty whatever it holds. */
export function hasHiddenContents(value: object): boolean {
  return kindOf(value) !== 'Object' && Object.keys(value).length === 0;
}

/** What to write for an object whose fields are not its contents. Undefined for any other. */
export function standInFor(value: object): string | object | undefined {
  if (ArrayBuffer.isView(value)) {
    const isBytes = types.isUint8Array(value) || types.isDataView(value);
    return isBytes ? base64Of(value) : Array.from(value as Float64Array);
  }
  const kind = kindOf(value);
  if (kind === 'Object') return undefined;
  if (types.isAnyArrayBuffer(value)) return base64Of(new Uint8Array(value));
  if (types.isSet(value)) return [...value];
  if (types.isMap(value)) {
    // As names, the keys 1 and '1' would be one, and an object would be '[object Object]'.
    const entries = [...value];
    return entries.every(([key]) => typeof key === 'string') ? (Object.fromEntries(entries) as object) : entries;
  }
  if (types.isDate(value)) return value.toISOString();
  if (types.isRegExp(value)) return String(value);
  if (value instanceof Error) return { ...value, name: value.name, message: value.message };
  if (hasHiddenContents(value)) throw new TypeError(`JSON has no form for the ${kind} in it`);
  return undefined;
}

function kindOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}
