import type { Column } from './target-table.ts';
import { isJson } from './value-text.ts';

/** Values that a column's type surely takes. These tests need not be complete: the server is asked about the rest. */
export interface SureValues {
  /** Numbers of a smaller size. */
  readonly numbersBelow: number;
  readonly takesFractions: boolean;
  /** Texts of up to this length, whatever they say. */
  readonly textsUpTo: number;
  readonly hasText: (text: string) => boolean;
}

const NONE: SureValues = { numbersBelow: 0, takesFractions: false, textsUpTo: -1, hasText: () => false };
export const ALL_VALUES: SureValues = { ...NONE, numbersBelow: Infinity, takesFractions: true, textsUpTo: Infinity };

const INTEGER_LIMITS: Record<string, number> = { int2: 2 ** 15, int4: 2 ** 31, int8: 2 ** 53 };
const WHOLE = /^-?\d{1,16}$/;
const DECIMAL = /^-?\d{1,30}(\.\d{1,30})?$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** The days that every month has. */
const ISO_TIME = /^[12]\d{3}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])([T ]([01]\d|2[0-3])(:[0-5]\d){2}(\.\d{1,9})?Z?)?$/;

export function sureValuesOf(column: Column): SureValues {
  const { baseType, type } = column;
  if (column.isDomain || column.category === 'A') return NONE;
  // JSON's escapes can spell characters that jsonb refuses.
  if (isJson(column)) return { ...NONE, hasText: (text) => !text.includes('\\u') };
  const [size, scale = 0] = type.match(/-?\d+/g)?.map(Number) ?? [];
  switch (baseType) {
    case 'text':
    case 'bytea':
      return ALL_VALUES;
    case 'varchar':
    case 'bpchar':
      return size === undefined ? ALL_VALUES : { ...NONE, textsUpTo: size };
    case 'int2':
    case 'int4':
    case 'int8':
      return numbers(INTEGER_LIMITS[baseType]!, false);
    case 'float8':
      return numbers(Infinity, true);
    case 'float4':
      return { ...NONE, hasText: (text) => DECIMAL.test(text) };
    case 'numeric':
      // Rounding may carry a value up to the limit.
      return numbers(size === undefined ? Infinity : 10 ** (size - scale) - 10 ** -scale, true);
    case 'bool':
      return { ...NONE, hasText: (text) => text === 'true' || text === 'false' };
    case 'uuid':
      return { ...NONE, hasText: (text) => UUID.test(text) };
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      return { ...NONE, hasText: (text) => ISO_TIME.test(text) };
    default:
      return NONE;
  }
}

function numbers(numbersBelow: number, takesFractions: boolean): SureValues {
  const form = takesFractions ? DECIMAL : WHOLE;
  const hasText = (text: string): boolean => form.test(text) && Math.abs(Number(text)) < numbersBelow;
  return { ...NONE, numbersBelow, takesFractions, hasText };
}
