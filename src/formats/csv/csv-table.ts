import { types } from 'node:util';
import { messageOf } from '../../../actors/contracts/errors.ts';
import { fieldNamesOf } from '../../table/field-order.ts';
import { CsvDialect, type CsvDialectOptions } from './csv-dialect.ts';
import type { EncoderContext } from '../encoder.ts';
import { hasHiddenContents } from '../../table/json-stand-ins.ts';
import { JsonWriter } from '../json/json-writer.ts';
import { unwritableRecord, unwritableValue } from '../unwritable-record.ts';

/** As many as a spreadsheet opens. Records whose keys are data would otherwise widen the header without end. */
const MAX_COLUMNS = 16_384;

export type Row = Readonly<Record<string, unknown>>;

export interface CsvEncoderOptions extends CsvDialectOptions {
  /** Whether each file starts with the names of its columns. Default: true. */
  readonly header?: boolean | undefined;
  /** The columns, in order. A record with any other field is refused. Default: every field, in order of appearance. */
  readonly columns?: readonly string[] | undefined;
}

/** The columns that one writer's files share. They are only ever added to, so a file has the first so many. */
export class CsvTable {
  readonly #columns: string[];
  readonly #places: Map<string, number>;
  readonly #hasGivenColumns: boolean;
  readonly #hasHeader: boolean;
  readonly #dialect: CsvDialect;
  readonly #json = new JsonWriter();
  readonly #context: EncoderContext;

  constructor(context: EncoderContext, options: CsvEncoderOptions) {
    this.#context = context;
    this.#dialect = new CsvDialect(context, options);
    this.#columns = [...(options.columns ?? [])];
    this.#places = new Map(this.#columns.map((name, place) => [name, place]));
    this.#hasGivenColumns = options.columns !== undefined;
    this.#hasHeader = options.header ?? true;
  }

  /** Adds the columns that a new file with these rows needs, and gives that file's width. */
  widenFor(rows: readonly Row[]): number {
    const columns = this.#columns;
    const earlierWidth = columns.length;
    // Without a header, nothing would tell a reader what a further column holds.
    if (this.#hasHeader && !this.#hasGivenColumns) rows.forEach((row) => this.#addColumnsOf(row));
    else if (earlierWidth === 0) this.#addColumnsOf(rows[0]!);
    if (columns.length === 0) throw unwritableRecord('CSV', rows[0], 'it has no fields', 'Drop it with filter.');
    if (earlierWidth > 0 && columns.length > earlierWidth) {
      this.#context.warn(
        `The column '${columns[earlierWidth]}' first appears after a CSV header was written, ` +
          'so later files have a wider header. For one header, name the columns, or give every record the same fields.',
      );
    }
    return columns.length;
  }

  /** Of all the columns so far. */
  headerLine(): string {
    if (!this.#hasHeader) return '';
    try {
      return this.#dialect.lineOf(this.#columns.map((name) => this.#dialect.cellOfText(name)));
    } catch (error) {
      throw unwritableRecord('a CSV header', this.#columns, messageOf(error), 'Rename the field with map.', error);
    }
  }

  fieldBeyond(width: number, row: Row): string | undefined {
    return Object.keys(row).find((key, index) => {
      const place = this.#columns[index] === key ? index : this.#places.get(key);
      return place === undefined || place >= width;
    });
  }

  lineOf(row: Row, width: number): string {
    const extra = this.fieldBeyond(width, row);
    if (extra !== undefined) {
      const wayOut = this.#hasGivenColumns
        ? 'Add it to the columns option, or remove it with map.'
        : 'Name every field in the columns option, or write JSON Lines.';
      throw unwritableRecord('CSV', row, `its field '${extra}' is not among the columns`, wayOut);
    }
    try {
      const cells: string[] = [];
      for (let place = 0; place < width; place++) {
        const column = this.#columns[place]!;
        cells.push(Object.hasOwn(row, column) ? this.#cellOf(row[column]) : '');
      }
      return this.#dialect.lineOf(cells);
    } catch (error) {
      throw unwritableValue('CSV', row, error);
    }
  }

  #addColumnsOf(row: Row): void {
    for (const key of fieldNamesOf(row)) {
      if (!this.#places.has(key)) this.#places.set(key, this.#columns.push(key) - 1);
    }
    if (this.#columns.length > MAX_COLUMNS) {
      throw unwritableRecord('CSV', row, `it takes the output past ${MAX_COLUMNS} columns`, 'Write JSON Lines.');
    }
  }

  #cellOf(value: unknown): string {
    const dialect = this.#dialect;
    if (typeof value === 'string') return dialect.cellOfText(value);
    if (value === undefined || value === null) return '';
    if (typeof value === 'number' || typeof value === 'bigint') return dialect.cellOfNumber(value);
    if (typeof value === 'boolean') return dialect.cellOfText(String(value));
    return dialect.cellOfText(this.#json.unquotedTextOf(value));
  }
}

export function checkRow(record: unknown): Row {
  if (typeof record === 'object' && record !== null && hasNamedFields(record)) return record as Row;
  throw unwritableRecord('CSV', record, 'it is not an object with named fields', 'Map it to one, such as { value }.');
}

/** The contents of an array, a Map, a Date or a promise are not named fields. */
function hasNamedFields(record: object): boolean {
  if (Symbol.iterator in record) return false;
  return record.constructor === Object || !(types.isDate(record) || hasHiddenContents(record));
}
