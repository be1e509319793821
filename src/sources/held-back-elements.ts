import type { Fetched } from '../../actors/fetcher/fetcher.ts';

/**
 * What was already fetched for splits that are paused. It stays bounded because such a split is not fetched again
 * until all of this is emitted.
 */
export class HeldBackElements<Element> {
  readonly #paused = new Set<string>();
  readonly #waiting = new Map<string, Fetched<Element>>();
  /** The split whose elements were taken from here, and are being emitted. */
  #draining: string | undefined;

  get hasResumed(): boolean {
    for (const id of this.#waiting.keys()) if (!this.#paused.has(id)) return true;
    return false;
  }

  /** Whether the split's next elements belong here: it is paused, or earlier ones of it wait. */
  holdsBack(id: string): boolean {
    return this.#paused.has(id) || this.#waiting.has(id);
  }

  mayFetch(id: string): boolean {
    return !this.holdsBack(id) && this.#draining !== id;
  }

  setPaused(ids: readonly string[], isPaused: boolean): void {
    for (const id of ids) this.#paused[isPaused ? 'add' : 'delete'](id);
  }

  keep(id: string, elements: readonly Element[]): void {
    const waiting = this.#waiting.get(id) ?? { records: [], finishedSplits: [], recycle: () => undefined };
    waiting.records = [[id, [...(waiting.records[0]?.[1] ?? []), ...elements]]];
    this.#waiting.set(id, waiting);
  }

  /** Returns those that are finished now. The others are, once their elements have been emitted. */
  finishLater(ids: readonly string[]): string[] {
    return ids.filter((id) => !this.#waiting.get(id)?.finishedSplits.push(id));
  }

  /** All that waits for one resumed split, as if it were a fetch. */
  takeResumed(fetchAgain: (id: string) => void): Fetched<Element> | undefined {
    for (const [id, fetched] of this.#waiting) {
      if (this.#paused.has(id)) continue;
      this.#waiting.delete(id);
      this.#draining = id;
      const recycle = (): void => {
        this.#draining = undefined;
        if (this.mayFetch(id)) fetchAgain(id);
      };
      return { ...fetched, recycle };
    }
    return undefined;
  }

  forget(id: string): void {
    this.#paused.delete(id);
    this.#waiting.delete(id);
  }
}
