const CHUNK_LENGTH = 32;

/**
 * An immutable list with cheap appends. It is a class so that immer passes it by: drafting a collection that grows with
 * the splits would make every event cost as much as the collection is long.
 */
export class ChunkedLog<T> {
  readonly length: number;
  readonly #earlier: ChunkedLog<T> | undefined;
  readonly #latest: readonly T[];

  constructor(entries: readonly T[] = [], earlier?: ChunkedLog<T>) {
    this.#earlier = earlier;
    this.#latest = entries;
    this.length = (earlier?.length ?? 0) + entries.length;
  }

  append(entry: T): ChunkedLog<T> {
    return this.#latest.length < CHUNK_LENGTH
      ? new ChunkedLog([...this.#latest, entry], this.#earlier)
      : new ChunkedLog([entry], this);
  }

  /** The entries from `index` on. */
  from(index: number): ChunkedLog<T> {
    return new ChunkedLog(this.toArray().slice(index));
  }

  toArray(): T[] {
    const chunks = [this.#latest];
    for (let log = this.#earlier; log; log = log.#earlier) chunks.push(log.#latest);
    return chunks.reverse().flat();
  }

  toJSON(): T[] {
    return this.toArray();
  }
}
