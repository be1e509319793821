import type { DataReader } from 'hyparquet/src/types.js';
import { alpDecode } from 'hyparquet/src/alp.js';
import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { blockTooLarge, damaged, unsupported } from '../../bytes/content-errors.ts';
import type { ValueReader } from '../../table/row-batches.ts';
import { valueDictionary } from '../../table/value-dictionary.ts';
import type { FromBytes } from '../../table/value-forms.ts';
import type { FromNumber, LeafType } from './leaf-types.ts';
import type { Page } from './pages.ts';
import { endsEarly, RunDecoder } from './run-decoder.ts';

const LENGTH_BYTES = 4;
/** Where an ALP page has its number of values. */
const ALP_COUNT_OFFSET = 3;

export type Dictionary = (index: number) => unknown;

/** Reads the values of a data page that are not null. Each is converted only when it is asked for. */
export function pageValues(
  page: Page,
  type: LeafType,
  dictionary: Dictionary | undefined,
  maxBytes: number,
): ValueReader {
  const { encoding, values: bytes } = page;
  if (encoding === 'PLAIN') return plainValues(bytes, type);
  if (encoding === 'RLE_DICTIONARY' || encoding === 'PLAIN_DICTIONARY') {
    if (!dictionary) throw damaged('a page refers to a dictionary that is missing');
    if (bytes.length === 0) throw endsEarly();
    const indexes = new RunDecoder(bytes.subarray(1), bytes[0]!);
    return () => dictionary(indexes.next());
  }
  if (encoding === 'RLE' && type.kind === 'boolean') {
    const bits = new RunDecoder(bytes.subarray(LENGTH_BYTES), 1);
    return () => bits.next() === 1;
  }
  if (encoding === 'BYTE_STREAM_SPLIT' && type.kind !== 'boolean' && type.width) {
    return plainValues(interleave(bytes, type.width), type);
  }
  if (encoding === 'DELTA_BINARY_PACKED' && type.kind === 'number' && type.stored.startsWith('INT')) {
    const Values = type.width === 4 ? Int32Array : BigInt64Array;
    return inOrder(readDeltas<Int32Array | BigInt64Array>(readerOf(bytes), Values, maxBytes), type.convert);
  }
  if (encoding === 'ALP' && type.kind === 'number') {
    const count = checkCount(bytes.readUInt32LE(ALP_COUNT_OFFSET), type.width, maxBytes);
    return inOrder(alpDecode(readerOf(bytes), count, type.stored));
  }
  if (type.kind === 'bytes') {
    const convert = ofWidth(type.width, type.convert);
    if (encoding === 'DELTA_LENGTH_BYTE_ARRAY') return lengthsFirst(bytes, readerOf(bytes), convert, maxBytes);
    if (encoding === 'DELTA_BYTE_ARRAY') return sharedPrefixes(bytes, convert, maxBytes);
  }
  throw unsupported(`the encoding ${encoding} of this type`, "Write the file with its writer's default encodings.");
}

export function dictionaryOf({ values: bytes, valueCount: size }: Page, type: LeafType): Dictionary {
  const leastBytes = type.kind === 'boolean' ? 1 / 8 : (type.width ?? LENGTH_BYTES);
  if (size * leastBytes > bytes.length) throw endsEarly();
  if (type.kind === 'boolean') return valueDictionary(size, (index) => bitAt(bytes, index));
  if (type.kind === 'number') {
    const stored = readPlain(readerOf(bytes), type.stored, size, undefined);
    const { convert = (value) => value } = type;
    return valueDictionary(size, (index) => convert(stored[index] as never));
  }
  const { width, convert } = type;
  if (width) return valueDictionary(size, (index) => convert(bytes, index * width, (index + 1) * width));
  const offsets = new Uint32Array(size + 1);
  for (let index = 0; index < size; index++) offsets[index + 1] = endOfValue(bytes, offsets[index]!);
  return valueDictionary(size, (index) => convert(bytes, offsets[index]! + LENGTH_BYTES, offsets[index + 1]!));
}

function plainValues(bytes: Buffer, type: LeafType): ValueReader {
  if (type.kind === 'number') {
    const count = Math.floor(bytes.length / type.width);
    return inOrder(readPlain(readerOf(bytes), type.stored, count, undefined), type.convert);
  }
  let position = 0;
  if (type.kind === 'boolean') return () => bitAt(bytes, position++);
  const { width, convert } = type;
  return () => {
    const start = width ? position : position + LENGTH_BYTES;
    position = width ? start + width : endOfValue(bytes, position);
    if (position > bytes.length) throw endsEarly();
    return convert(bytes, start, position);
  };
}

function endOfValue(bytes: Buffer, offset: number): number {
  if (offset + LENGTH_BYTES > bytes.length) throw endsEarly();
  const end = offset + LENGTH_BYTES + bytes.readUInt32LE(offset);
  if (end > bytes.length) throw endsEarly();
  return end;
}

function bitAt(bytes: Buffer, index: number): boolean {
  if (index >>> 3 >= bytes.length) throw endsEarly();
  return ((bytes[index >>> 3]! >> (index & 7)) & 1) === 1;
}

function inOrder(values: ArrayLike<unknown>, convert?: FromNumber): ValueReader {
  const count = values.length;
  let index = 0;
  return () => {
    if (index === count) throw endsEarly();
    const value = values[index++];
    return convert ? convert(value as never) : value;
  };
}

/** The page has every value's first byte, then every value's second, and so on. */
function interleave(bytes: Buffer, width: number): Buffer {
  const count = bytes.length / width;
  if (!Number.isInteger(count)) throw endsEarly();
  const plain = Buffer.alloc(bytes.length);
  for (let stream = 0, at = 0; at < bytes.length; stream++) {
    for (let index = 0; index < count; index++) plain[index * width + stream] = bytes[at++]!;
  }
  return plain;
}

function readerOf(bytes: Buffer): DataReader {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

function checkCount(count: number, width: number, maxBytes: number): number {
  if (count * width > maxBytes) throw blockTooLarge(`a page of ${count} values`, maxBytes);
  return count;
}

/** hyparquet trusts the header, so it is checked first. */
function readDeltas<A extends Int32Array | BigInt64Array>(
  reader: DataReader,
  Values: { new (length: number): A; readonly BYTES_PER_ELEMENT: number },
  maxBytes: number,
): A {
  const header = { ...reader };
  const [blockSize, miniblocks, count] = [readVarInt(header), readVarInt(header), readVarInt(header)];
  const isValid = blockSize > 0 && miniblocks > 0 && miniblocks <= 0xffff && blockSize % (8 * miniblocks) === 0;
  if (!isValid || count < 0) throw damaged('the header of delta-encoded values is not valid');
  const values = new Values(checkCount(count, Values.BYTES_PER_ELEMENT, maxBytes));
  deltaBinaryUnpack(reader, count, values);
  return values;
}

function ofWidth(width: number | undefined, convert: FromBytes): FromBytes {
  if (width === undefined) return convert;
  return (bytes, start, end) => {
    if (end - start !== width) throw damaged("a value is not of its column's width");
    return convert(bytes, start, end);
  };
}

function lengthsFirst(bytes: Buffer, reader: DataReader, convert: FromBytes, maxBytes: number): ValueReader {
  const lengths = readDeltas(reader, Int32Array, maxBytes);
  let end = reader.offset;
  return inOrder(lengths, (length: number) => {
    end += length;
    if (length < 0 || end > bytes.length) throw endsEarly();
    return convert(bytes, end - length, end);
  });
}

/** Each value is a prefix of the one before, and a suffix. All at once, they could be far larger than the page. */
function sharedPrefixes(bytes: Buffer, convert: FromBytes, maxBytes: number): ValueReader {
  const reader = readerOf(bytes);
  const nextPrefix = inOrder(readDeltas(reader, Int32Array, maxBytes));
  // No value is longer than all the suffixes together.
  const value = Buffer.alloc(bytes.length);
  let length = 0;
  const join: FromBytes = (_, start, end) => {
    const prefix = nextPrefix() as number;
    if (prefix < 0 || prefix > length) throw damaged('a prefix is longer than the value before it');
    length = prefix + bytes.copy(value, prefix, start, end);
    return convert(value, 0, length);
  };
  return lengthsFirst(bytes, reader, join, maxBytes);
}
