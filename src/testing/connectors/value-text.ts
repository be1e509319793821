const LONGEST_SHOWN = 200;
const MOST_SHOWN = 3;

/**
 * A value as text that is the same for equal data, so that it serves both to count records and to show them. Classes,
 * the order of keys and fields that are undefined make no difference.
 */
export function textOf(value: unknown, ancestors: readonly object[] = []): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (ancestors.includes(value)) return '[circular]';
  const path = [...ancestors, value];
  const inner = (part: unknown): string => textOf(part, path);
  if (Array.isArray(value)) return `[${Array.from(value, inner).join(', ')}]`;
  if (value instanceof Date) return `Date(${value.toJSON()})`;
  if (value instanceof RegExp || value instanceof Error) return String(value);
  if (value instanceof Map) return `Map(${[...value].map(inner).sort().join(', ')})`;
  if (value instanceof Set) return `Set(${[...value].map(inner).sort().join(', ')})`;
  if (value instanceof ArrayBuffer) return `Bytes(${Buffer.from(value).toString('hex')})`;
  if (ArrayBuffer.isView(value)) {
    return `Bytes(${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')})`;
  }
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  // A URL and its like keep their data in private fields.
  if (fields.length === 0 && 'toJSON' in value && typeof value.toJSON === 'function') {
    return `${value.constructor.name}(${inner((value as { toJSON(): unknown }).toJSON())})`;
  }
  const texts = fields.map(([key, field]) => `${/^\w+$/.test(key) ? key : JSON.stringify(key)}: ${inner(field)}`);
  return texts.length === 0 ? '{}' : `{ ${texts.sort().join(', ')} }`;
}

export function shortened(text: string): string {
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}

export function listed(texts: readonly string[]): string {
  const shown = texts.slice(0, MOST_SHOWN).map(shortened).join(', ');
  return texts.length > MOST_SHOWN ? `${shown} and ${texts.length - MOST_SHOWN} more` : shown;
}
