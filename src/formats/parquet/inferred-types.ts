import type { Fields, Value } from './record-snapshots.ts';

const DECIMAL_LIMIT = 10n ** 38n;
const EXACT_IN_DOUBLE = BigInt(Number.MAX_SAFE_INTEGER);

/**
 * - `unknown`: only nulls so far.
 * - `integer`: fits both an int64 and a double, and is written as the first.
 * - `int64`: has values that a double would round.
 * - `decimal`: whole numbers of up to 38 digits.
 * - `json`: values that no one type holds exactly.
 */
export type ScalarType =
  'unknown' | 'boolean' | 'integer' | 'int64' | 'decimal' | 'double' | 'string' | 'timestamp' | 'bytes' | 'json';
export type StructType = { readonly fields: ReadonlyMap<string, InferredType> };
export type InferredType = ScalarType | StructType | { readonly element: InferredType };

const WHOLE_NUMBERS: readonly InferredType[] = ['integer', 'int64', 'decimal'];

/** The narrowest type that holds both `type` and the value. It is the very same object if the value fits already. */
export function widen(type: InferredType, value: Value): InferredType {
  if (value === null || type === 'json') return type;
  if (value instanceof Map) {
    if (type === 'unknown') return widenStruct({ fields: new Map() }, value);
    return typeof type === 'object' && 'fields' in type ? widenStruct(type, value) : 'json';
  }
  if (Array.isArray(value)) {
    const list = type === 'unknown' ? { element: type } : type;
    if (typeof list !== 'object' || !('element' in list)) return 'json';
    const element = value.reduce<InferredType>(widen, list.element);
    return element === list.element ? list : { element };
  }
  return join(type, scalarTypeOf(value));
}

export function widenStruct(type: StructType, value: Fields): StructType {
  let fields: Map<string, InferredType> | undefined;
  for (const [name, field] of value) {
    const before = type.fields.get(name);
    const after = widen(before ?? 'unknown', field);
    if (after !== before) (fields ??= new Map(type.fields)).set(name, after);
  }
  return fields ? { fields } : type;
}

function scalarTypeOf(value: boolean | number | bigint | string | Date | Uint8Array): ScalarType {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'number') return Number.isSafeInteger(value) ? 'integer' : 'double';
  if (typeof value !== 'bigint') return value instanceof Date ? 'timestamp' : 'bytes';
  if (value >= -EXACT_IN_DOUBLE && value <= EXACT_IN_DOUBLE) return 'integer';
  if (BigInt.asIntN(64, value) === value) return 'int64';
  return value > -DECIMAL_LIMIT && value < DECIMAL_LIMIT ? 'decimal' : 'json';
}

function join(a: InferredType, b: ScalarType): InferredType {
  if (a === b || a === 'unknown') return b;
  if ((a === 'integer' && b === 'double') || (a === 'double' && b === 'integer')) return 'double';
  const [rankOfA, rankOfB] = [WHOLE_NUMBERS.indexOf(a), WHOLE_NUMBERS.indexOf(b)];
  return rankOfA < 0 || rankOfB < 0 ? 'json' : WHOLE_NUMBERS[Math.max(rankOfA, rankOfB)]!;
}

/** The type as which each leaf is written, by its path. Types with the same leaves have the same Parquet schema. */
export function leafTypes(type: InferredType, path = '', leaves = new Map<string, string>()): Map<string, string> {
  if (typeof type === 'string') return leaves.set(path, type === 'integer' ? 'int64' : type);
  if ('element' in type) return leafTypes(type.element, `${path}[]`, leaves);
  if (type.fields.size === 0) return leaves.set(path, 'empty object');
  for (const [name, field] of type.fields) {
    // Escaped, so that the name `a.b` is not the path of `b` in `a`.
    const step = name.replace(/[.[\\]|^$/g, '\\$&');
    leafTypes(field, path ? `${path}.${step}` : step, leaves);
  }
  return leaves;
}
