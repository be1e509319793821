import { ambiguousFile } from '../file-errors.ts';
import type { CsvOptions } from './csv-options.ts';
import {
  headsValues,
  holdsNoValue,
  looksLikeData,
  looksLikeNames,
  type SampleRow,
  sampleRows,
  withoutEmptyColumns,
} from './csv-sample.ts';
import { countLineEnds } from './line-ends.ts';
import type { TextHead } from './text-syntax.ts';

const DELIMITERS: Record<string, string> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs', '|': 'pipes' };
const SAMPLE_ROWS = 50;
const MAX_TITLE_ROWS = 20;

/** One way to read a file's first rows. */
export interface Table {
  readonly delimiter: string;
  readonly rows: readonly SampleRow[];
  /** The index of the table's first row. Those before it are titles. */
  readonly top: number;
}

/**
 * Finds the delimiter and the table's first row, as far as the options leave them open. `usual` is the delimiter that
 * the file's name suggests. `undefined` if the head has too few rows.
 */
export function guessTable(head: TextHead, from: number, options: CsvOptions, usual: string): Table | undefined {
  const { quote = '"', delimiter: given } = options;
  const candidates = given ? [given] : Object.keys(DELIMITERS).filter((one) => one !== quote);
  const sample = (delimiter: string, most: number): Table => ({
    delimiter,
    rows: sampleRows(head, from, { delimiter, quote }, most),
    top: 0,
  });
  const allowsTitles = options.skipRows === undefined && options.header !== false;
  const present = candidates.filter((delimiter) => head.bytes.includes(delimiter.charCodeAt(0), from));

  // Nearly every file is settled by two rows, which counts where there are many small ones.
  const plain = sample(present[0] ?? given ?? usual, 2);
  if (isPlain(plain, present)) return plain;

  const readings = present
    .map((delimiter) => sample(delimiter, SAMPLE_ROWS))
    .map((reading) => (allowsTitles ? { ...reading, rows: withoutEmptyColumns(reading.rows) } : reading));
  const tables = readings.flatMap((reading) => withTop(reading, allowsTitles ? MAX_TITLE_ROWS : 0) ?? []);
  const safe = tables.filter(hasPlainTitles);
  if (safe.length > 0) return bestOf(head, safe, usual);

  const divided = readings.filter(({ rows }) => (rows[0]?.cells.length ?? 0) > 1);
  const fallback = divided[0] ?? sample(given ?? usual, SAMPLE_ROWS);
  const [first] = fallback.rows;
  // A writer may be anywhere between a title and its table.
  const mayBeEarly = head.isGrowing && fallback.rows.length <= MAX_TITLE_ROWS && (first?.filled ?? 0) < 2;
  if (mayBeEarly || (!first && !head.isWhole)) return undefined;
  const doubted = tables.find((table) => divided.length === 0 || isSparseProse(table.rows[0]!));
  if (doubted) throw unclearTitles(head, doubted, given);
  if (divided.length > 1) throw unclearDelimiter(head, divided);
  return fallback;
}

export function lineOf(head: TextHead, offset: number): number {
  return head.firstLine + countLineEnds(head.bytes.subarray(0, offset));
}

function isPlain({ delimiter, rows }: Table, present: readonly string[]): boolean {
  const [first, second] = rows;
  if (!first || !second || first.filled < 2 || first.filled !== first.cells.length) return false;
  if (second.cells.length !== first.filled || second.followsBlank) return false;
  if (!looksLikeNames(first) || holdsNoValue(second)) return false;
  return present.every((other) => other === delimiter || !(first.text + second.text).includes(other));
}

/** A table starts at the first row that is mostly filled, and as wide as most of those below it. */
function withTop(reading: Table, mostTitles: number): Table | undefined {
  const top = reading.rows.slice(0, mostTitles + 1).findIndex(({ cells, filled }, index) => {
    const isFilled = 2 * (filled + (cells[0] === '' ? 1 : 0)) > cells.length;
    if (index < mostTitles && isSentence(reading.rows.slice(index))) return false;
    const hasRows = index === 0 || index + 1 < reading.rows.length;
    return cells.length > 1 && isFilled && hasRows && shareThatFits({ ...reading, top: index }) >= 0.5;
  });
  return top < 0 ? undefined : { ...reading, top };
}

/** A title whose commas happen to give it the table's width. */
function isSentence([row, header, ...below]: readonly SampleRow[]): boolean {
  if (!row?.hasSpacedCell || !header || header.hasSpacedCell) return false;
  return looksLikeNames(header) && headsValues(header, below);
}

function shareThatFits({ rows, top }: Table): number {
  const below = rows.slice(top + 1);
  const width = rows[top]!.cells.length;
  return below.length === 0 ? 1 : below.filter(({ cells }) => cells.length === width).length / below.length;
}

/** To take a header for a title would lose a row and misname the rest, so it takes more than one sign. */
function hasPlainTitles({ delimiter, rows, top }: Table): boolean {
  if (top === 0) return true;
  const header = rows[top]!;
  const titles = rows.slice(0, top);
  const below = rows.slice(top + 1);
  const width = header.cells.length;
  if (titles.some(({ filled, hasSpacedCell }) => filled >= width && !hasSpacedCell) && !header.followsBlank)
    return false;
  const areSingleCells = titles.every(({ filled }) => filled <= 1);
  if (looksLikeNames(header) && headsValues(header, below)) return true;
  if (header.followsBlank && areSingleCells) return !looksLikeData(header, below);
  if (looksLikeNames(header) && titles.every(({ text, filled }) => filled === 1 && text.startsWith('# '))) return true;
  // One column whose values hold semicolons or pipes is also valid CSV.
  const isOneColumnToo = delimiter !== ',' && titles.every(({ cells }) => cells.length === 1);
  return areSingleCells && looksLikeNames(header) && width > 2 && !isOneColumnToo && titles.some(isSparseProse);
}

/** A lone cell of several words, as a column's name seldom is. */
function isSparseProse({ cells, filled }: SampleRow): boolean {
  return filled === 1 && cells.some((cell) => cell.includes(' '));
}

function bestOf(head: TextHead, tables: readonly Table[], usual: string): Table {
  const ranked = tables.toSorted((a, b) => shareThatFits(b) - shareThatFits(a) || a.top - b.top);
  const best = ranked[0]!;
  const rivals = ranked.filter((table) => table.top === best.top && shareThatFits(table) === shareThatFits(best));
  if (rivals.length === 1) return best;
  // Only `.tsv` is a promise: `.csv` is the name of every dialect.
  const promised = usual === ',' ? undefined : rivals.find(({ delimiter }) => delimiter === usual);
  if (promised) return promised;
  throw unclearDelimiter(head, rivals);
}

function unclearDelimiter(head: TextHead, tables: readonly Table[]): Error {
  const names = tables.map(({ delimiter }) => DELIMITERS[delimiter]).join(' or by ');
  return ambiguousFile(`${head.name}: its fields may be separated by ${names}. Give delimiter (--delimiter).`);
}

function unclearTitles(head: TextHead, { delimiter, rows, top }: Table, given: string | undefined): Error {
  const [first, later] = [lineOf(head, rows[0]!.start), lineOf(head, rows[top]!.start)];
  const how = given ? '' : `, with fields separated by ${DELIMITERS[delimiter]}`;
  return ambiguousFile(
    `${head.name}: line ${first} may be the header, or a title above a table that starts on line ${later}${how}. ` +
      `Give skipRows (--skip-rows): ${first - 1} if it is the header, ${later - 1} if it is a title.`,
  );
}
