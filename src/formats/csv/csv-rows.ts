import type { Dialect } from './csv-framer.ts';
import type { Columns } from './csv-header.ts';
import { CsvScanner, MALFORMED_QUOTE } from './csv-scanner.ts';
import { keepingOrder } from '../../table/field-order.ts';
import { withoutLineEnd } from '../text/line-ends.ts';
import { recordMaker } from '../../table/record-maker.ts';
import type { Parser } from '../text-syntax.ts';

export type Row = Record<string, string>;

const EMPTY_ROW = 'rows of nothing but delimiters, such as this one, are passed over as blank';
const REPEATED_HEADER = 'this row repeats the header, as where files were joined, and is read as data';
const SWALLOWED_ROWS =
  'a quoted field holds lines that look like rows, and is read as one value. If quotes are data, give quote: false (--no-quote)';
const BAD_QUOTE =
  'a quoted field is never closed, or holds a quote that is not doubled; if quotes are data, give quote: false ' +
  '(--no-quote), and if the field is very long, raise limits.maxRecordBytes (--max-record-bytes)';
const TOTALS = 'this row may hold totals, and is read as data';
const TOTALS_LABEL = /^((grand )?totals?|sum|summe|gesamt|totaal|totale):?$/i;

export function rowParser(columns: Columns, dialect: Dialect, mayTrail: boolean): Parser<Row> {
  const { width, names, places, written = [] } = columns;
  // The first field of a joined file may have a byte-order mark.
  const lastName = width > 1 ? written[width - 1] : undefined;
  const makeAll = keepingOrder(names, recordMaker<string>(names));
  const makeRecord = places ? (fields: readonly string[]) => makeAll(places.map((place) => fields[place]!)) : makeAll;
  return (text, output) => {
    const { records, budget } = output;
    const scanner = new CsvScanner(text, dialect, width);
    let lastLine = 0;
    let lastLabel = '';
    for (let given = 0; scanner.at < text.length && given < budget;) {
      const { at, lineEnds } = scanner;
      const count = scanner.scanRow();
      if (count === 0) continue;
      // A row that is longer than its delimiters and a CRLF holds something.
      if (count !== width || scanner.at - at <= width + 1) {
        const raw = withoutLineEnd(text.slice(at, scanner.at));
        if (count > 1 && raw.length === count - 1) {
          output.warn(lineEnds, EMPTY_ROW);
          continue;
        }
        if (count !== width && !(mayTrail && count === width + 1 && raw.endsWith(dialect.delimiter))) {
          if (raw.trim() === '') continue;
          output.reject(lineEnds, raw, faultOf(count, columns));
          given++;
          continue;
        }
      }
      if (scanner.lineEnds - lineEnds > 1 && width > 1 && looksLikeRows(text.slice(at, scanner.at), dialect, width)) {
        output.warn(lineEnds, SWALLOWED_ROWS);
      }
      const { fields } = scanner;
      if (
        fields[width - 1] === lastName &&
        written.every((name, index) => fields[index]!.replace('\ufeff', '') === name)
      ) {
        output.warn(lineEnds, REPEATED_HEADER);
      }
      records.push(makeRecord(fields));
      lastLine = lineEnds;
      lastLabel = fields[0]!;
      given++;
    }
    // A file's last row is the last of some block, so no other needs the look.
    if (width > 1 && TOTALS_LABEL.test(lastLabel)) output.warn(lastLine, TOTALS);
    return { end: scanner.at, lineEnds: scanner.lineEnds };
  };
}

/** Whether each line has a whole row's delimiters, as where a stray quote is closed by another, some rows later. */
function looksLikeRows(row: string, { delimiter }: Dialect, width: number): boolean {
  let count = 1;
  for (let at = 0; at < row.length; at++) {
    if (row[at] === delimiter) count++;
    else if (row[at] === '\n' || (row[at] === '\r' && row[at + 1] !== '\n')) {
      if (count !== width) return false;
      count = 1;
    }
  }
  return true;
}

function faultOf(count: number, { width, origin }: Columns): string {
  if (count === MALFORMED_QUOTE) return BAD_QUOTE;
  const hint = width === 1 ? '; if that is a title, give skipRows (--skip-rows)' : '';
  return `${count} ${count === 1 ? 'field' : 'fields'}, but ${origin} has ${width}${hint}`;
}
