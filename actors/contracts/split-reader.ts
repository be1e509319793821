import type { SourceOutput } from './source-reader.ts';

/** What one fetch found. An element is whatever the emitter takes: a message, a page, a block of bytes. */
export interface RecordsWithSplitIds<Element> {
  /** Pairs of a split's id and its next elements. A `Map` will do. */
  readonly records?: Iterable<readonly [splitId: string, elements: readonly Element[]]>;
  /** Splits that have nothing after these elements. */
  readonly finishedSplits?: Iterable<string>;
  /** Called once every element is emitted, so that buffers can be used again. */
  recycle?(): void;
}

export type SplitsChange<S> = { readonly type: 'added' | 'removed'; readonly splits: S[] };

/**
 * Does the I/O for some splits, ahead of what is emitted, so it keeps its own positions. While `fetch` runs, no other
 * method is called, except `close` once the close timeout has passed.
 */
export interface SplitReader<Element, S> {
  /**
   * The signal is the wake-up: there is a change to apply, or the reader is closing. Return what there is, even
   * nothing, or reject with the abort; lose nothing either way.
   */
  fetch(signal: AbortSignal): RecordsWithSplitIds<Element> | Promise<RecordsWithSplitIds<Element>>;
  handleSplitsChanges(change: SplitsChange<S>): void;
  pauseOrResumeSplits?(pause: S[], resume: S[]): void;
  close?(): void | Promise<void>;
}

export interface RecordEmitter<Element, T, State> {
  /** Emits the element's records and moves the split's state past them, in one step. */
  emitRecord(element: Element, output: SourceOutput<T>, state: State): void;
}
