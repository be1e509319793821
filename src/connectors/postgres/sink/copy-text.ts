// COPY's text format: a line for each row, a tab between fields, and backslash escapes.

export const NULL_FIELD = '\\N';
/** For a field that the record does not have. */
export const ABSENT_FIELD = '\\D';
export const [TAB, LINE_FEED, BACKSLASH] = [0x09, 0x0a, 0x5c];

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
const UNESCAPES = Object.fromEntries(Object.entries(ESCAPES).map(([plain, escaped]) => [escaped, plain]));

/** Lines that all have these columns. */
export interface Rows {
  readonly columns: readonly string[];
  readonly data: Buffer;
  /** Whether any field may be absent. */
  readonly isSparse: boolean;
}

/** A line's fields, still escaped. */
export type Fields = readonly string[];

export function escapeField(text: string): string {
  return text.replace(/[\\\t\n\r]/g, (character) => ESCAPES[character]!);
}

/** Where each line starts, and where the last one ends. */
export function lineEdgesOf(data: Buffer): number[] {
  const edges = [0];
  for (let at = 0; (at = data.indexOf(LINE_FEED, at) + 1) > 0;) edges.push(at);
  return edges;
}

export function linesOf({ data, columns }: Rows): Fields[] {
  const lines = data.toString().split('\n').slice(0, -1);
  return lines.map((line) => (columns.length > 0 ? line.split('\t') : []));
}

/** A line as a record of texts. */
export function recordOf(columns: readonly string[], fields: Fields): Record<string, string | null> {
  const textOf = (field: string): string | null =>
    field === NULL_FIELD ? null : field.replace(/\\./g, (escape) => UNESCAPES[escape]!);
  return Object.fromEntries(
    fields.flatMap((field, i) => (field === ABSENT_FIELD ? [] : [[columns[i]!, textOf(field)]])),
  );
}

/** Says which fields a line has. */
export function shapeOf(fields: Fields): string {
  return fields.map((field) => (field === ABSENT_FIELD ? '-' : '+')).join('');
}

/** Lines of one shape, without the columns that they do not have. */
export function denseRows(columns: readonly string[], lines: readonly Fields[]): Rows {
  const isPresent = (_: string, i: number): boolean => lines[0]![i] !== ABSENT_FIELD;
  const data = Buffer.from(lines.map((fields) => `${fields.filter(isPresent).join('\t')}\n`).join(''));
  return { columns: columns.filter(isPresent), data, isSparse: false };
}

/** The same rows in the same order, cut wherever the shape changes. */
export function* runsOf(rows: Rows): Generator<Rows> {
  const lines = linesOf(rows);
  const shapes = lines.map(shapeOf);
  for (let start = 0, end = 1; start < lines.length; end++) {
    if (shapes[end] === shapes[start]) continue;
    yield denseRows(rows.columns, lines.slice(start, end));
    start = end;
  }
}

/** Makes null of what is absent from the columns that `isNullWhenAbsent` marks. */
export function withNulls(rows: Rows, isNullWhenAbsent: readonly boolean[]): Rows {
  const data = Buffer.from(rows.data);
  const [absentLetter, nullLetter] = [ABSENT_FIELD.charCodeAt(1), NULL_FIELD.charCodeAt(1)];
  let isSparse = false;
  for (let at = 0, column = 0; at < data.length; at++) {
    const byte = data[at];
    if (byte === TAB) column++;
    else if (byte === LINE_FEED) column = 0;
    else if (byte === BACKSLASH && data[++at] === absentLetter) {
      if (isNullWhenAbsent[column]) data[at] = nullLetter;
      else isSparse = true;
    }
  }
  return { columns: rows.columns, data, isSparse };
}
