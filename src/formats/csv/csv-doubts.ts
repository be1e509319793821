import { headsValues, holdsNoValue, mayBeData } from './csv-cells.ts';
import { lineOf } from './csv-guess.ts';
import type { CsvOptions } from './csv-options.ts';
import { hasTrailingDelimiter, type SampleRow, type Table } from './csv-sample.ts';
import type { TextHead } from '../text-syntax.ts';

/** Delimiters that are not guessed, since values hold them more often than they separate fields. */
const RARE_DELIMITERS = Object.entries({
  ' ': 'spaces',
  ':': 'colons',
  '^': 'carets',
  '~': 'tildes',
  '\x01': 'the byte 1',
});

/** A warning, where a table can be read but may not be what its reader expects. */
export function doubtAbout(head: TextHead, table: Table, options: CsvOptions): string | undefined {
  const { rows, top } = table;
  const [header, next, ...below] = rows.slice(top);
  if (!header || options.header === false) return undefined;
  const at = (row: SampleRow, doubt: string): string => `${head.name}, line ${lineOf(head, row.start)}: ${doubt}.`;
  if (options.skipRows === undefined) {
    const settles = 'skipRows (--skip-rows) settles it';
    if (top > 0) return at(header, `this is taken as the header, and the text above it as a title. ${settles}`);
    if (mayBeTitle(header, next))
      return at(header, `this is taken as the header, though it may be a title. ${settles}`);
    if (next && below.length > 1 && holdsNoValue(next) && headsValues(next, below)) {
      return at(next, 'this is read as data, though it may be units or a second header: the rows below have numbers');
    }
  }
  if (hasTrailingDelimiter(table)) {
    return at(header, 'only the header, or only the rows, end in a delimiter. The empty field after it is left out');
  }
  const rare = options.delimiter === undefined && next && rareDelimiterOf([header, next, ...below]);
  if (rare)
    return at(header, `this is read as one column. If ${rare} should separate fields, give delimiter (--delimiter)`);
  const isGuessed = options.header === undefined && options.columns === undefined;
  if (isGuessed && mayBeData(header, rows.slice(top + 1))) {
    return at(
      header,
      'this is taken as the header, though it is like the rows below. If it is data, give header: false (--no-header)',
    );
  }
  if (options.quote === undefined && header.cells.every((cell) => /^'.*'$/.test(cell))) {
    return at(header, "the names are in ', which is kept. If it is the file's quote, give quote (--quote)");
  }
  if (!header.hasSpacedCell) return undefined;
  return at(header, 'the header has spaces around a name. Spaces are kept, in names as in values');
}

function rareDelimiterOf(rows: readonly SampleRow[]): string | undefined {
  if (rows.some(({ width, text }) => width !== 1 || text.startsWith('"'))) return undefined;
  return RARE_DELIMITERS.find(([delimiter]) => {
    const [names, ...others] = rows.map(({ cells }) => ({ cells: cells[0]!.split(delimiter).filter(Boolean) }));
    const width = names!.cells.length;
    if (width < 2 || others.some(({ cells }) => cells.length !== width)) return false;
    return delimiter !== ' ' || !others.every(holdsNoValue);
  })?.[1];
}

/** A spreadsheet pads a title to the table's width. The first column does not count: an index often has no name. */
function mayBeTitle({ cells, filled }: SampleRow, next: SampleRow | undefined): boolean {
  if (cells.length === 1) return next?.followsBlank === true;
  const unnamed = cells.length - filled - (cells[0] === '' ? 1 : 0);
  return 2 * unnamed > cells.length - 1;
}
