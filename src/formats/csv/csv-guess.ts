import { holdsNoValue, looksLikeNames } from './csv-cells.ts';
import type { CsvOptions } from './csv-options.ts';
import { sampleRows, type Table, withoutEmptyColumns } from './csv-sample.ts';
import { hasLikelyTitles, hasPlainTitles, shareThatFits, withTop } from './csv-titles.ts';
import { countLineEnds } from '../text/line-ends.ts';
import { ambiguousFile, type TextHead } from '../text-syntax.ts';

const DELIMITERS: Record<string, string> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs', '|': 'pipes' };
const SAMPLE_ROWS = 50;
const MAX_TITLE_ROWS = 20;
const BLANK_ROW = /(\n|\r(?!\n))[,;\t| ]*[\r\n]+[^\r\n]/;
/** Where notes above a table are looked for. */
const NOTES_BYTES = 4096;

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
  if (isPlain(plain, present) && !BLANK_ROW.test(head.bytes.toString('latin1', from, from + NOTES_BYTES))) return plain;

  const readings = present
    .map((delimiter) => sample(delimiter, SAMPLE_ROWS))
    .map((reading) => (allowsTitles ? { ...reading, rows: withoutEmptyColumns(reading.rows) } : reading));
  const tables = readings.flatMap((reading) => withTop(reading, allowsTitles ? MAX_TITLE_ROWS : 0) ?? []);
  // What one delimiter reads whole is not cut into titles and a table by another.
  const whole = readings.filter((reading) => (reading.rows[0]?.width ?? 0) > 1 && shareThatFits(reading) === 1);
  const safe = tables.filter(
    (table) =>
      hasPlainTitles(table) && (table.top === 0 || whole.every((other) => other.delimiter === table.delimiter)),
  );
  if (safe.length > 0) return bestOf(head, safe, usual);

  const divided = readings.filter(({ rows }) => (rows[0]?.cells.length ?? 0) > 1);
  const fallback = divided[0] ?? sample(given ?? usual, SAMPLE_ROWS);
  const [first] = fallback.rows;
  // A writer may be anywhere between a title and its table.
  const mayBeEarly = head.isGrowing && fallback.rows.length <= MAX_TITLE_ROWS && (first?.filled ?? 0) < 2;
  if (mayBeEarly || (!first && !head.isWhole)) return undefined;
  const doubted = tables.find((table) => divided.length === 0 || hasLikelyTitles(table));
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

function bestOf(head: TextHead, tables: readonly Table[], usual: string): Table {
  const ranked = tables.toSorted((a, b) => shareThatFits(b) - shareThatFits(a) || a.top - b.top);
  const best = ranked[0]!;
  const widthOf = ({ rows, top }: Table): number => rows[top]!.width;
  // One bad row must not hand the file to a delimiter that explains less of it.
  const close = ranked.filter(
    (table) =>
      table.top === best.top && (shareThatFits(table) === shareThatFits(best) || widthOf(table) > widthOf(best)),
  );
  // As in `item;price, net` above decimal commas.
  const unspaced = close.filter(({ rows, top }) => !rows[top]!.isSentence || rows[top + 1]?.isSentence);
  const rivals = unspaced.length > 0 ? unspaced : close;
  if (rivals.length === 1) return rivals[0]!;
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
