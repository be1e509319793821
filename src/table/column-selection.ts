import { invalidOption } from '../../actors/contracts/errors.ts';
import { ContentError } from '../bytes/content-errors.ts';

const MAX_LISTED_COLUMNS = 200;

export function checkColumnsOption(columns: unknown): void {
  if (columns === undefined) return;
  if (!Array.isArray(columns) || columns.length === 0 || !columns.every((name) => typeof name === 'string')) {
    throw invalidOption("columns must be a list of one or more names, such as ['id', 'total'].");
  }
  const repeated = columns.find((name, index) => columns.indexOf(name) !== index);
  if (repeated !== undefined) throw invalidOption(`columns names '${repeated}' twice. Name each column once.`);
}

/**
 * A name that repeats gets a number, `id_2`, since a record could hold only one of the two. The first use of a name
 * keeps it, and a made-up name never takes one that is there.
 * @param nameOfBlank Makes one up in place of an empty name.
 */
export function distinctFieldNames(names: readonly string[], nameOfBlank?: (index: number) => string): string[] {
  const taken = new Set(names);
  const lastNumbers = new Map<string, number>();
  return names.map((name, index) => {
    const stem = name === '' && nameOfBlank ? nameOfBlank(index) : name;
    let number = stem === name ? lastNumbers.get(name) : 1;
    let distinct = stem;
    if (number !== undefined) while (taken.has(distinct)) distinct = `${stem}_${++number}`;
    lastNumbers.set(name, number ?? 1);
    taken.add(distinct);
    return distinct;
  });
}

/** The positions among `names` of the columns that are wanted. */
export function selectColumns(names: readonly string[], wanted: readonly string[] | undefined): number[] {
  if (!wanted) return names.map((_, index) => index);
  return wanted.map((name) => {
    const index = names.indexOf(name);
    if (index >= 0) return index;
    const listed = names.slice(0, MAX_LISTED_COLUMNS).map((real) => `'${real}'`);
    if (names.length > listed.length) listed.push(`and ${names.length - listed.length} more`);
    const wayOut = `Its columns are: ${listed.join(', ') || 'none'}.`;
    throw new ContentError('UNKNOWN_COLUMN', `there is no column '${name}'`, wayOut);
  });
}
