import {
  headedColumns,
  headsTable,
  headsValues,
  isValue,
  looksLikeData,
  looksLikeNames,
  mayBeData,
} from './csv-cells.ts';
import type { SampleRow, Table } from './csv-sample.ts';

const COMMENT = /^#( |TYPE )/;

/** A table starts at the first row that is mostly filled, and as wide as most of those below it. */
export function withTop(reading: Table, mostTitles: number): Table | undefined {
  const { rows } = reading;
  const candidates = rows.slice(0, mostTitles + 1);
  const startsTable = ({ cells, filled }: SampleRow, index: number): boolean => {
    const isFilled = 2 * (filled + (cells[0] === '' ? 1 : 0)) > cells.length;
    if (index < mostTitles && mayHeadHeader(rows.slice(index))) return false;
    const hasRows = index === 0 || index + 1 < rows.length;
    return cells.length > 1 && isFilled && hasRows && shareThatFits({ ...reading, top: index }) >= 0.5;
  };
  const first = candidates.findIndex(startsTable);
  if (first < 0) return undefined;
  const later = candidates.findIndex((row, at) => at > first && endsNotes(rows, first, at) && startsTable(row, at));
  return { ...reading, top: Math.max(first, later) };
}

export function shareThatFits({ rows, top }: Table): number {
  const below = rows.slice(top + 1);
  const width = rows[top]!.cells.length;
  return below.length === 0 ? 1 : below.filter(({ cells }) => cells.length === width).length / below.length;
}

/** A title that has the table's width: by the commas of a sentence, or by cells with gaps between them. */
function mayHeadHeader([row, header, ...below]: readonly SampleRow[]): boolean {
  if (!row || !header || !looksLikeNames(header)) return false;
  if (row.isSentence && !header.hasSpacedCell) return !looksLikeNames(row) || headsValues(header, below);
  // A header may leave the columns of an index unnamed, and they come first.
  const hasGap = row.cells[0] !== '' && row.filled < header.filled && row.cells.includes('', 1);
  return hasGap && below.length > 1 && headsValues(header, below);
}

/** Whether a header follows a blank row, so that what seemed a table from `first` on may be notes, as banks write. */
function endsNotes(rows: readonly SampleRow[], first: number, at: number): boolean {
  const [header, ...below] = rows.slice(at) as [SampleRow, ...SampleRow[]];
  const notes = rows.slice(first, at);
  // Some files have a blank row after every row.
  if (!header.followsBlank || below[0]?.followsBlank || !headsTable(header, below)) return false;
  if (notes.every(({ filled }) => filled < header.filled)) return true;
  // Notes of uneven width show up as bad records.
  if (notes.some(({ width }) => width !== header.width)) return false;
  // A header with a blank row below it is too common to doubt.
  if (notes.length === 1 && looksLikeNames(notes[0]!)) return false;
  if (header.cells.some((cell, column) => cell !== '' && cell === notes[0]!.cells[column])) return false;
  return headedColumns(header, below).some((column) => !notes.some(({ cells }) => isValue(cells[column] ?? '')));
}

/** To take a header for a title would lose a row and misname the rest, so it takes more than one sign. */
export function hasPlainTitles({ delimiter, rows, top }: Table): boolean {
  if (top === 0) return true;
  const header = rows[top]!;
  const titles = rows.slice(0, top);
  const below = rows.slice(top + 1);
  const width = header.cells.length;
  if (titles.some((_, index) => mayBeHeader(titles.slice(index), header))) return false;
  // One column whose values hold semicolons or pipes is also valid CSV.
  const isOneColumnToo = delimiter !== ',' && titles.every(({ cells }) => cells.length === 1);
  if (headsTable(header, below)) return !(isOneColumnToo && header.hasSpacedCell && !header.followsBlank);
  const areSingleCells = titles.every(({ filled }) => filled <= 1);
  if (header.followsBlank && areSingleCells) {
    return !looksLikeData(header, below) && !(isOneColumnToo && mayBeData(header, below));
  }
  if (looksLikeNames(header) && titles.every(({ text, filled }) => filled === 1 && COMMENT.test(text))) return true;
  return areSingleCells && looksLikeNames(header) && width > 2 && !isOneColumnToo && titles.some(isSparseProse);
}

/** Whether the first of these rows, which are all above `header`, could as well be a header itself. */
function mayBeHeader([title, ...rest]: readonly SampleRow[], header: SampleRow): boolean {
  const { cells, filled, text, isSentence } = title!;
  if (filled < 2 || COMMENT.test(text) || cells[0]!.endsWith(':')) return false;
  const words = { cells: cells.filter((cell) => cell !== '') };
  if (isSentence && !looksLikeNames(words)) return false;
  if (filled >= header.cells.length) return !(isSentence && header.followsBlank);
  // Merged cells that head groups of columns leave most of their row empty.
  const isMostlyEmpty = 2 * filled <= cells.length;
  if (!header.followsBlank) return (looksLikeNames(words) && !isMostlyEmpty) || filled + 1 === header.cells.length;
  const ownRows = rest.filter(({ followsBlank }) => !followsBlank);
  return looksLikeNames(words) && ownRows.length > 0 && headsValues(title!, ownRows);
}

/** Whether the rows above the table are so like titles that the first must not pass for the header unasked. */
export function hasLikelyTitles({ rows, top }: Table): boolean {
  const [first, header] = [rows[0]!, rows[top]!];
  if (isSparseProse(first)) return true;
  if (header.filled < 2) return false;
  if (headsTable(header, rows.slice(top + 1))) return true;
  return (first.filled === 1 || first.isSentence) && looksLikeNames(header);
}

/** A lone cell of several words, as a column's name seldom is. */
function isSparseProse({ cells, filled }: SampleRow): boolean {
  return filled === 1 && cells.some((cell) => cell.includes(' '));
}
