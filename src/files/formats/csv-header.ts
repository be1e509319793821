import { FatalError } from '../../../actors/contracts/errors.ts';
import { CsvScanner, MALFORMED_QUOTE } from './csv-scanner.ts';

const MAX_COLUMNS = 100_000;
const OTHER_DELIMITERS = { ';': 'semicolons', '\t': 'tabs', '|': 'pipes' };

/** One distinct name for each column. */
export function columnNames(header: string, place: string): string[] {
  refuseOtherDialects(header, place);
  const scanner = new CsvScanner(header, MAX_COLUMNS);
  const count = scanner.scanRow();
  if (count === MALFORMED_QUOTE) throw badHeader(place, 'has a quoted name that is not closed properly');
  if (count > MAX_COLUMNS) throw badHeader(place, `has more than ${MAX_COLUMNS} columns`);
  return distinctNames(scanner.fields);
}

/** A spreadsheet pads a title to the table's width. The first column does not count: an index often has no name. */
export function doubtAboutHeader(header: string): string | undefined {
  const scanner = new CsvScanner(header, MAX_COLUMNS);
  const count = scanner.scanRow();
  const unnamed = scanner.fields.filter((name, index) => index > 0 && name === '').length;
  if (unnamed === 0 || 2 * unnamed < count - 1) return undefined;
  return 'this is taken as the header, though many columns have no name in it. If it is a title, remove it.';
}

function badHeader(place: string, fault: string): FatalError {
  return new FatalError(`${place}: the header ${fault}. Fix it, and run again.`, { code: 'BAD_HEADER' });
}

/** Such a file is also valid CSV with one column, so nothing else would show the mistake. */
function refuseOtherDialects(header: string, place: string): void {
  const refuse = (fault: string): never => {
    throw new FatalError(`${place}: ${fault}`, { code: 'UNSUPPORTED_FILE' });
  };
  if (/^sep=.$/i.test(header)) refuse(`'${header}' is not a header. Remove the line, and separate fields by commas.`);
  const unquoted = header.replaceAll(/"[^"]*"/g, '');
  if (unquoted.includes('\r')) refuse('lines end in CR alone, which is not supported. Save the file with LF or CRLF.');
  if (unquoted.includes(',')) return;
  for (const [delimiter, name] of Object.entries(OTHER_DELIMITERS)) {
    if (!unquoted.includes(delimiter)) continue;
    refuse(
      `fields are separated by ${name}, which is not supported. ` +
        'Save the file with commas or, if it has only one column, put that name in quotes.',
    );
  }
}

/** The first use of a name keeps it, and a made-up name never takes one that the header has. */
function distinctNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  const uses = new Map<string, number>();
  return names.map((name, index) => {
    const stem = name === '' ? `column_${index + 1}` : name;
    let use = name === '' ? 1 : (uses.get(name) ?? 0) + 1;
    let distinct = use === 1 ? stem : `${stem}_${use}`;
    if (distinct !== name) while (taken.has(distinct)) distinct = `${stem}_${++use}`;
    uses.set(name, use);
    taken.add(distinct);
    return distinct;
  });
}
