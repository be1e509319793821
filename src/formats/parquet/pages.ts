import { crc32 } from 'node:zlib';
import { Encodings } from 'hyparquet/src/constants.js';
import { asBuffer } from '../../bytes/buffers.ts';
import { BLOCK_CODECS, type BlockCodec } from '../compression/block-codecs.ts';
import { blockTooLarge, damaged, unsupported } from '../../bytes/content-errors.ts';
import { ThriftReader } from './thrift-reader.ts';

const [DATA_PAGE, DICTIONARY_PAGE, DATA_PAGE_V2] = [0, 2, 3];
const LZO = 3;
const { snappy, gzip, brotli, lz4Hadoop, zstd, lz4 } = BLOCK_CODECS;
const asIs: BlockCodec = (input) => input;
const CODECS_BY_NUMBER = [asIs, snappy, gzip, undefined, brotli, lz4Hadoop, zstd, lz4];

/** Decompressed. */
export interface Page {
  readonly isDictionary: boolean;
  /** Nulls and empty lists count too. */
  readonly valueCount: number;
  readonly encoding: string;
  readonly repetitions: Levels;
  readonly definitions: Levels;
  readonly values: Buffer;
}

export interface Levels {
  readonly bytes: Buffer;
  /** The deprecated BIT_PACKED encoding, in place of runs. */
  readonly isBitPacked: boolean;
}

export interface LevelLimits {
  readonly maxRepetition: number;
  readonly maxDefinition: number;
}

interface PageHeader {
  type: number;
  size: number;
  storedSize: number;
  checksum?: number;
  /** The header of the page's own type, by field number. */
  details: number[];
  isCompressed: boolean;
}

const NO_LEVELS: Levels = { bytes: Buffer.alloc(0), isBitPacked: false };

export function bitWidthOf(maxLevel: number): number {
  return 32 - Math.clz32(maxLevel);
}

export function codecOf(number: number): BlockCodec {
  const codec = CODECS_BY_NUMBER[number];
  if (codec) return codec;
  const name = number === LZO ? 'LZO compression' : `compression number ${number}`;
  throw unsupported(name, 'Write the file with snappy, gzip, zstd, LZ4 or brotli.');
}

export function* pagesOf(chunk: Buffer, codec: BlockCodec, column: LevelLimits, maxBlockBytes: number): Iterator<Page> {
  for (let offset = 0; offset < chunk.length;) {
    const thrift = new ThriftReader(chunk, offset);
    const header = readHeader(thrift);
    offset = thrift.offset + header.storedSize;
    if (offset > chunk.length) throw damaged('a page is longer than its column');
    if (header.size > maxBlockBytes) throw blockTooLarge(`a page of ${header.size} bytes`, maxBlockBytes);
    const stored = chunk.subarray(thrift.offset, offset);
    if (header.checksum !== undefined && header.checksum >>> 0 !== crc32(stored)) {
      throw damaged('a page does not match its checksum');
    }
    if (header.type === DATA_PAGE_V2) yield secondVersionPage(header, stored, codec);
    else if (header.type === DATA_PAGE) yield firstVersionPage(header, inflate(stored, header.size, codec), column);
    else if (header.type === DICTIONARY_PAGE) yield dictionaryPage(header, inflate(stored, header.size, codec));
  }
}

function readHeader(thrift: ThriftReader): PageHeader {
  const header: PageHeader = { type: NaN, size: NaN, storedSize: NaN, details: [], isCompressed: true };
  thrift.struct((id) => {
    if (id === 1) header.type = thrift.natural();
    else if (id === 2) header.size = thrift.natural();
    else if (id === 3) header.storedSize = thrift.natural();
    else if (id === 4) header.checksum = thrift.integer();
    else if (id === 5 || id === 7 || id === 8) {
      const integerFields = id === 5 ? 4 : id === 7 ? 2 : 6;
      thrift.struct((detail) => {
        if (detail > 0 && detail <= integerFields) header.details[detail] = thrift.natural();
        else if (id === 8 && detail === 7) header.isCompressed = thrift.boolean();
      });
    }
  });
  if (Number.isNaN(header.type + header.size + header.storedSize)) throw damaged("a page's header is not complete");
  return header;
}

function detailOf(header: PageHeader, field: number): number {
  const value = header.details[field];
  if (value === undefined) throw damaged("a page's header is not complete");
  return value;
}

function encodingOf(header: PageHeader, field: number): string {
  const number = detailOf(header, field);
  return Encodings[number] ?? `number ${number}`;
}

function inflate(stored: Buffer, size: number, codec: BlockCodec): Buffer {
  // A page without values may have no bytes at all, which no codec accepts.
  const bytes = stored.length === 0 ? stored : asBuffer(codec(stored, size));
  if (bytes.length !== size) throw damaged('a page is not of its stated size');
  return bytes;
}

function dictionaryPage(header: PageHeader, values: Buffer): Page {
  const [valueCount, encoding] = [detailOf(header, 1), encodingOf(header, 2)];
  return { isDictionary: true, valueCount, encoding, repetitions: NO_LEVELS, definitions: NO_LEVELS, values };
}

function firstVersionPage(header: PageHeader, bytes: Buffer, column: LevelLimits): Page {
  const valueCount = detailOf(header, 1);
  let offset = 0;

  function takeLevels(maxLevel: number, encodingField: number): Levels {
    if (maxLevel === 0) return NO_LEVELS;
    const isBitPacked = encodingOf(header, encodingField) === 'BIT_PACKED';
    const start = isBitPacked ? offset : offset + 4;
    if (start > bytes.length) throw damaged("a page's levels are longer than the page");
    offset = start + (isBitPacked ? Math.ceil((valueCount * bitWidthOf(maxLevel)) / 8) : bytes.readUInt32LE(offset));
    if (offset > bytes.length) throw damaged("a page's levels are longer than the page");
    return { bytes: bytes.subarray(start, offset), isBitPacked };
  }

  const repetitions = takeLevels(column.maxRepetition, 4);
  const definitions = takeLevels(column.maxDefinition, 3);
  const values = bytes.subarray(offset);
  return { isDictionary: false, valueCount, encoding: encodingOf(header, 2), repetitions, definitions, values };
}

/** Here the levels are never compressed. */
function secondVersionPage(header: PageHeader, stored: Buffer, codec: BlockCodec): Page {
  const repetitionsEnd = detailOf(header, 6);
  const levelsEnd = repetitionsEnd + detailOf(header, 5);
  if (levelsEnd > Math.min(stored.length, header.size)) throw damaged("a page's levels are longer than the page");
  return {
    isDictionary: false,
    valueCount: detailOf(header, 1),
    encoding: encodingOf(header, 4),
    repetitions: { bytes: stored.subarray(0, repetitionsEnd), isBitPacked: false },
    definitions: { bytes: stored.subarray(repetitionsEnd, levelsEnd), isBitPacked: false },
    values: inflate(stored.subarray(levelsEnd), header.size - levelsEnd, header.isCompressed ? codec : asIs),
  };
}
