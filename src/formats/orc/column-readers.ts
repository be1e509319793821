import { blockTooLarge, damaged } from '../../bytes/content-errors.ts';
import { structReader, type ValueReader } from '../../table/row-batches.ts';
import { type RowWeight, WEIGHT_BYTES } from '../../table/row-weight.ts';
import { valueDictionary } from '../../table/value-dictionary.ts';
import { bytesOf, decimalText, type FromBytes, MAX_DECIMAL_DIGITS, textOf } from '../../table/value-forms.ts';
import { booleanRuns, byteRuns } from './byte-runs.ts';
import { type ByteStream, endsEarly } from './byte-stream.ts';
import type { ColumnStreams, StripeStreams } from './stripe-streams.ts';
import { dateReader, timestampReader } from './temporal-readers.ts';
import type { ColumnType } from './type-tree.ts';

export interface StripeContext {
  readonly stripe: StripeStreams;
  readonly weight: RowWeight;
  readonly maxBlockBytes: number;
  readonly isJulianEarly: boolean;
}

/** A column's streams hold nothing for a null, nor for a row in which its parent is null. */
export function columnReader(type: ColumnType, context: StripeContext): ValueReader {
  const streams = context.stripe.column(type.id);
  return orNull(streams, presentReader(type, streams, context));
}

export function orNull(streams: ColumnStreams, read: ValueReader): ValueReader {
  if (!streams.hasNulls) return read;
  const isPresent = booleanRuns(streams.bytes('present'));
  return () => (isPresent() ? read() : null);
}

function presentReader(type: ColumnType, streams: ColumnStreams, context: StripeContext): ValueReader {
  const { stripe, weight, isJulianEarly } = context;
  const children = type.children.map((child) => columnReader(child, context));
  switch (type.kind) {
    case 'boolean':
      return booleanRuns(streams.bytes('data'));
    case 'byte': {
      const nextByte = byteRuns(streams.bytes('data'));
      return () => (nextByte() << 24) >> 24;
    }
    case 'short':
    case 'int':
    case 'long': {
      const integers = streams.integers('data', 'signed');
      return type.kind === 'long' ? () => integers.nextBigInt() : () => integers.next();
    }
    case 'float':
      return fixedWidthReader(streams.bytes('data'), 4, (bytes, start) => bytes.readFloatLE(start));
    case 'double':
      return fixedWidthReader(streams.bytes('data'), 8, (bytes, start) => bytes.readDoubleLE(start));
    case 'string':
    case 'binary': {
      const reader = streams.dictionarySize === undefined ? directReader : dictionaryReader;
      return reader(streams, type.kind === 'string' ? textOf : bytesOf, context);
    }
    case 'decimal':
      return weighed(decimalReader(streams, type.scale ?? 0), weight);
    case 'date':
      return dateReader(streams, isJulianEarly);
    case 'timestamp':
    case 'instant': {
      const kind = { isInstant: type.kind === 'instant', timeZone: stripe.timeZone, isJulianEarly };
      return weighed(timestampReader(streams, kind), weight);
    }
    case 'struct':
      return structReader(type.names, children, weight);
    case 'list':
      return listReader(streams, children[0]!, weight);
    case 'map':
      return listReader(streams, structReader(['key', 'value'], children, weight), weight);
    case 'union':
      return unionReader(streams, children, weight);
  }
}

function weighed(read: ValueReader, weight: RowWeight): ValueReader {
  return () => {
    const value = read();
    weight.addValue(value);
    return value;
  };
}

function fixedWidthReader(data: ByteStream, width: number, convert: FromBytes): ValueReader {
  return () => data.take(width, convert);
}

function directReader(streams: ColumnStreams, convert: FromBytes, { weight }: StripeContext): ValueReader {
  const lengths = streams.integers('length', 'unsigned');
  const data = streams.bytes('data');
  const overheadBytes = convert === bytesOf ? WEIGHT_BYTES.bytes : 0;
  return () => {
    const length = lengths.nextLength();
    weight.add(overheadBytes + length);
    return data.take(length, convert);
  };
}

function dictionaryReader(streams: ColumnStreams, convert: FromBytes, context: StripeContext): ValueReader {
  const { weight, maxBlockBytes } = context;
  const size = streams.dictionarySize!;
  const bytes = streams.bytes('dictionary').whole('a dictionary', maxBlockBytes);
  // Entries differ, so at most one is empty.
  if (size > bytes.length + 1) throw endsEarly();
  if (size * Uint32Array.BYTES_PER_ELEMENT > maxBlockBytes) throw blockTooLarge('a dictionary', maxBlockBytes);
  const lengths = streams.integers('length', 'unsigned');
  const offsets = new Uint32Array(size + 1);
  for (let index = 0, end = 0; index < size; offsets[++index] = end) {
    end += lengths.nextLength();
    if (end > bytes.length) throw endsEarly();
  }
  const entryAt = valueDictionary(size, (index) => convert(bytes, offsets[index]!, offsets[index + 1]!));
  const indexes = streams.integers('data', 'unsigned');
  return weighed(() => entryAt(indexes.next()), weight);
}

/** Each value has a scale of its own, since writers may drop trailing zeros. The oldest columns state none. */
function decimalReader(streams: ColumnStreams, columnScale: number): ValueReader {
  const data = streams.bytes('data');
  const scales = streams.integers('secondary', 'signed');
  return () => {
    const unscaled = readUnboundedInteger(data);
    const scale = scales.next();
    const missingZeros = columnScale - scale;
    if (missingZeros <= 0) return decimalText(unscaled, scale);
    if (missingZeros > MAX_DECIMAL_DIGITS) throw damaged(`a decimal has a scale of ${scale}`);
    return decimalText(BigInt(unscaled) * 10n ** BigInt(missingZeros), columnScale);
  };
}

function readUnboundedInteger(data: ByteStream): number | bigint {
  const zigzag = data.exactVarint(MAX_DECIMAL_DIGITS);
  if (typeof zigzag === 'bigint') return (zigzag >> 1n) ^ -(zigzag & 1n);
  return zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
}

function listReader(streams: ColumnStreams, readElement: ValueReader, weight: RowWeight): ValueReader {
  const lengths = streams.integers('length', 'unsigned');
  return () => {
    const length = lengths.nextLength();
    weight.add(WEIGHT_BYTES.list + length * WEIGHT_BYTES.value);
    const list: unknown[] = [];
    while (list.length < length) list.push(readElement());
    return list;
  };
}

function unionReader(streams: ColumnStreams, variants: readonly ValueReader[], weight: RowWeight): ValueReader {
  const nextTag = byteRuns(streams.bytes('data'));
  return () => {
    const tag = nextTag();
    const readVariant = variants[tag];
    if (!readVariant) throw damaged(`a union has no variant ${tag}`);
    weight.add(WEIGHT_BYTES.object);
    return { tag, value: readVariant() };
  };
}
