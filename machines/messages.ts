import type { Counts, Encoded, EncodedSplit, Prepared, SavedEvent, SourceCheckpoint } from './checkpoint.ts';
import type { Failure } from './failure.ts';
import type { Observation } from './observations.ts';

export interface Attempt {
  readonly subtaskId: number;
  readonly attempt: number;
}

export interface SourceAttempt extends Attempt {
  readonly sourceName: string;
}

export interface ReaderIdentity extends SourceAttempt {
  readonly epoch: number;
}

export interface Tally extends Counts {
  readonly work: number;
}

/** A reader's event time at a barrier. `-Infinity` stands for "none yet". */
export interface ReaderTime {
  /** The least of its active splits' watermarks; `Infinity` if it has no active split. */
  readonly watermark: number;
  readonly maxWatermark: number;
  readonly maxTimestamp: number;
}

/** A reader's answer to a barrier. All but `splits` and `time` covers only the time since its last answer. */
export interface Acknowledgement {
  readonly checkpointId: number;
  readonly splits: readonly EncodedSplit[];
  readonly finishedSplits: readonly EncodedSplit[];
  readonly prepared: readonly Prepared[];
  readonly tally: Tally;
  readonly time: ReaderTime;
}

export interface ForwardedAcknowledgement extends Acknowledgement, SourceAttempt {
  readonly events: readonly SavedEvent[];
}

/** Splits that are not discovered yet but will be: whether their records may be earlier than those that are read. */
export type UpcomingSplits = 'earlier' | 'later' | 'none';

export interface EnumeratorSnapshot {
  readonly upcoming: UpcomingSplits;
  readonly state: Encoded;
  readonly pendingSplits: number;
  readonly totalWork: number | null;
}

export interface SourceSnapshot extends EnumeratorSnapshot {
  readonly checkpointId: number;
  readonly sourceName: string;
  readonly barriersSent: number;
  readonly everyReaderEnded: boolean;
  /** Given back, and now that every reader has ended, never to be assigned again. */
  readonly droppedSplits: readonly string[];
}

export interface CommitReport {
  readonly checkpointId: number;
  readonly finished: boolean;
  /** An earlier epoch stored it. */
  readonly isRepeat: boolean;
  readonly totals: Counts;
  readonly watermark: number;
  /** The latest of the caller's requests for a checkpoint that this one answers. */
  readonly ticket: number;
  readonly readers: readonly (SourceAttempt & { readonly tally: Tally; readonly progressed: boolean })[];
  readonly progressedEnumerators: readonly string[];
}

/** What a failure is counted against. `job` stands for the store, the sink's commit and the checkpoints themselves. */
export type Part =
  | { readonly kind: 'reader'; readonly sourceName: string; readonly subtaskId: number }
  | { readonly kind: 'enumerator'; readonly sourceName: string; readonly canReplay: boolean }
  | { readonly kind: 'job' };

export type JobMessage =
  | { readonly type: 'epoch.recovered' }
  | { readonly type: 'epoch.ended'; readonly status: 'finished' | 'stopped' }
  | { readonly type: 'epoch.closed' }
  | { readonly type: 'checkpoint.committed'; readonly report: CommitReport }
  | { readonly type: 'part.failed'; readonly part: Part; readonly failure: Failure };

export type CheckpointCoordinatorMessage =
  | { readonly type: 'checkpoint.requested'; readonly ticket: number }
  | { readonly type: 'source.snapshotted'; readonly snapshot: SourceSnapshot }
  | { readonly type: 'source.ended'; readonly sourceName: string }
  | { readonly type: 'source.advanced'; readonly sourceName: string; readonly lowest: number }
  | { readonly type: 'source.closed' }
  | { readonly type: 'reader.acknowledged'; readonly acknowledgement: ForwardedAcknowledgement }
  | { readonly type: 'reader.failed'; readonly reader: SourceAttempt }
  | { readonly type: 'stop' }
  | { readonly type: 'close' };

export type MessageFromReader =
  | { readonly type: 'reader.registered'; readonly host: string }
  | { readonly type: 'reader.requestedSplit' }
  | { readonly type: 'reader.sentEvent'; readonly event: Encoded }
  | { readonly type: 'reader.acknowledged'; readonly acknowledgement: Acknowledgement }
  | { readonly type: 'reader.advanced'; readonly lowest: number }
  /** Permits that it has not used or, if negative, has overdrawn. */
  | { readonly type: 'reader.settled'; readonly permits: number; readonly period: number; readonly wantsMore: boolean }
  | { readonly type: 'reader.ended' }
  | { readonly type: 'reader.failed'; readonly failure: Failure }
  | { readonly type: 'reader.closed' };

export interface Barrier {
  readonly checkpointId: number;
  /** The job is stopping: read nothing after this. */
  readonly halt: boolean;
}

export type SourceCoordinatorMessage =
  | (MessageFromReader & Attempt)
  | ({ readonly type: 'checkpoint.begun' } & Barrier)
  | { readonly type: 'checkpoint.aborted' }
  | { readonly type: 'checkpoint.unchanged' }
  | {
      readonly type: 'checkpoint.stored';
      readonly checkpointId: number;
      readonly source: SourceCheckpoint;
      readonly watermark: number;
    }
  | { readonly type: 'group.advanced'; readonly lowestOfOthers: number }
  | { readonly type: 'reader.released'; readonly subtaskId: number }
  | { readonly type: 'reader.restart'; readonly subtaskId: number }
  | { readonly type: 'enumerator.restart' }
  | { readonly type: 'close' };

export type ReaderMessage =
  | { readonly type: 'reader.admitted'; readonly watermark: number; readonly hasBacklog: boolean }
  /** `rewind`: splits have come back, so records that another reader had passed may come to this one. */
  | { readonly type: 'backlog.changed'; readonly hasBacklog: boolean; readonly rewind: boolean }
  | { readonly type: 'group.advanced'; readonly lowestOfOthers: number }
  | { readonly type: 'permits.granted'; readonly permits: number; readonly period: number }
  | { readonly type: 'splits.assigned'; readonly splits: readonly EncodedSplit[]; readonly hasBacklog?: boolean }
  | { readonly type: 'splits.exhausted' }
  | { readonly type: 'enumerator.sentEvent'; readonly event: Encoded }
  | ({ readonly type: 'checkpoint.barrier' } & Barrier)
  | { readonly type: 'checkpoint.stored'; readonly checkpointId: number; readonly watermark: number }
  /** From the attempt itself, or from someone who wants to watch a failover. */
  | { readonly type: 'attempt.failed'; readonly failure: Failure }
  | { readonly type: 'close' };

export type Message =
  JobMessage | CheckpointCoordinatorMessage | SourceCoordinatorMessage | ReaderMessage | Observation;
