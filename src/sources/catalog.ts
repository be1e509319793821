import type { SourceEvent, Split } from '../../actors/contracts/source.ts';

export interface Discovery<Finding> {
  /** Left out when there is nothing new, so that an idle source changes no state. */
  readonly finding?: Finding;
  /** This round is not over: call `discover` again at once. Readers start on the first findings meanwhile. */
  readonly more?: boolean;
  /** Asked again after a crash, it would find something else, such as a later "latest": so it is stored at once. */
  readonly isUnrepeatable?: boolean;
}

/**
 * The part of an enumerator that differs from source to source: how to find splits, and what to remember so that none
 * is found twice. Only `accept` and `finish` may change what `snapshot` returns. Both are called again when the log is
 * replayed, so they do no I/O.
 */
export interface Catalog<S extends Split, Finding, Memory> {
  /** A round that a crash cut short is begun again, by a catalog made from the snapshot. */
  discover(signal: AbortSignal): Promise<Discovery<Finding>>;
  /** Remembers the finding, which superjson must be able to serialize, and returns the splits that are new in it. */
  accept(finding: Finding): S[];
  /** These splits are durably finished, in the state that their reader last reported. */
  finish?(splits: S[]): void;
  /** Whether a split of this id was ever accepted. Without it, an unknown id in `after` counts as finished. */
  knows?(splitId: string): boolean;
  /** `discover` waits until `finish` tells it of some splits, so a checkpoint is asked for when nothing is ready. */
  isWaiting?(): boolean;
  /** This round has found all its input, though it is still open: the size is known, and the watermark may move. */
  hasCoveredInput?(): boolean;
  /** Replies to a reader's source event. It changes no state, and the reader asks again if no reply comes. */
  answer?(question: SourceEvent, signal: AbortSignal): Promise<SourceEvent>;
  /** What a hybrid hands to the next source. */
  endState?(): unknown;
  close?(): void | Promise<void>;
  snapshot(): Memory;
}
