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

/** What a reader has done since the barrier before. */
export interface Load {
  readonly elapsedMs: number;
  /** The part of that in which it had records to read, or waited for its output. */
  readonly busyMs: number;
  /** Of the splits that it still holds. */
  readonly records: readonly (readonly [splitId: string, count: number])[];
}

export interface SubtaskLoad extends Load {
  readonly subtaskId: number;
}

/** A reader's answer to a barrier. All but `splits` and `time` covers only the time since its last answer. */
export interface Acknowledgement {
  readonly checkpointId: number;
  readonly splits: readonly EncodedSplit[];
  readonly finishedSplits: readonly EncodedSplit[];
  /** Given up at the enumerator's call, each as it would be read next. */
  readonly recalledSplits: readonly EncodedSplit[];
  readonly load: Load;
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
  /** From the checkpoint coordinator: the last checkpoint is committed, and the sources are starting. */
  | { readonly type: 'epoch.recovered' }
  /** From the checkpoint coordinator: its last checkpoint is committed, so the epoch may be closed. */
  | { readonly type: 'epoch.ended'; readonly status: 'finished' | 'stopped' }
  /** From the checkpoint coordinator: all of the epoch has closed, so another may begin. */
  | { readonly type: 'epoch.closed' }
  /** From the checkpoint coordinator, for the listeners, and so that the failures of parts that moved on are forgiven. */
  | { readonly type: 'checkpoint.committed'; readonly report: CommitReport }
  /** From either coordinator, so that the job decides what restarts, and when. */
  | { readonly type: 'part.failed'; readonly part: Part; readonly failure: Failure };

export type CheckpointCoordinatorMessage =
  /** From the job for its caller, or from a source coordinator for its enumerator: do not wait for the interval. */
  | { readonly type: 'checkpoint.requested'; readonly ticket: number }
  /** From a source coordinator: its enumerator's state, and how many acknowledgements are to follow. */
  | { readonly type: 'source.snapshotted'; readonly snapshot: SourceSnapshot }
  /** From a source coordinator: all its readers have ended, so the last checkpoint may be due. */
  | { readonly type: 'source.ended'; readonly sourceName: string }
  /** From a source coordinator: its lowest watermark, for the other sources of its alignment group. */
  | { readonly type: 'source.advanced'; readonly sourceName: string; readonly lowest: number }
  /** From a source coordinator, in answer to `close`: no writer of it is left, so the sinks may be cleaned up. */
  | { readonly type: 'source.closed' }
  /** From a subtask, which passes on what its live attempt answered to a barrier. */
  | { readonly type: 'reader.acknowledged'; readonly acknowledgement: ForwardedAcknowledgement }
  /** From a subtask that has fenced its attempt, and waits to hear which checkpoint it restores from. */
  | { readonly type: 'reader.failed'; readonly reader: SourceAttempt }
  /** From the job: take one last checkpoint, and read nothing after it. */
  | { readonly type: 'stop' }
  /** From the job: the epoch is over, whether it ended or failed. */
  | { readonly type: 'close' };

/** Each is from one attempt of a reader to its source coordinator. */
export type MessageFromReader =
  /** Its first word: it is there, and may be given splits. */
  | { readonly type: 'reader.registered'; readonly host: string }
  /** It has room for a split. The payload is for the enumerator. */
  | { readonly type: 'reader.requestedSplit'; readonly payload?: Encoded | undefined }
  /** A source event for the enumerator. */
  | { readonly type: 'reader.sentEvent'; readonly event: Encoded }
  /** All that it read before the barrier is prepared. */
  | { readonly type: 'reader.acknowledged'; readonly acknowledgement: Acknowledgement }
  /** The lowest watermark of its splits has moved, so that readers which wait for it may go on. */
  | { readonly type: 'reader.advanced'; readonly lowest: number }
  /** It returns permits that it has not used or, if negative, owns up to an overdraft; and it may ask for more. */
  | { readonly type: 'reader.settled'; readonly permits: number; readonly period: number; readonly wantsMore: boolean }
  /** Its input has ended. It still answers barriers. */
  | { readonly type: 'reader.ended' }
  /** It has thrown, or its host has lost it and speaks in its name: it must be fenced. */
  | { readonly type: 'reader.failed'; readonly failure: Failure }
  /** Its last word, or its host's: it writes nothing more. */
  | { readonly type: 'reader.closed' };

export interface Barrier {
  readonly checkpointId: number;
  /** The job is stopping: read nothing after this. */
  readonly halt: boolean;
}

export type SourceCoordinatorMessage =
  | (MessageFromReader & Attempt)
  /** From the checkpoint coordinator: snapshot the enumerator, and send the readers their barriers. */
  | ({ readonly type: 'checkpoint.begun' } & Barrier)
  /** From the checkpoint coordinator: a snapshot that is still to be taken is no longer wanted. */
  | { readonly type: 'checkpoint.aborted' }
  /** From the checkpoint coordinator: the checkpoint equals the stored one, which therefore stands for it. */
  | { readonly type: 'checkpoint.unchanged' }
  /** From the checkpoint coordinator: from now on, this is what a reader or the enumerator restores from. */
  | {
      readonly type: 'checkpoint.stored';
      readonly checkpointId: number;
      readonly source: SourceCheckpoint;
      readonly watermark: number;
      readonly loads: readonly SubtaskLoad[];
    }
  /** From the checkpoint coordinator: the other sources of the alignment group have moved. */
  | { readonly type: 'group.advanced'; readonly lowestOfOthers: number }
  /** From the checkpoint coordinator: no write to the store can change what the failed reader restores from. */
  | { readonly type: 'reader.released'; readonly subtaskId: number }
  /** From the job: the failed reader's backoff is over. */
  | { readonly type: 'reader.restart'; readonly subtaskId: number }
  /** From the job: the failed enumerator's backoff is over. */
  | { readonly type: 'enumerator.restart' }
  /** From the checkpoint coordinator: the epoch is over. */
  | { readonly type: 'close' };

/** Each is from the source coordinator, unless it says otherwise. */
export type ReaderMessage =
  /** In answer to `reader.registered`: it may read, from this watermark of the job on. */
  | { readonly type: 'reader.admitted'; readonly watermark: number; readonly hasBacklog: boolean }
  /** Whether to hold the watermark. `rewind`: splits have come back, so records that it has passed may come to it. */
  | { readonly type: 'backlog.changed'; readonly hasBacklog: boolean; readonly rewind: boolean }
  /** The rest of its alignment group has moved, so its splits may go further. */
  | { readonly type: 'group.advanced'; readonly lowestOfOthers: number }
  /** In answer to `reader.settled`: it may emit this many records. */
  | { readonly type: 'permits.granted'; readonly permits: number; readonly period: number }
  /** The enumerator has given it these splits. */
  | { readonly type: 'splits.assigned'; readonly splits: readonly EncodedSplit[]; readonly hasBacklog?: boolean }
  /** The enumerator has no more for it, so it may end. */
  | { readonly type: 'splits.exhausted' }
  /** A source event from the enumerator. */
  | { readonly type: 'enumerator.sentEvent'; readonly event: Encoded }
  /** Snapshot the splits here, give up those that the enumerator recalls, prepare the output, and acknowledge. */
  | ({ readonly type: 'checkpoint.barrier'; readonly recall: readonly string[] } & Barrier)
  /** The checkpoint can no longer be lost, so the source may be told how far it has been read. */
  | { readonly type: 'checkpoint.stored'; readonly checkpointId: number; readonly watermark: number }
  /** From the attempt itself, or from someone who wants to watch a failover. */
  | { readonly type: 'attempt.failed'; readonly failure: Failure }
  /** The epoch is over. A host sends it too, to an attempt that it has declared dead. */
  | { readonly type: 'close' };

export type Message =
  JobMessage | CheckpointCoordinatorMessage | SourceCoordinatorMessage | ReaderMessage | Observation;
