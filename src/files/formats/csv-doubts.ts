import { lineOf, type Table } from './csv-guess.ts';
import type { CsvOptions } from './csv-options.ts';
import { headsValues, holdsNoValue, type SampleRow } from './csv-sample.ts';
import type { TextHead } from './text-syntax.ts';

/** A warning, where a table can be read but may not be what its reader expects. */
export function doubtAbout(head: TextHead, { rows, top }: Table, options: CsvOptions): string | undefined {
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
  if (options.quote === undefined && header.cells.every((cell) => /^'.*'$/.test(cell))) {
    return at(header, "the names are in ', which is kept. If it is the file's quote, give quote (--quote)");
  }
  if (!header.hasSpacedCell) return undefined;
  return at(header, 'the header has spaces around a name. Spaces are kept, in names as in values');
}

/** A spreadsheet pads a title to the table's width. The first column does not count: an index often has no name. */
function mayBeTitle({ cells, filled }: SampleRow, next: SampleRow | undefined): boolean {
  if (cells.length === 1) return next?.followsBlank === true;
  const unnamed = cells.length - filled - (cells[0] === '' ? 1 : 0);
  return 2 * unnamed > cells.length - 1;
}
