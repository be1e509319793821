import type { RecordMaker } from './record-maker.ts';

const ORDER = Symbol('field order');
const INDEX = /^(0|[1-9]\d*)$/;

/** An object lists names such as `2020` before all others, so records with them carry the order of their columns. */
export function keepingOrder<V>(names: readonly string[], make: RecordMaker<V>): RecordMaker<V> {
  if (!names.some((name) => INDEX.test(name))) return make;
  const hidden = { value: names };
  return (fields) => Object.defineProperty(make(fields), ORDER, hidden);
}

/** `Object.keys`, in the order of the columns that the record was read from. */
export function fieldNamesOf(record: object): string[] {
  const keys = Object.keys(record);
  const order = (record as { [ORDER]?: readonly string[] })[ORDER];
  return order ? [...new Set([...order.filter((name) => Object.hasOwn(record, name)), ...keys])] : keys;
}
