import { checkedEncoding } from '../decoding/encodings.ts';
import { ambiguousFile } from '../file-errors.ts';
import { doubtAbout } from './csv-doubts.ts';
import { csvFramer, type Dialect } from './csv-framer.ts';
import { guessTable, lineOf, type Table } from './csv-guess.ts';
import { columnsOf } from './csv-header.ts';
import type { CsvOptions } from './csv-options.ts';
import { type Row, rowParser } from './csv-rows.ts';
import { looksLikeData, sampleRows } from './csv-sample.ts';
import { LINE_END_BYTES } from './line-ends.ts';
import type { Layout, Parser, TextHead, TextSyntax } from './text-syntax.ts';

/** Excel's way to name the delimiter. It pads the line when it saves the file again. */
const DECLARATION = /^"?sep=([^\r\n"\x80-\xff])"?[,;\t|]*(\r\n|\n|\r(?=[^\n]))/i;
const JSON_START = /^\s*(\[\s*)?\{\s*"/;
const MAX_DECLARATION_BYTES = 1024;

/** `usual` is the delimiter that the files' names suggest. */
export function csvSyntax(options: CsvOptions, usual: string): TextSyntax<Row> {
  const { quote = '"', skipRows } = options;
  // Files and ranges in a row mostly share their header, and a parser that is kept stays optimized.
  let latest: { key: string; parser: Parser<Row> } | undefined;
  function parserFor(firstRow: string, dialect: Dialect, header: boolean | undefined, place: string): Parser<Row> {
    const key = `${dialect.delimiter}${header}${firstRow}`;
    if (latest?.key !== key) {
      latest = { key, parser: rowParser(columnsOf(firstRow, dialect, { ...options, header }, place), dialect) };
    }
    return latest.parser;
  }

  return {
    encoding: checkedEncoding(options.encoding),
    skipRows,
    separators: LINE_END_BYTES,
    outline(head, known, { maxRecordBytes }) {
      const table = findTable(head, known, options, usual);
      if (!table) return undefined;
      const { delimiter, rows, top } = table;
      const dialect = { delimiter, quote };
      const { start, end } = rows[top] ?? { start: head.bytes.length, end: head.bytes.length };
      const line = lineOf(head, start);
      const header = options.header ?? (known?.delimiter ? known.header : guessHeader(head, table, options));
      return {
        frame: csvFramer(dialect, maxRecordBytes),
        dataStart: header === false ? start : end,
        header: { start, end, line },
        layout: { delimiter, skipRows: line - 1, ...(header === false && { header }) },
        warning: known?.delimiter ? undefined : doubtAbout(head, table, options),
        createParser: (firstRow, place) => parserFor(firstRow, dialect, header, place),
      };
    },
  };
}

function findTable(head: TextHead, known: Layout | undefined, options: CsvOptions, usual: string): Table | undefined {
  const start = head.bytes.toString('latin1', 0, MAX_DECLARATION_BYTES);
  if (options.header === undefined && JSON_START.test(start)) {
    throw ambiguousFile(
      `${head.name} starts like JSON. If it is, give the format json() (--format json); ` +
        'if this is the header of CSV, give header: true (--header).',
    );
  }
  const declared = DECLARATION.exec(start);
  const from = declared?.[0].length ?? 0;
  const delimiter = options.delimiter ?? known?.delimiter ?? declared?.[1];
  if (!delimiter || !known?.delimiter) return guessTable(head, from, { ...options, delimiter }, usual);
  const rows = sampleRows(head, from, { delimiter, quote: options.quote ?? '"' }, 1);
  return rows.length > 0 || head.isWhole ? { delimiter, rows, top: 0 } : undefined;
}

function guessHeader(head: TextHead, { rows, top }: Table, { columns }: CsvOptions): false | undefined {
  const first = rows[top];
  if (!first || !looksLikeData(first, rows.slice(top + 1))) return undefined;
  if (columns?.every((name) => first.cells.includes(name))) return undefined;
  if (columns?.length === first.cells.length) return false;
  throw ambiguousFile(
    `${head.name}, line ${lineOf(head, first.start)}: this row looks like data, so the file may have no header. ` +
      'If it has none, give header: false (--no-header); if this is the header, give header: true (--header).',
  );
}
