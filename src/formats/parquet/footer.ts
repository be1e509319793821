import { parquetMetadata, type SchemaElement } from 'hyparquet';
import { blockTooLarge, type ContentError, damaged, decodeAt, unsupported } from '../../bytes/content-errors.ts';
import { type ByteRange, readOneRange } from '../byte-ranges.ts';
import type { RandomAccessFile, RowGroup } from '../columnar-syntax.ts';
import { WEIGHT_BYTES } from '../../table/row-weight.ts';
import { ThriftReader } from './thrift-reader.ts';

const MAGIC = 'PAR1';
const ENCRYPTED_MAGIC = 'PARE';
/** The footer's length, and the magic. */
const TAIL_BYTES = 8;
const EMPTY_STRUCT_LIST = 0x0c;
/** A field's header: a list, numbered two after the last. The schema is field 2, and the row groups are field 4. */
const LIST_TWO_FIELDS_ON = 0x29;

/** One leaf column's pages in one row group. */
export interface ColumnChunk extends ByteRange {
  readonly codec: number;
  /** Nulls and empty lists count too. */
  readonly valueCount: number;
}

export interface Footer {
  readonly schema: readonly SchemaElement[];
  readonly groups: readonly RowGroup[];
  /** Decoded on demand: a wide file with many groups has millions. */
  chunksOf(group: number): ColumnChunk[];
}

export async function readFooter(file: RandomAccessFile, maxBlockBytes: number): Promise<Footer> {
  const tailLength = Math.min(TAIL_BYTES, file.size);
  const tail = await readOneRange(file, { offset: file.size - tailLength, length: tailLength }, file.name);
  const length = decodeAt(file.name, () => footerLength(tail, file.size, maxBlockBytes));
  const bytes = await readOneRange(file, { offset: file.size - TAIL_BYTES - length, length }, file.name);
  return decodeAt(file.name, () => decodeFooter(bytes, maxBlockBytes));
}

function footerLength(tail: Buffer, fileSize: number, maxBlockBytes: number): number {
  const magic = tail.toString('latin1', 4);
  if (magic === ENCRYPTED_MAGIC) throw encrypted();
  if (magic !== MAGIC)
    throw damaged('it does not end as a Parquet file does (one that is compressed whole must be decompressed first)');
  const length = tail.readUInt32LE(0);
  if (length > fileSize - TAIL_BYTES) throw damaged('the footer is longer than the file');
  if (length > maxBlockBytes) throw blockTooLarge(`a footer of ${length} bytes`, maxBlockBytes);
  return length;
}

function decodeFooter(bytes: Buffer, maxBlockBytes: number): Footer {
  const thrift = new ThriftReader(bytes, 0);
  const groups: RowGroup[] = [];
  const groupOffsets: number[] = [];
  let schema: SchemaElement[] | undefined;
  let hasGroups = false;

  function checkWeight(weightBytes: number): void {
    if (weightBytes > maxBlockBytes) throw blockTooLarge('the footer, decoded,', maxBlockBytes);
  }

  function addGroup(): void {
    checkWeight(groupOffsets.push(thrift.offset) * WEIGHT_BYTES.object);
    let size = 0;
    const rows = readRowGroup(thrift, (chunk) => (size += chunk.length));
    groups.push({ rows, bytes: size });
  }

  thrift.struct((id) => {
    if (id === 2) {
      const start = thrift.offset;
      thrift.skip();
      // A column is four values or more.
      checkWeight((thrift.valueCount * WEIGHT_BYTES.column) / 4);
      schema = decodeSchema(bytes.subarray(start, thrift.offset));
    } else if (id === 4) {
      hasGroups = true;
      thrift.list(addGroup);
    } else if (id === 8) throw encrypted();
  });
  if (!schema || !hasGroups) throw damaged('the footer lacks its schema or its row groups');
  const mostChunks = schema.length;
  return {
    schema,
    groups,
    chunksOf(group) {
      const chunks: ColumnChunk[] = [];
      readRowGroup(new ThriftReader(bytes, groupOffsets[group]!), (chunk) => {
        if (chunks.push(chunk) > mostChunks) throw damaged('it has more columns than the schema');
      });
      return chunks;
    },
  };
}

/** hyparquet is given a footer that has this schema and no row groups. */
function decodeSchema(elements: Buffer): SchemaElement[] {
  const body = Buffer.concat([
    Buffer.of(LIST_TWO_FIELDS_ON),
    elements,
    Buffer.of(LIST_TWO_FIELDS_ON, EMPTY_STRUCT_LIST, 0),
  ]);
  const tail = Buffer.from(`\0\0\0\0${MAGIC}`);
  tail.writeUInt32LE(body.length);
  return parquetMetadata(Buffer.concat([body, tail]), { geoparquet: false }).schema;
}

/** Gives the group's number of rows. The footer's own total is not used, since some writers get it wrong. */
function readRowGroup(thrift: ThriftReader, visit: (chunk: ColumnChunk) => void): number {
  let rows: number | undefined;
  thrift.struct((id) => {
    if (id === 1) thrift.list(() => visit(readChunk(thrift)));
    else if (id === 3) rows = thrift.natural();
  });
  if (rows === undefined) throw damaged('a row group lacks its number of rows');
  return rows;
}

function readChunk(thrift: ThriftReader): ColumnChunk {
  let chunk: ColumnChunk | undefined;
  thrift.struct((id) => {
    if (id === 1) {
      const start = thrift.offset;
      thrift.skip();
      const hasPath = thrift.offset > start + 1;
      if (hasPath) throw unsupported('a summary of other Parquet files', 'Read the files that it describes instead.');
    } else if (id === 3) chunk = readChunkMetadata(thrift);
    else if (id === 8) throw encrypted();
  });
  if (!chunk) throw damaged('a column lacks its metadata');
  return chunk;
}

function readChunkMetadata(thrift: ThriftReader): ColumnChunk {
  let [codec, valueCount, length, dataOffset, dictionaryOffset] = [NaN, NaN, NaN, NaN, 0];
  thrift.struct((id) => {
    if (id === 4) codec = thrift.natural();
    else if (id === 5) valueCount = thrift.natural();
    else if (id === 7) length = thrift.natural();
    else if (id === 9) dataOffset = thrift.natural();
    else if (id === 11) dictionaryOffset = thrift.integer();
  });
  if (Number.isNaN(codec + valueCount + length + dataOffset)) throw damaged('a column lacks its metadata');
  // Some writers give a dictionary offset of zero for none.
  const offset = dictionaryOffset > 0 && dictionaryOffset < dataOffset ? dictionaryOffset : dataOffset;
  return { offset, length, codec, valueCount };
}

function encrypted(): ContentError {
  return unsupported('Parquet encryption', 'Write a copy without encryption, and read that.');
}
