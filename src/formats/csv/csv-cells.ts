/** What the cells of a file's first rows look like, and what that says about a row. Cells are decoded as Latin-1. */

interface Cells {
  readonly cells: readonly string[];
}

type Kind = 'empty' | 'missing' | 'text' | (typeof VALUES)[number][0];

/** Dollar, euro and pound, in Windows-1252 and in UTF-8. */
const CURRENCY = String.raw`(\$|\x80|\xe2\x82\xac|\xc2?\xa3)`;
const AMOUNT = String.raw`(\d[\d,. ']*|\.\d+)(e[-+]?\d+|%|${CURRENCY})?`;
const VALUES = [
  ['date', /^\d{1,4}([-/.])\d{1,2}\1\d{1,4}([T ]\d.*)?$|^\d{1,2}[- ][a-z]{3}[- ]\d{2,4}$/i],
  ['number', new RegExp(String.raw`^[-+(]?(${CURRENCY} ?-?)?${AMOUNT}\)?$`, 'i')],
  ['time', /^\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?$/i],
  ['address', /^[\w.+-]+@[\w-]+\.[\w.-]+$|^https?:\/\/\S+$/],
  ['identifier', /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12,}$/i],
] as const;
const MISSING = /^(#?n\/?a|nan|null|none|\\N|[-?])$/i;
const YEAR = /^(19|20)\d\d$/;
/** A longer cell is text, and is spared the patterns. */
const MAX_VALUE_LENGTH = 500;
/** Fewer small numbers may be in step by chance. */
const LEAST_SERIES = 5;
const LEAST_SERIES_OF_YEARS = 3;

export function holdsNoValue({ cells }: Cells): boolean {
  return !cells.some(isValue);
}

/** Distinct words, in every column but perhaps the first: an index often has no name. */
export function looksLikeNames({ cells }: Cells): boolean {
  const named = cells[0] === '' ? cells.slice(1) : cells;
  return named.every((cell) => cell !== '' && !isValue(cell)) && new Set(named).size === named.length;
}

/** The columns in which the row has a word on top of values, such as numbers or dates. */
export function headedColumns(row: Cells, below: readonly Cells[]): number[] {
  return row.cells.flatMap((cell, column) =>
    kindOfCell(cell) === 'text' && isValueKind(kindOfColumn(row, below, column)) && !recurs(row, below, column)
      ? column
      : [],
  );
}

export function headsValues(row: Cells, below: readonly Cells[]): boolean {
  return headedColumns(row, below).length > 0;
}

/** Whether the row shows itself to be a header: by words on top of values, or by years on top of other numbers. */
export function headsTable(row: Cells, below: readonly Cells[]): boolean {
  if (looksLikeNames(row)) return headsValues(row, below);
  const words = { cells: row.cells.filter((cell) => !isValue(cell)) };
  return below.length > 0 && looksLikeNames(words) && hasNumbersForNames(row, below);
}

/** Whether the row has values just where the rows below it do. Years, and 0, 1, 2, are common names. */
export function looksLikeData(row: Cells, below: readonly Cells[]): boolean {
  if (holdsNoValue(row) || headsValues(row, below) || hasNumbersForNames(row, below)) return false;
  if (row.cells.length > 1 && isNumbering(row.cells.filter(isValue))) return false;
  return columnsLikeBelow(row, below).some((column) => !isYearOverOthers(row, below, column));
}

/** Whether some cell would fit among those below it. That is too little to refuse a header. */
export function mayBeData(row: Cells, below: readonly Cells[]): boolean {
  if (below.length === 0) return false;
  if (hasNumbersForNames(row, below)) return !/^(0|\d{4})$/.test(row.cells.find(isValue)!);
  if (columnsLikeBelow(row, below).length > 0) return true;
  if (headsValues(row, below)) return false;
  return row.cells.some((cell, column) => cell !== '' && recurs(row, below, column));
}

/** Joined files repeat their whole header, perhaps after a byte-order mark, and such a row does not count. */
function recurs(row: Cells, below: readonly Cells[], column: number): boolean {
  return below.some(
    ({ cells }) => cells[column] === row.cells[column] && cells.some((cell, at) => !cell.endsWith(row.cells[at] ?? '')),
  );
}

/** Several years, or a long series such as 1 to 12. */
function hasNumbersForNames(row: Cells, below: readonly Cells[]): boolean {
  const columns = row.cells.flatMap((cell, column) => (isValue(cell) ? column : []));
  const cellsOf = ({ cells }: Cells): string[] => columns.map((column) => cells[column] ?? '');
  const values = cellsOf(row);
  if (values.length < 2) return false;
  if (values.length > 2 && isNumbering(values)) return true;
  if (columns.every((column) => isYearOverOthers(row, below, column))) return true;
  const least = values.every((cell) => /^[12]\d{3}$/.test(cell)) ? LEAST_SERIES_OF_YEARS : LEAST_SERIES;
  return values.length >= least && isSeries(values) && !(below[0] && isSeries(cellsOf(below[0])));
}

function isNumbering(values: readonly string[]): boolean {
  return values.length > 1 && values.every((cell, index) => cell === String(index));
}

function isSeries(values: readonly string[]): boolean {
  const [first = NaN, second = NaN] = values.map(Number);
  return second > first && values.every((cell, index) => cell === String(first + index * (second - first)));
}

function isYearOverOthers(row: Cells, below: readonly Cells[], column: number): boolean {
  if (!YEAR.test(row.cells[column]!)) return false;
  const values = below.map(({ cells }) => cells[column] ?? '').filter(isValue);
  return values.length === 0 || 2 * values.filter((cell) => YEAR.test(cell)).length <= values.length;
}

function columnsLikeBelow(row: Cells, below: readonly Cells[]): number[] {
  return row.cells.flatMap((cell, column) => {
    const kind = kindOfCell(cell);
    return isValueKind(kind) && (below.length === 0 || kind === kindOfColumn(row, below, column)) ? column : [];
  });
}

/** That of more than two thirds of the cells that hold something. */
function kindOfColumn(row: Cells, below: readonly Cells[], column: number): Kind | undefined {
  const kinds = below
    .filter(({ cells }) => cells.length === row.cells.length)
    .map(({ cells }) => kindOfCell(cells[column]!))
    .filter((kind) => kind !== 'empty' && kind !== 'missing');
  return [...new Set(kinds)].find((kind) => 3 * kinds.filter((other) => other === kind).length > 2 * kinds.length);
}

function kindOfCell(cell: string): Kind {
  if (cell === '') return 'empty';
  if (cell.length > MAX_VALUE_LENGTH) return 'text';
  return VALUES.find(([, pattern]) => pattern.test(cell))?.[0] ?? (MISSING.test(cell) ? 'missing' : 'text');
}

export function isValue(cell: string): boolean {
  return isValueKind(kindOfCell(cell));
}

function isValueKind(kind: Kind | undefined): boolean {
  return kind !== undefined && kind !== 'empty' && kind !== 'missing' && kind !== 'text';
}
