import { csvFramer, type Dialect } from './csv-framer.ts';
import { MAX_COLUMNS } from './csv-header.ts';
import { CsvScanner, MALFORMED_QUOTE } from './csv-scanner.ts';
import type { TextHead } from './text-syntax.ts';

/** One of a file's first rows, as one dialect would read it. Its text is decoded as Latin-1. */
export interface SampleRow {
  readonly start: number;
  readonly end: number;
  readonly text: string;
  /** Trimmed. None if a quote is malformed. */
  readonly cells: readonly string[];
  readonly filled: number;
  readonly hasSpacedCell: boolean;
  readonly followsBlank: boolean;
}

const NUMBER = /^[-+$]?(\d[\d,. ']*|\.\d+)(e[-+]?\d+|%)?$/i;
const DATE = /^\d{1,4}([-/.])\d{1,2}\1\d{1,4}([T ]\d.*)?$/;
const YEAR = /^(19|20)\d\d$/;

/** The first rows that are not blank, and that the head holds whole. */
export function sampleRows(head: TextHead, from: number, dialect: Dialect, most: number): SampleRow[] {
  const { bytes, isWhole } = head;
  const frame = csvFramer(dialect, Infinity);
  const rows: SampleRow[] = [];
  let followsBlank = false;
  for (let start = from, end; start < bytes.length && rows.length < most; start = end) {
    end = frame(bytes, start, start + 1, isWhole);
    if (end < 0 && !isWhole) break;
    if (end < 0) end = bytes.length;
    const text = bytes.toString('latin1', start, end);
    const scanner = new CsvScanner(text, dialect, MAX_COLUMNS);
    const isMalformed = scanner.scanRow() === MALFORMED_QUOTE;
    const cells = isMalformed ? [] : scanner.fields.map((cell) => cell.trim());
    const filled = cells.reduce((count, cell) => count + (cell === '' ? 0 : 1), 0);
    const isBlank = !isMalformed && filled === 0 && !(dialect.quote && text.includes(dialect.quote));
    const hasSpacedCell = scanner.fields.some((cell) => cell.startsWith(' ') || cell.endsWith(' '));
    if (!isBlank) rows.push({ start, end, text, cells, filled, hasSpacedCell, followsBlank });
    followsBlank = isBlank;
  }
  return rows;
}

/** A spreadsheet saves the empty columns beside a table too, and they would make every row look sparse. */
export function withoutEmptyColumns(rows: readonly SampleRow[]): readonly SampleRow[] {
  const width = rows.at(-1)?.cells.length ?? 0;
  const alike = rows.filter(({ cells }) => cells.length === width);
  const isUsed = Array.from({ length: width }, (_, column) => alike.some(({ cells }) => cells[column] !== ''));
  if (alike.length < 2 || isUsed.filter(Boolean).length < 2) return rows;
  return rows.map((row) =>
    row.cells.length === width ? { ...row, cells: row.cells.filter((_, at) => isUsed[at]) } : row,
  );
}

export function holdsNoValue({ cells }: SampleRow): boolean {
  return !cells.some((cell) => isValue(kindOfCell(cell)));
}

function kindOfCell(cell: string): 'empty' | 'date' | 'number' | 'text' {
  if (cell === '') return 'empty';
  return DATE.test(cell) ? 'date' : NUMBER.test(cell) ? 'number' : 'text';
}

/** Distinct words, in every column but perhaps the first: an index often has no name. */
export function looksLikeNames({ cells }: SampleRow): boolean {
  const named = cells[0] === '' ? cells.slice(1) : cells;
  return named.every((cell) => kindOfCell(cell) === 'text') && new Set(named).size === named.length;
}

/** Whether the row has a word on top of a column of numbers or dates. */
export function headsValues(row: SampleRow, below: readonly SampleRow[]): boolean {
  return row.cells.some((cell, column) => kindOfCell(cell) === 'text' && isValue(kindOfColumn(row, below, column)));
}

/** Whether the row has numbers or dates just where the rows below it do. Years, and 0, 1, 2, are common names. */
export function looksLikeData(row: SampleRow, below: readonly SampleRow[]): boolean {
  const values = row.cells.filter((cell) => isValue(kindOfCell(cell)));
  if (values.length === 0 || headsValues(row, below)) return false;
  if (values.length > 1 && values.every((cell, index) => cell === String(index))) return false;
  return row.cells.some((cell, column) => {
    const kind = kindOfCell(cell);
    if (below.length === 0) return isValue(kind) && !YEAR.test(cell);
    if (!isValue(kind) || kind !== kindOfColumn(row, below, column)) return false;
    return !YEAR.test(cell) || below.every(({ cells }) => YEAR.test(cells[column] ?? cell));
  });
}

function isValue(kind: string): boolean {
  return kind === 'number' || kind === 'date';
}

function kindOfColumn(row: SampleRow, below: readonly SampleRow[], column: number): string {
  const alike = below.filter(({ cells }) => cells.length === row.cells.length);
  const kinds = new Set(alike.map(({ cells }) => kindOfCell(cells[column]!)));
  kinds.delete('empty');
  return kinds.size === 1 ? [...kinds][0]! : 'mixed';
}
