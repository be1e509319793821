import { FatalError } from '../../../actors/contracts/errors.ts';
import { checkedEncoding } from '../encodings/encodings.ts';
import { looksLikeData } from './csv-cells.ts';
import { doubtAbout } from './csv-doubts.ts';
import { csvFramer, type Dialect } from './csv-framer.ts';
import { guessTable, lineOf } from './csv-guess.ts';
import { columnsOf } from './csv-header.ts';
import type { CsvOptions } from './csv-options.ts';
import { type Row, rowParser } from './csv-rows.ts';
import { hasTrailingDelimiter, sampleRows, type Table } from './csv-sample.ts';
import { LINE_END_BYTES } from '../text/line-ends.ts';
import { ambiguousFile, type Layout, type Parser, type TextHead, type TextSyntax } from '../text-syntax.ts';

/** Excel's way to name the delimiter. It pads the line when it saves the file again. */
const DECLARATION = /^"?sep=([^\r\n"\x80-\xff])"?[,;\t|]*(\r\n|\n|\r(?=[^\n]))/i;
const JSON_START = /^\s*(\[\s*)?\{\s*"/;
/** What a failed download or checkout leaves under a table's name. Each would pass for one column. */
const STAND_INS = [
  [/^\s*<(!doctype html|html[\s>]|\?xml\s)/i, 'HTML or XML', 'Download it again, or export it as CSV'],
  [/^version https:\/\/git-lfs\./, 'a Git LFS pointer', 'Fetch the file with git lfs pull'],
] as const;
const MAX_DECLARATION_BYTES = 1024;

/** `usual` is the delimiter that the files' names suggest. */
export function csvSyntax(options: CsvOptions, usual: string): TextSyntax<Row> {
  const { quote = '"', skipRows } = options;
  // Files and ranges in a row mostly share their header, and a parser that is kept stays optimized.
  let latest: { key: string; parser: Parser<Row> } | undefined;
  function parserFor(
    firstRow: string,
    dialect: Dialect,
    layout: Layout,
    header: boolean | undefined,
    place: string,
  ): Parser<Row> {
    const { trailingDelimiter } = layout;
    const key = `${dialect.delimiter}${header}${trailingDelimiter}${firstRow}`;
    if (latest?.key !== key) {
      const names = trailingDelimiter && firstRow.endsWith(dialect.delimiter) ? firstRow.slice(0, -1) : firstRow;
      const columns = columnsOf(names, dialect, { ...options, header }, place);
      latest = { key, parser: rowParser(columns, dialect, trailingDelimiter === true) };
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
      const isTrailing = known?.delimiter ? known.trailingDelimiter : header !== false && hasTrailingDelimiter(table);
      const layout: Layout = {
        delimiter,
        skipRows: line - 1,
        ...(header === false && { header }),
        ...(isTrailing && { trailingDelimiter: true }),
      };
      return {
        frame: csvFramer(dialect, maxRecordBytes),
        dataStart: header === false ? start : end,
        header: { start, end, line },
        layout,
        warning: known?.delimiter ? undefined : doubtAbout(head, table, options),
        createParser: (firstRow, place) => parserFor(firstRow, dialect, layout, header, place),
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
  const standIn = options.header === undefined && STAND_INS.find(([signature]) => signature.test(start));
  if (standIn) {
    throw new FatalError(`${head.name} is ${standIn[1]}, not CSV. ${standIn[2]}, and run again.`, {
      code: 'UNSUPPORTED_FILE',
    });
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
