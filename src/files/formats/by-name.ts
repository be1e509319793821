import { extname } from 'node:path';
import type { FileFormat } from '../format.ts';
import { csv } from './csv.ts';
import { jsonLines } from './json-lines.ts';
import { lines } from './lines.ts';

const CSV = csv();
const JSON_LINES = jsonLines();
const LINES = lines();

const BY_EXTENSION = new Map<string, FileFormat<unknown>>([
  ['.csv', CSV],
  ['.jsonl', JSON_LINES],
  ['.ndjson', JSON_LINES],
  ['.txt', LINES],
  ['.log', LINES],
]);

export const KNOWN_EXTENSIONS: readonly string[] = [...BY_EXTENSION.keys()];

export function formatOfFileName(path: string): FileFormat<unknown> | undefined {
  return BY_EXTENSION.get(extname(path).toLowerCase());
}

/** For a split, which keeps the name of the format that its file was found with. */
export function formatNamed(name: string): FileFormat<unknown> {
  const format = [CSV, JSON_LINES, LINES].find((known) => known.name === name);
  if (!format) throw new Error(`The state names the format '${name}', which this version cannot read.`);
  return format;
}
