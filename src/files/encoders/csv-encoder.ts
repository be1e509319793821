import { types } from 'node:util';
import { messageOf } from '../../../actors/contracts/errors.ts';
import type { Encoder, EncoderContext } from './encoder.ts';
import { JsonWriter } from './json-writer.ts';
import { unwritableRecord } from './unwritable-record.ts';
import { utf8TextEncoder } from './utf8-text.ts';

/** As many as a spreadsheet opens. Records whose keys are data would otherwise widen the header without end. */
const MAX_COLUMNS = 16_384;
/** A reader would take an unquoted U+FEFF at the start of a file for a byte order mark. */
const NEEDS_QUOTES = /[",\r\n\ufeff]/;
const NO_BYTES = new Uint8Array(0);

type Row = Readonly<Record<string, unknown>>;

/** RFC 4180. The columns are every key seen so far, in order of appearance; one more does not fit a file begun. */
export function csvEncoder(context: EncoderContext): Encoder {
  const toBytes = utf8TextEncoder(context);
  const json = new JsonWriter();
  const columns = new Set<string>();
  let columnsInLastHeader = 0;
  let hasHeader = false;

  function addColumnsOf(row: Row): void {
    for (const key of Object.keys(row)) columns.add(key);
    if (columns.size > MAX_COLUMNS) {
      throw unwritableRecord('CSV', row, `it takes the output past ${MAX_COLUMNS} columns`, 'Write JSON Lines.');
    }
  }

  function beginFile(rows: readonly Row[]): string {
    rows.forEach(addColumnsOf);
    if (columns.size === 0) throw unwritableRecord('CSV', rows[0], 'it has no fields', 'Drop it with filter.');
    if (columnsInLastHeader > 0 && columns.size > columnsInLastHeader) {
      context.warn(
        `The column '${[...columns][columnsInLastHeader]}' first appears after a CSV header was written, ` +
          'so later files have a wider header. For one header, give every record the same fields.',
      );
    }
    columnsInLastHeader = columns.size;
    hasHeader = true;
    return lineOf([...columns].map(quote));
  }

  function hasNoNewColumn(row: Row): boolean {
    return Object.keys(row).every((key) => columns.has(key));
  }

  function cellOf(value: unknown): string {
    if (typeof value === 'string') return quote(value);
    if (value === undefined || value === null) return '';
    if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
    json.clear();
    json.writeLine(value);
    const text = json.written().toString().trimEnd();
    // A date, say, is its text, without the quotes of JSON.
    return quote(text.startsWith('"') ? (JSON.parse(text) as string) : text);
  }

  function lineOfRow(row: Row): string {
    const cells: string[] = [];
    try {
      for (const column of columns) cells.push(Object.hasOwn(row, column) ? cellOf(row[column]) : '');
    } catch (error) {
      throw unwritableRecord('CSV', row, messageOf(error), 'Change it with map, or drop it with filter.', error);
    }
    return lineOf(cells);
  }

  return {
    fits: (records) => !hasHeader || records.every((record) => hasNoNewColumn(checkRow(record))),
    encode(records) {
      const rows = records.map(checkRow);
      if (rows.length === 0) return NO_BYTES;
      let text = hasHeader ? '' : beginFile(rows);
      for (const row of rows) {
        if (!hasNoNewColumn(row)) {
          throw unwritableRecord(
            'CSV',
            row,
            'it has a field that the header lacks',
            'Give every record the same fields, or write JSON Lines.',
          );
        }
        text += lineOfRow(row);
      }
      return toBytes(text);
    },
    endFile() {
      hasHeader = false;
      return NO_BYTES;
    },
  };
}

function checkRow(record: unknown): Row {
  const isObject = typeof record === 'object' && record !== null;
  // The contents of an array, a Map or a Date are not named fields.
  if (isObject && !(Symbol.iterator in record) && !types.isDate(record)) return record as Row;
  throw unwritableRecord('CSV', record, 'it is not an object with named fields', 'Map it to one, such as { value }.');
}

function quote(text: string): string {
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A row of one empty cell is quoted, since readers skip blank lines. */
function lineOf(cells: readonly string[]): string {
  return `${cells.join(',') || '""'}\r\n`;
}
