import { ChunkedLog } from '../../machines/chunked-log.ts';
import { IdSet } from '../../machines/id-set.ts';

const MOST_ITEMS = 20;
const MOST_CHARACTERS = 500;
const MOST_VALUES = 400;

/** A plain copy of an event or a context for people to look at, whose size does not grow with the job's. */
export function excerptOf(whole: unknown): unknown {
  let valuesLeft = MOST_VALUES;

  function copyList(items: readonly unknown[]): unknown[] {
    const shown = [];
    while (shown.length < Math.min(items.length, MOST_ITEMS) && valuesLeft > 0) shown.push(copy(items[shown.length]));
    return shown.length < items.length ? [...shown, `… ${items.length - shown.length} more`] : shown;
  }

  function copy(value: unknown): unknown {
    valuesLeft--;
    if (typeof value === 'string' && value.length > MOST_CHARACTERS) return `${value.slice(0, MOST_CHARACTERS)}…`;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return copyList(value);
    // An error's other fields and its cause are the user's, and may hold a record.
    if (value instanceof Error) return { name: String(value.name), message: copy(String(value.message)) };
    if (value instanceof ChunkedLog || value instanceof IdSet) {
      const count = value instanceof IdSet ? value.size : value.length;
      // Listing them takes as long as they are.
      return count > MOST_VALUES ? [`… ${count} more`] : copyList(value.toJSON());
    }
    // So may what a sink has prepared.
    const fields = Object.entries('sink' in value ? { sink: value.sink } : value);
    return Object.fromEntries(fields.map(([name, field]) => [name, copy(field)]));
  }

  return copy(whole);
}
