import { csvFramer, type Dialect } from './csv-framer.ts';
import { MAX_COLUMNS } from './csv-header.ts';
import { CsvScanner, MALFORMED_QUOTE } from './csv-scanner.ts';
import type { TextHead } from '../text-syntax.ts';

/** One of a file's first rows, as one dialect would read it. Its text is decoded as Latin-1. */
export interface SampleRow {
  readonly start: number;
  readonly end: number;
  readonly text: string;
  /** Trimmed. None if a quote is malformed. */
  readonly cells: readonly string[];
  readonly filled: number;
  /** With any empty columns that `cells` leaves out. */
  readonly width: number;
  readonly endsInDelimiter: boolean;
  readonly hasSpacedCell: boolean;
  /** A space follows each delimiter, as in prose. */
  readonly isSentence: boolean;
  readonly followsBlank: boolean;
}

/** One way to read a file's first rows. */
export interface Table {
  readonly delimiter: string;
  readonly rows: readonly SampleRow[];
  /** The index of the table's first row. Those before it are titles. */
  readonly top: number;
}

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
    const count = scanner.scanRow();
    const isMalformed = count === MALFORMED_QUOTE;
    const cells = isMalformed ? [] : scanner.fields.map((cell) => cell.trim());
    const filled = cells.reduce((count, cell) => count + (cell === '' ? 0 : 1), 0);
    const isBlank =
      !isMalformed && count <= MAX_COLUMNS && filled === 0 && !(dialect.quote && text.includes(dialect.quote));
    const { fields } = scanner;
    const later = fields.slice(1).filter((cell) => cell !== '');
    const signs = {
      width: cells.length,
      endsInDelimiter: cells.length > 1 && fields.at(-1) === '',
      hasSpacedCell: fields.some((cell) => cell.startsWith(' ') || cell.endsWith(' ')),
      isSentence: later.length > 0 && later.every((cell) => cell.startsWith(' ')),
    };
    if (!isBlank) rows.push({ start, end, text, cells, filled, followsBlank, ...signs });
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

/** Whether a delimiter ends the header and none of the rows, or all of the rows and not the header. */
export function hasTrailingDelimiter({ rows, top }: Table): boolean {
  const [header, ...below] = rows.slice(top);
  // In one row it may as well be a delimiter that lacks its quotes.
  if (!header || header.width < 2 || below.length < 2) return false;
  if (header.endsInDelimiter) return below.every(({ width }) => width === header.width - 1);
  return below.every(({ width, endsInDelimiter }) => endsInDelimiter && width === header.width + 1);
}
