import { checkOptionNames } from '../../../actors/contracts/options.ts';
import { csvEncoder } from '../encoders/csv-encoder.ts';
import type { FileFormat } from '../format.ts';
import { frameCsv } from './csv-framer.ts';
import { columnNames, doubtAboutHeader } from './csv-header.ts';
import { CsvScanner, MALFORMED_QUOTE } from './csv-scanner.ts';
import { withoutLineEnd } from './line-ends.ts';
import { recordMaker } from './record-maker.ts';
import type { Parser } from './text-syntax.ts';

type Row = Record<string, string>;

/** RFC 4180 CSV in UTF-8. The first row names the columns, and every value is a string. `T` is taken on trust. */
export function csv<T = Record<string, string>>(options: Record<string, never> = {}): FileFormat<T> {
  checkOptionNames('csv', options, []);
  // Files and ranges in a row mostly share their header, and a parser that is kept stays optimized.
  let latest: { header: string; parser: Parser<Row> } | undefined;
  const createParser = (header: string, place: string): Parser<T> => {
    if (latest?.header !== header) latest = { header, parser: rowParser(columnNames(header, place)) };
    return latest.parser as Parser<T>;
  };
  return {
    name: 'csv',
    extension: '.csv',
    syntax: { frame: frameCsv, hasHeader: true, createParser, doubtAbout: doubtAboutHeader },
    createEncoder: csvEncoder,
  };
}

function rowParser(names: readonly string[]): Parser<Row> {
  const width = names.length;
  const makeRecord = recordMaker<string>(names);
  return (text, output) => {
    const { records } = output;
    const scanner = new CsvScanner(text, width);
    while (scanner.at < text.length) {
      const { at, lineEnds } = scanner;
      const count = scanner.scanRow();
      if (count === width) records.push(makeRecord(scanner.fields));
      else if (count !== 0) {
        const raw = withoutLineEnd(text.slice(at, scanner.at));
        if (raw.trim() !== '') output.reject(lineEnds, raw, faultOf(count, width));
      }
    }
    return scanner.lineEnds;
  };
}

function faultOf(count: number, width: number): string {
  if (count === MALFORMED_QUOTE) return 'a quoted field is never closed, or holds a quote that is not doubled';
  return `${count} ${count === 1 ? 'field' : 'fields'}, but the header has ${width}`;
}
