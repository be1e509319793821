import { type Fetched, withoutSplits } from '../../actors/fetcher/fetcher.ts';

/**
 * Carries fetched elements to the reader. A fetcher whose result lands beyond the capacity waits until that result has
 * moved within it, so the queue never holds more than its capacity and one result for each fetcher.
 */
export class FetchQueue<Element> {
  readonly #capacity: number;
  readonly #entries: { readonly fetched: Fetched<Element>; readonly hasRoom: () => void }[] = [];

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  /** Whether the fetcher may go on at once. */
  put(fetched: Fetched<Element>, hasRoom: () => void): boolean {
    return this.#entries.push({ fetched, hasRoom }) <= this.#capacity;
  }

  take(): Fetched<Element> | undefined {
    const first = this.#entries.shift();
    this.#entries[this.#capacity - 1]?.hasRoom();
    return first?.fetched;
  }

  dropSplits(ids: ReadonlySet<string>): void {
    for (const { fetched } of this.#entries) withoutSplits(fetched, ids);
  }
}
