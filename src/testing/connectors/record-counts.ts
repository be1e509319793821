import { listed } from './value-text.ts';

/** Records by their text, with equal ones counted. */
export class RecordCounts {
  readonly #counts = new Map<string, number>();
  #size = 0;

  constructor(texts: Iterable<string> = []) {
    for (const text of texts) this.add(text);
  }

  get size(): number {
    return this.#size;
  }

  get distinct(): number {
    return this.#counts.size;
  }

  /** Returns how many there are of it now. */
  add(text: string): number {
    const count = this.countOf(text) + 1;
    this.#counts.set(text, count);
    this.#size++;
    return count;
  }

  countOf(text: string): number {
    return this.#counts.get(text) ?? 0;
  }

  /** What is here and not in the other, once for each copy. */
  beyond(other: RecordCounts): string[] {
    return [...this.#counts].flatMap(([text, count]) =>
      Array<string>(Math.max(0, count - other.countOf(text))).fill(text),
    );
  }
}

export interface Mismatch {
  readonly missing: readonly string[];
  /** Wanted, but not this often. */
  readonly repeated: readonly string[];
  readonly unknown: readonly string[];
}

export function mismatchOf(actual: RecordCounts, wanted: RecordCounts): Mismatch | undefined {
  const [missing, extra] = [wanted.beyond(actual), actual.beyond(wanted)];
  if (missing.length + extra.length === 0) return undefined;
  const repeated = extra.filter((text) => wanted.countOf(text) > 0);
  return { missing, repeated, unknown: extra.filter((text) => wanted.countOf(text) === 0) };
}

export function describeMismatch({ missing, repeated, unknown }: Mismatch): string {
  const kinds = Object.entries({ Missing: missing, Repeated: repeated, 'Not expected': unknown });
  return kinds.flatMap(([kind, texts]) => (texts.length > 0 ? [`${kind}: ${listed(texts)}.`] : [])).join(' ');
}
