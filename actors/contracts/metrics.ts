export interface Counter {
  add(amount: number): void;
}

/**
 * A connector's own figures, which `status()` sums over the source's readers and its enumerator. Three names have a
 * place of their own there: the counters `bytesIn` and `errors`, and the gauge `pendingRecords`.
 */
export interface Metrics {
  /** The same name gives the same counter. */
  counter(name: string): Counter;
  /** `read` is called a few times a second, and replaces an earlier one of that name. */
  gauge(name: string, read: () => number | undefined): void;
}
