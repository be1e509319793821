import { gzipSync } from 'node:zlib';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { WEIGHT_BYTES } from '../../table/row-weight.ts';
import type { Encoder, EncoderContext } from '../encoder.ts';
import { unwritableRecord, unwritableValue } from '../unwritable-record.ts';
import { CODECS, type ParquetEncoderOptions } from './encoder-options.ts';
import { leafTypes, type StructType, widenStruct } from './inferred-types.ts';
import { type Fields, RecordSnapshots } from './record-snapshots.ts';
import { columnDataOf, schemaOf } from './written-columns.ts';

const DEFAULT_ROW_GROUP_ROWS = 100_000;
/** Of heap, for the rows that wait. It also bounds how long writing a group holds the thread. */
const MAX_ROW_GROUP_BYTES = 16 * 1024 * 1024;
/** Records whose keys are data would otherwise widen the schema without end. */
const MAX_COLUMNS = 4096;
/** Readers must hold a dictionary whole. */
const MAX_DICTIONARY_BYTES = 1024 * 1024;

/**
 * The schema is the narrowest that holds every record so far. A file's schema is fixed by its first row group, and
 * records that need a wider one do not fit that file.
 */
export class ParquetEncoder implements Encoder {
  readonly #context: EncoderContext;
  readonly #options: ParquetEncoderOptions;
  readonly #snapshots = new RecordSnapshots();
  readonly #warnings = new Set<string>();
  #type: StructType = { fields: new Map() };
  #leaves = new Map<string, string>();
  #lastWrittenLeaves: ReadonlyMap<string, string> | undefined;
  #file: { readonly bytes: ByteWriter; readonly writer: ParquetWriter } | undefined;
  #waiting: Fields[] = [];
  #waitingBytes = 0;
  #isSchemaFixed = false;

  constructor(context: EncoderContext, options: ParquetEncoderOptions = {}) {
    this.#context = context;
    this.#options = options;
  }

  fits(records: readonly unknown[]): boolean {
    if (!this.#isSchemaFixed) return true;
    const type = records.reduce<StructType>((sum, record) => widenStruct(sum, this.#snapshot(record)), this.#type);
    return type === this.#type || firstDifference(this.#leaves, leafTypes(type)) === undefined;
  }

  encode(records: readonly unknown[]): Uint8Array {
    if (records.length === 0) return new Uint8Array(0);
    // All are seen before a group is written, since a new file must take any records.
    const rows = records.map((record) => {
      const row = this.#snapshot(record);
      this.#widen(row, record);
      return { row, bytes: this.#snapshots.lastBytes };
    });
    if (this.#type.fields.size === 0) {
      throw unwritableRecord('Parquet', records[0], 'it has no fields', 'Drop it with filter.');
    }
    if (this.#snapshots.hasSeenLoneSurrogate) {
      this.#warnOnce('A record holds half of a surrogate pair, which is written as U+FFFD. JSON Lines would keep it.');
    }
    this.#file ??= this.#beginFile();
    const { rowGroupRows = DEFAULT_ROW_GROUP_ROWS } = this.#options;
    for (const { row, bytes } of rows) {
      this.#waiting.push(row);
      this.#waitingBytes += bytes;
      // A field that a record lacks still takes a place in its column.
      const denseBytes = (this.#waiting.length * this.#leaves.size * WEIGHT_BYTES.value) / 4;
      const isFull = Math.max(this.#waitingBytes, denseBytes) >= MAX_ROW_GROUP_BYTES;
      if (isFull || this.#waiting.length >= rowGroupRows) this.#writeGroup();
    }
    return drain(this.#file.bytes);
  }

  endFile(): Uint8Array {
    if (!this.#file) return new Uint8Array(0);
    const { bytes, writer } = this.#file;
    if (this.#waiting.length > 0) this.#writeGroup();
    void writer.finish();
    this.#file = undefined;
    this.#isSchemaFixed = false;
    return drain(bytes);
  }

  #snapshot(record: unknown): Fields {
    try {
      return this.#snapshots.take(record);
    } catch (error) {
      throw unwritableValue('Parquet', record, error);
    }
  }

  #widen(row: Fields, record: unknown): void {
    const type = widenStruct(this.#type, row);
    if (type === this.#type) return;
    const leaves = leafTypes(type);
    if (leaves.size > MAX_COLUMNS) {
      const wayOut = 'Put keys that are data into a Map, or write JSON Lines.';
      throw unwritableRecord('Parquet', record, `it takes the output past ${MAX_COLUMNS} columns`, wayOut);
    }
    const misfit = this.#isSchemaFixed ? firstDifference(this.#leaves, leaves) : undefined;
    if (misfit !== undefined) {
      const wayOut = 'Give every record the same fields and types, or write to a directory.';
      throw unwritableRecord('Parquet', record, `its field '${misfit}' does not fit the file's schema`, wayOut);
    }
    this.#type = type;
    this.#leaves = leaves;
  }

  #beginFile(): { bytes: ByteWriter; writer: ParquetWriter } {
    const bytes = new ByteWriter();
    const codec = CODECS[this.#options.compression ?? 'snappy'];
    const compressors = { GZIP: (input: Uint8Array) => gzipSync(input) };
    return { bytes, writer: new ParquetWriter({ writer: bytes, schema: [], codec, compressors }) };
  }

  #writeGroup(): void {
    const { writer } = this.#file!;
    if (!this.#isSchemaFixed) {
      writer.schema = schemaOf(this.#type);
      this.#isSchemaFixed = true;
      this.#warnOfSchema();
    }
    const columnData = columnDataOf(this.#type, this.#waiting);
    // It returns a promise only for an output that flushes.
    void writer.write({ columnData, rowGroupSize: this.#waiting.length, dictionarySize: MAX_DICTIONARY_BYTES });
    this.#waiting = [];
    this.#waitingBytes = 0;
  }

  #warnOfSchema(): void {
    const changed = this.#lastWrittenLeaves && firstDifference(this.#lastWrittenLeaves, this.#leaves);
    if (changed !== undefined) {
      this.#warnOnce(
        `The column '${changed}' first appears, or changes its type, after a Parquet file was written, so later ` +
          'files have a wider schema. For one schema, give every record the same fields and types.',
      );
    }
    this.#lastWrittenLeaves = this.#leaves;
    for (const [path, type] of this.#leaves) {
      if (type !== 'json') continue;
      this.#warnOnce(
        `No Parquet type holds all the values of the column '${path}' exactly, so they are written as JSON text. ` +
          'For a typed column, give them one type with map.',
      );
    }
  }

  #warnOnce(message: string): void {
    if (!this.#warnings.has(message)) this.#context.warn(message);
    this.#warnings.add(message);
  }
}

/** A type only ever widens, so every change shows as a leaf that is new or of another type. */
function firstDifference(before: ReadonlyMap<string, string>, after: ReadonlyMap<string, string>): string | undefined {
  for (const [path, type] of after) if (before.get(path) !== type) return path;
  return undefined;
}

/** The writer's `offset` goes on counting the file's bytes, while its buffer is used again. */
function drain(bytes: ByteWriter): Uint8Array {
  const written = bytes.getBytes();
  bytes.index = 0;
  return written;
}
