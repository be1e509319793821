import type { Metrics } from './metrics.ts';
import type { SourceEvent } from './source.ts';
import type { WatermarkOutput } from './watermarks.ts';

export type InputStatus = 'more-available' | 'nothing-available' | 'end-of-input';

/** Input that could not be turned into a record. */
export interface Rejection {
  /** Where a person would look for it, such as `orders/may.csv, line 812`. */
  readonly position?: string | number;
  readonly raw?: unknown;
  readonly reason: string;
}

/** Where records go. It may be used only during `pollNext`, so that a checkpoint never falls between two calls. */
export interface SourceOutput<T> extends WatermarkOutput {
  collect(record: T, timestamp?: number): void;
  /** Takes the arrays as they are, without a copy: do not change them afterwards. */
  collectBatch(records: readonly T[], timestamps?: readonly number[]): void;
  /** Hands the input to the job's `badRecords`. */
  reject(rejection: Rejection): void;
  /** How many more records are welcome in this poll. It is advice: nothing beyond it is dropped. */
  readonly budget: number;
}

export interface ReaderOutput<T> extends SourceOutput<T> {
  /** An output whose records carry the split's id and make its watermark. Those of this one have the id `''`. */
  createOutputForSplit(splitId: string): SourceOutput<T>;
  /** The split no longer holds the watermark back. */
  releaseOutputForSplit(splitId: string): void;
}

/** Reads the splits that it is given. No method may block. */
export interface SourceReader<T, S> {
  /** Called once, after `addSplits` for whatever was restored. */
  start?(): void;
  pollNext(output: ReaderOutput<T>): InputStatus;
  /** Resolves when `pollNext` is worth calling again. */
  isAvailable(): Promise<void>;
  addSplits(splits: S[]): void;
  notifyNoMoreSplits(): void;
  handleSourceEvent?(event: SourceEvent): void;
  /**
   * Every unfinished split, as it would be read next: just past what was emitted, whatever was fetched. A split that is
   * left out is finished.
   */
  snapshotState(checkpointId: number): S[];
  notifyCheckpointComplete?(checkpointId: number): void;
  /** Needed for `watermarks.align`. An id may be that of a split that has just finished. */
  pauseOrResumeSplits?(pause: string[], resume: string[]): void;
  /**
   * Needed for `endWhen`, and for an enumerator that recalls splits. Emit nothing more of them, and leave them out of
   * the next snapshot. If they are `'recalled'`, a reader goes on from the snapshot that was just taken. Otherwise they
   * are finished where they stand, and an id may be that of one that already is.
   */
  removeSplits?(ids: string[], why?: 'recalled'): void;
  /** @internal As `snapshotState`, but at any time, for `status()`. */
  peekSplits?(): S[] | undefined;
  /** @internal The split waits for its turn behind another, so its silence says nothing. */
  isSplitQueued?(splitId: string): boolean;
  /** @internal For a reader whose `pauseOrResumeSplits` works only with the help of its parts. */
  canPauseSplits?(): boolean;
  close?(): void | Promise<void>;
}

export interface ReaderContext<S> {
  readonly subtaskId: number;
  readonly parallelism: number;
  readonly host: string;
  /** Aborts when this attempt of the reader ends. */
  readonly signal: AbortSignal;
  readonly metrics: Metrics;
  /** The payload, such as how much room the reader has, goes to `handleSplitRequest`. */
  sendSplitRequest(payload?: SourceEvent): void;
  sendEventToEnumerator(event: SourceEvent): void;
  /** Optional: supplies the final state that the enumerator gets for a split that has left the snapshot. */
  reportSplitFinished(split: S): void;
  /** Optional: counts input that was just emitted, in the unit of `totalWork`, towards the share done. */
  reportWork(units: number): void;
  warn(message: string): void;
}
