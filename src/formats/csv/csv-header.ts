import { FatalError } from '../../../actors/contracts/errors.ts';
import { ambiguousFile } from '../text-syntax.ts';
import { distinctFieldNames } from '../../table/column-selection.ts';
import type { Dialect } from './csv-framer.ts';
import type { CsvOptions } from './csv-options.ts';
import { CsvScanner, MALFORMED_QUOTE } from './csv-scanner.ts';

export const MAX_COLUMNS = 100_000;

export interface Columns {
  /** How many fields a row has. */
  readonly width: number;
  readonly names: readonly string[];
  /** The field of each name, where only some are taken. */
  readonly places?: readonly number[];
  /** The header's fields as they are written. */
  readonly written?: readonly string[] | undefined;
  /** What set the width, for messages. */
  readonly origin: string;
}

/** `firstRow` is the header or, if there is none, the first row of data. */
export function columnsOf(firstRow: string, dialect: Dialect, { header, columns }: CsvOptions, place: string): Columns {
  if (header === false && columns) return { width: columns.length, names: columns, origin: 'columns (--columns)' };
  const origin = header === false ? 'the first row' : 'the header';
  // A tool that adds a byte-order mark may not see that there is one.
  const scanner = new CsvScanner(firstRow.replace(/^\ufeff+/, ''), dialect, MAX_COLUMNS);
  const width = scanner.scanRow();
  if (width === MALFORMED_QUOTE) throw badHeader(place, `${origin} has a quoted field that is not closed properly`);
  if (width > MAX_COLUMNS) throw badHeader(place, `${origin} has more than ${MAX_COLUMNS} columns`);
  const written = header === false ? undefined : scanner.fields;
  const names = distinctFieldNames(written ?? scanner.fields.map(() => ''), (index) => `column_${index + 1}`);
  if (!columns || width === 0) return { width, names, written, origin };

  const places = columns.map((name) => names.indexOf(name));
  if (!places.includes(-1)) return { width, names: columns, places, written, origin };
  const missing = `the header has no column '${columns[places.indexOf(-1)]}'`;
  if (columns.length !== width || places.some((found, index) => found >= 0 && found !== index)) {
    throw badHeader(place, `${missing}, which columns (--columns) asks for; it has ${names.slice(0, 20).join(', ')}`);
  }
  if (header) return { width, names: columns, written, origin };
  throw ambiguousFile(
    `${place}: ${missing}. If this line is data, give header: false (--no-header). ` +
      'If columns (--columns) is to rename it, give header: true (--header).',
  );
}

function badHeader(place: string, fault: string): FatalError {
  return new FatalError(`${place}: ${fault}. Fix it, and run again.`, { code: 'BAD_HEADER' });
}
