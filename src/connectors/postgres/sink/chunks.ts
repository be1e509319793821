import { messageOf } from '../../../../actors/contracts/errors.ts';
import type { Rows } from './copy-text.ts';
import { type Rejection, rejectionOf } from './rejects-table.ts';
import { type EncodedRows, RowEncoder, UnfitValue } from './row-encoder.ts';
import { rejectedEarly } from './sink-errors.ts';
import type { SinkSettings } from './sink-settings.ts';
import type { TargetTable } from './target-table.ts';
import { ValueText } from './value-text.ts';

/** The server idles during each chunk's round trips, so smaller ones commit more slowly. */
const CHUNK_BYTES = 4 * 1024 * 1024;

/** What one row of the staging table holds: rows for the target, or records that could not be made into rows. */
export type Chunk<R extends Rows = Rows> = R | { readonly rejections: readonly Rejection[] };

/** Turns one writer's records into chunks, in their order. */
export class Chunker {
  readonly valueText = new ValueText();
  /** For the writer to take. */
  readonly full: Chunk<EncodedRows>[] = [];
  table: TargetTable;
  readonly #settings: SinkSettings;
  #encoder: RowEncoder;
  #rejections: Rejection[] = [];
  #rejectedBytes = 0;

  constructor(table: TargetTable, settings: SinkSettings) {
    this.table = table;
    this.#settings = settings;
    this.#encoder = this.#encoderFor(settings.key ?? []);
  }

  /** Gives the name of a field for which the table has no column, and then has not taken the record. */
  add(record: unknown): string | undefined {
    try {
      if (!hasFields(record)) throw new UnfitValue('it is not an object with a field for each column');
      if (!this.#encoder.add(record)) return this.#addWithNewFields(record);
      if (this.#encoder.byteLength >= CHUNK_BYTES) this.#cutRows();
    } catch (error) {
      if (!(error instanceof UnfitValue)) throw error;
      this.#reject(record, messageOf(error));
    }
    return undefined;
  }

  cut(): void {
    this.#cutRows();
    this.#cutRejections();
  }

  #addWithNewFields(record: Record<string, unknown>): string | undefined {
    const fields = Object.keys(record).filter((field) => record[field] !== undefined);
    const unknown = fields.find((field) => this.table.columns.get(field)?.isGenerated !== false);
    if (unknown !== undefined) return unknown;
    this.#cutRows();
    // The list only grows, so records that differ cut no more chunks short than the table has columns.
    this.#encoder = this.#encoderFor([...new Set([...fields, ...this.#encoder.columns])]);
    return this.add(record);
  }

  #encoderFor(names: readonly string[]): RowEncoder {
    const { key = [], rejects } = this.#settings;
    const columns = names.flatMap((name) => this.table.columns.get(name) ?? []);
    return new RowEncoder(columns, key, this.valueText, !rejects && this.table.serverVersion >= 16);
  }

  #reject(record: unknown, reason: string): void {
    if (!this.#settings.rejects) throw rejectedEarly(this.table, record, reason);
    const rejection = rejectionOf(record, reason);
    this.#rejections.push(rejection);
    this.#rejectedBytes += rejection.record.length + reason.length;
    if (this.#rejectedBytes >= CHUNK_BYTES) this.#cutRejections();
  }

  #cutRows(): void {
    if (this.#encoder.byteLength > 0) this.full.push(this.#encoder.take());
  }

  #cutRejections(): void {
    if (this.#rejections.length > 0) this.full.push({ rejections: this.#rejections });
    this.#rejections = [];
    this.#rejectedBytes = 0;
  }
}

/** A Map, a Date or a promise would look like a record with no fields, and become a row of defaults. */
function hasFields(record: unknown): record is Record<string, unknown> {
  if (typeof record !== 'object' || record === null) return false;
  if (record.constructor === Object || record.constructor === undefined) return true;
  return Object.prototype.toString.call(record) === '[object Object]' && Object.keys(record).length > 0;
}
