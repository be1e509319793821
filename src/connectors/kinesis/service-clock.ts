const HEADER_PRECISION_MS = 1000;

/** The service stamps records by its own clock, so 'latest' by a local one that runs ahead would pass over some. */
export class ServiceClock {
  /** What the service's clock is ahead of the local one: at least, and at most. */
  #offset = { least: 0, most: 0 };

  /** Learns from the `Date` header of the answer to a request that was sent at `sentAt`. */
  observe(dateHeader: string | undefined, sentAt: number): void {
    const date = Date.parse(dateHeader ?? '');
    if (Number.isNaN(date)) return;
    const [least, most] = [date - Date.now(), date + HEADER_PRECISION_MS - sentAt];
    // The local clock is the finer, and is believed unless the header contradicts it.
    this.#offset = least <= 0 && most >= 0 ? { least: 0, most: 0 } : { least, most };
  }

  /** Now, erring early. */
  earliest(): number {
    return Date.now() + this.#offset.least;
  }

  /** Now, erring late, also by what the header is too coarse to show. */
  latest(): number {
    return Date.now() + (this.#offset.most || HEADER_PRECISION_MS);
  }
}
