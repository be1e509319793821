import type { ParquetType, SchemaElement } from 'hyparquet';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { damaged } from '../../bytes/content-errors.ts';
import {
  bytesOf,
  dateText,
  decimalText,
  type FromBytes,
  MAX_DECIMAL_DIGITS,
  SECONDS_PER_DAY,
  textOf,
  timestampText,
  timeText,
} from '../../table/value-forms.ts';

const JULIAN_DAY_OF_EPOCH = 2_440_588;
const DIGITS_BY_UNIT: Readonly<Record<string, number>> = { MILLIS: 3, MICROS: 6, NANOS: 9 };
const TEXT_ANNOTATIONS = new Set(['STRING', 'UTF8', 'ENUM', 'JSON']);

export type FromNumber = (value: never) => unknown;

/** How a column is stored, and how a stored value becomes the one in a record. */
export type LeafType =
  | { readonly kind: 'boolean' }
  | { readonly kind: 'number'; readonly stored: ParquetType; readonly width: number; readonly convert?: FromNumber }
  /** Without a width, each value has its own. */
  | { readonly kind: 'bytes'; readonly width?: number; readonly convert: FromBytes };

/** The logical type's name, or else that of the older converted type. */
export function annotationOf(element: SchemaElement): string | undefined {
  return element.logical_type?.type ?? element.converted_type;
}

/** An annotation that is unknown, or is on the wrong type, leaves values as they are stored. */
export function leafTypeOf(element: SchemaElement): LeafType {
  const { type: stored, type_length: width } = element;
  switch (stored) {
    case 'BOOLEAN':
      return { kind: 'boolean' };
    case 'FLOAT':
    case 'DOUBLE':
      return { kind: 'number', stored, width: stored === 'FLOAT' ? 4 : 8 };
    case 'INT32':
      return { kind: 'number', stored, width: 4, convert: fromInt32(element) };
    case 'INT64':
      return { kind: 'number', stored, width: 8, convert: fromInt64(element) };
    case 'INT96':
      return { kind: 'bytes', width: 12, convert: fromInt96 };
    case 'BYTE_ARRAY':
      return { kind: 'bytes', convert: fromBytes(element) };
    case 'FIXED_LEN_BYTE_ARRAY':
      if (typeof width !== 'number' || width <= 0) throw damaged(`the column '${element.name}' has no valid width`);
      return { kind: 'bytes', width, convert: fromBytes(element, width) };
    default:
      throw damaged(`the column '${element.name}' has no valid type`);
  }
}

function fromInt32(element: SchemaElement): FromNumber | undefined {
  const annotation = annotationOf(element);
  if (annotation === 'DATE') return (days: number) => dateText(days);
  if (annotation === 'TIME' || annotation === 'TIME_MILLIS') return (ticks: number) => timeText(ticks, 3);
  return isUnsigned(element) ? (value: number) => value >>> 0 : fromDecimal(element);
}

function fromInt64(element: SchemaElement): FromNumber | undefined {
  const { logical_type: logical } = element;
  const [annotation, suffix = ''] = (annotationOf(element) ?? '').split('_');
  const isTemporal = logical?.type === 'TIME' || logical?.type === 'TIMESTAMP';
  const digits = DIGITS_BY_UNIT[isTemporal ? logical.unit : suffix];
  if (digits && annotation === 'TIME') return (ticks: bigint) => timeText(Number(ticks), digits);
  // The older annotations always meant an instant.
  if (digits) return fromTimestamp(digits, !isTemporal || logical.isAdjustedToUTC);
  return isUnsigned(element) ? (value: bigint) => BigInt.asUintN(64, value) : fromDecimal(element);
}

function isUnsigned({ logical_type: logical, converted_type: converted }: SchemaElement): boolean {
  return logical?.type === 'INTEGER' ? !logical.isSigned : (converted?.startsWith('UINT') ?? false);
}

function fromDecimal(element: SchemaElement): ((unscaled: number | bigint) => string) | undefined {
  if (annotationOf(element) !== 'DECIMAL') return undefined;
  const scale = Number((element.logical_type?.type === 'DECIMAL' ? element.logical_type.scale : element.scale) ?? 0);
  return (unscaled) => decimalText(unscaled, scale);
}

function fromTimestamp(digits: number, isInstant: boolean): (ticks: bigint) => string {
  const ticksPerDay = BigInt(SECONDS_PER_DAY * 10 ** digits);
  return (ticks) => {
    let days = ticks / ticksPerDay;
    if (days * ticksPerDay > ticks) days--;
    return timestampText(dateText(Number(days)), timeText(Number(ticks - days * ticksPerDay), digits), isInstant);
  };
}

const fromLocalNanoseconds = fromTimestamp(9, false);

/** The file does not say whether this is an instant: Spark means one, and Impala does not. */
function fromInt96(bytes: Buffer, start: number): string {
  const days = BigInt(bytes.readInt32LE(start + 8) - JULIAN_DAY_OF_EPOCH);
  return fromLocalNanoseconds(days * BigInt(SECONDS_PER_DAY * 1e9) + bytes.readBigInt64LE(start));
}

function fromBytes(element: SchemaElement, width?: number): FromBytes {
  const annotation = annotationOf(element);
  const decimal = fromDecimal(element);
  if (decimal) return (bytes, start, end) => decimal(twosComplement(bytes, start, end));
  if (annotation !== undefined && TEXT_ANNOTATIONS.has(annotation)) return textOf;
  if (annotation === 'UUID' && width === 16) return uuidText;
  if (annotation === 'FLOAT16' && width === 2) return (bytes, start, end) => parseFloat16(bytes.subarray(start, end));
  if (annotation === 'INTERVAL' && width === 12) return intervalOf;
  return bytesOf;
}

function twosComplement(bytes: Buffer, start: number, end: number): bigint | number {
  const length = end - start;
  if (length <= 6) return length === 0 ? 0 : bytes.readIntBE(start, length);
  if (length > MAX_DECIMAL_DIGITS) throw damaged(`a decimal is ${length} bytes long`);
  return BigInt.asIntN(8 * length, BigInt(`0x${bytes.toString('hex', start, end)}`));
}

function uuidText(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('hex', start, end).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function intervalOf(bytes: Buffer, start: number): object {
  const [months, days, milliseconds] = [0, 4, 8].map((offset) => bytes.readUInt32LE(start + offset));
  return { months, days, milliseconds };
}
