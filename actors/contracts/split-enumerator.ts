import type { UpcomingSplits } from '../../machines/messages.ts';
import type { Duration } from './duration.ts';
import type { Metrics } from './metrics.ts';
import type { SourceEvent } from './source.ts';

/** What happened since the state that an enumerator is restored from, in order. */
export type LogEntry<S> =
  | { readonly type: 'assigned'; readonly subtaskId: number; readonly splits: S[] }
  | { readonly type: 'returned'; readonly subtaskId: number; readonly splits: S[] }
  | { readonly type: 'recalled'; readonly subtaskId: number; readonly splits: S[] }
  | { readonly type: 'finished'; readonly splits: S[] }
  | { readonly type: 'event'; readonly subtaskId: number; readonly event: SourceEvent }
  | { readonly type: 'note'; readonly note: unknown };

/** What one reader did for a stored checkpoint. */
export interface ReaderLoad {
  elapsedMs: number;
  /** The part of that in which it had records to read, or waited for its output. */
  busyMs: number;
  /** How many each split gave that it holds in the checkpoint. */
  readonly records: Map<string, number>;
}

/**
 * Discovers splits and assigns them. Its methods are called one at a time and must not block; I/O goes through
 * `callAsync`. A split leaves the enumerator's state in the same step in which it is assigned.
 */
export interface SplitEnumerator<S, E> {
  /** Nothing may be assigned before this is called. */
  start?(): void;
  /** A reader has registered, for the first time or after a failure. */
  addReader?(subtaskId: number): void;
  handleSplitRequest?(subtaskId: number, host: string, payload?: SourceEvent): void;
  handleSourceEvent?(subtaskId: number, event: SourceEvent): void;
  /**
   * The reader has failed, and is no longer registered: forget its requests, and what was recalled from it. These are
   * the splits that it was assigned since the last stored checkpoint, which may be none.
   */
  addSplitsBack(splits: S[], subtaskId: number): void;
  snapshotState(checkpointId: number): E;
  notifyCheckpointComplete?(checkpointId: number): void;
  /** These splits are finished in a stored checkpoint. An enumerator restored from that checkpoint hears it again. */
  notifySplitsFinished?(splits: S[]): void;
  /**
   * Needed for `recallSplits`. The reader has given these splits up in a stored checkpoint, each as it would be read
   * next, and they are the enumerator's again. An enumerator restored from that checkpoint hears it again.
   */
  splitsRecalled?(splits: S[], subtaskId: number): void;
  /** @internal After each stored checkpoint. It is not in the log, so it must change no state. */
  notifySplitLoads?(loads: readonly ReaderLoad[]): void;
  /** @internal Whether splits that are still to be discovered may hold earlier records. Default: there are none. */
  upcomingSplitTimes?(): UpcomingSplits;
  /** How many splits are discovered and not yet assigned. The watermark is held back while there are any. */
  pendingSplits?(): number;
  /** The size of the input, in the unit of `reportWork`, if known. It starts again from nothing on a rerun. */
  totalWork?(): number | undefined;
  /** What a hybrid hands to the next source, once all splits are finished. */
  endState?(): unknown;
  /**
   * Brings a freshly restored enumerator up to date, so that it alone restarts after a failure. It changes state only:
   * what the log tells of has already happened.
   */
  replay?(log: readonly LogEntry<S>[]): void;
  close?(): void | Promise<void>;
}

export interface CallAsyncOptions {
  readonly initialDelay?: Duration;
  /** The pause between one call's end and the next one's start, so that calls never pile up. */
  readonly period?: Duration;
}

export interface EnumeratorContext<S> {
  readonly parallelism: number;
  /** The readers that splits may be assigned to, by subtask. */
  readonly registeredReaders: ReadonlyMap<number, { readonly host: string }>;
  /** The state that this enumerator is restored from is that of a finished job. */
  readonly isRerun: boolean;
  /** The highest timestamp of the source's records in the stored checkpoints. */
  readonly maxTimestamp: number | undefined;
  /** The `writesToDirectory` of the job's sinks and store, so that it does not read itself. */
  readonly ownDirectories?: readonly string[];
  readonly metrics: Metrics;
  /** @internal `endWhen` may end splits that have no end of their own. */
  readonly splitsMayEnd?: boolean;
  assignSplit(split: S, subtaskId: number): void;
  assignSplits(assignment: ReadonlyMap<number, readonly S[]>): void;
  /**
   * Takes splits from a live reader at its next checkpoint; they then come to `splitsRecalled`. A split that finishes
   * first is finished as usual. The recall lapses if the reader or the job restarts before that checkpoint is stored.
   */
  recallSplits(subtaskId: number, splitIds: readonly string[]): void;
  signalNoMoreSplits(subtaskId: number): void;
  sendEventToSourceReader(subtaskId: number, event: SourceEvent): void;
  /** Asks for a checkpoint now, as when a split waits for one that has only just finished. */
  requestCheckpoint(): void;
  /**
   * Runs `call` outside the enumerator's steps, so it must not change state, and then `handler` as a step. The signal
   * aborts when the enumerator is closed, and the result is then ignored.
   */
  callAsync<R>(
    call: (signal: AbortSignal) => R | Promise<R>,
    handler: (result: R | undefined, error: Error | undefined) => void,
    options?: CallAsyncOptions,
  ): void;
  /** Adds a note to the log for `replay`: what a discovery found, since a second one might answer differently. */
  record(note: unknown): void;
  warn(message: string): void;
}
