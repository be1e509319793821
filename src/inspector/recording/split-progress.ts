import { compressionOfName } from '../../formats/compression/compression.ts';
import type { SplitView } from '../frame.ts';

const MOST_CHARACTERS = 120;
const FIELDS_OF_EVERY_SPLIT = ['id', 'after', 'hosts'];

type Progress = Pick<SplitView, 'share' | 'position'>;

function isNumber(value: unknown): value is number {
  return typeof value === 'number' || typeof value === 'bigint';
}

function through(start: number, position: number, end: number, unit = ''): Progress {
  const [done, all] = [Number(position) - Number(start), Number(end) - Number(start)];
  return { share: all > 0 ? Math.max(0, Math.min(1, done / all)) : null, position: `${done} of ${all}${unit}` };
}

/** How far along a split is. Only its connector knows what its fields mean, so this goes by their names. */
export function progressOf(id: string, split: unknown): Progress {
  if (typeof split !== 'object' || split === null) return { share: null, position: '' };
  const fields = split as Record<string, unknown>;
  const { start = 0, position, end, path, next, last } = fields;
  if (isNumber(start) && isNumber(position) && isNumber(end)) {
    if (typeof path !== 'string') return through(start, position, end);
    if ('group' in fields) return through(start, position, end, ' rows');
    // Its end is the stored size, but its position counts the bytes that come out.
    if (compressionOfName(path) || position > end) return { share: null, position: `${position} bytes` };
    return through(start, position, end, ' bytes');
  }
  const first = /^(-?\d+)\.\.-?\d+$/.exec(id)?.[1];
  if (first && typeof next === 'number' && typeof last === 'number') return through(Number(first), next, last + 1);
  // Numbers only: a text may be a signed URL or a cursor that gives access.
  const numbers = Object.entries(fields).filter(
    ([name, value]) => !FIELDS_OF_EVERY_SPLIT.includes(name) && (isNumber(value) || isDigits(value)),
  );
  const text = numbers.map(([name, value]) => `${name} ${String(value)}`).join(', ');
  return { share: null, position: text.slice(0, MOST_CHARACTERS) };
}

function isDigits(value: unknown): boolean {
  return typeof value === 'string' && /^-?\d+$/.test(value);
}
