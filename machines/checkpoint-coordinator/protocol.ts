import type { Checkpoint, Layout } from '../checkpoint.ts';
import type { ChunkedLog } from '../chunked-log.ts';
import type { CommonEffect } from '../effects.ts';
import type { Failure } from '../failure.ts';
import { present } from '../invariant.ts';
import type {
  CheckpointCoordinatorMessage,
  CommitReport,
  ForwardedAcknowledgement,
  SourceAttempt,
  SourceSnapshot,
} from '../messages.ts';

export interface CheckpointCoordinatorInput {
  readonly epoch: number;
  readonly layout: Layout;
  /** The names of the sources in each alignment group that has several. */
  readonly alignmentGroups: readonly (readonly string[])[];
  readonly intervalMs: number;
  readonly timeoutMs: number;
  readonly stored: Checkpoint;
  /** The store's revision of `stored`; 0 if the store is empty. */
  readonly revision: number;
  /** Set where the epoch is only to complete the stored checkpoint's commit. */
  readonly endsAs: 'finished' | 'stopped' | null;
}

/** A checkpoint from its beginning until its commit. */
export interface PendingCheckpoint {
  readonly id: number;
  /** Somebody waits for it, so it is stored even if nothing has changed. */
  readonly requested: boolean;
  readonly halt: boolean;
  readonly ticket: number;
  snapshots: SourceSnapshot[];
  missingAcknowledgements: number;
}

export interface CheckpointCoordinatorState extends CheckpointCoordinatorInput {
  stored: Checkpoint;
  revision: number;
  lastBegunId: number;
  /** Why the next checkpoint should begin as soon as it can. */
  due: 'interval' | 'request' | null;
  ticket: number;
  stopping: boolean;
  endedSources: string[];
  /** For each source of an alignment group that has spoken. */
  lowestWatermarks: { readonly sourceName: string; lowest: number }[];
  pending: PendingCheckpoint | null;
  timeoutsInARow: number;
  /** Every acknowledgement that no stored checkpoint holds yet, those of aborted checkpoints too. */
  carried: ChunkedLog<ForwardedAcknowledgement>;
  /** Those that the last sealed checkpoint took from `carried`. */
  sealed: ChunkedLog<ForwardedAcknowledgement>;
  writing: Checkpoint | null;
  failedWrites: number;
  /** For the job, once the stored checkpoint is committed. */
  report: CommitReport | null;
  /** Failed readers that have not been told which checkpoint they restore from. */
  unreleased: SourceAttempt[];
  /** The latest dead attempt of each reader that has failed. */
  dead: SourceAttempt[];
  cleanUpIsDue: boolean;
  unclosedSources: number;
  endedCleanly: boolean;
}

export type CheckpointCoordinatorEvent =
  | CheckpointCoordinatorMessage
  | { readonly type: 'interval.elapsed' }
  | { readonly type: 'checkpoint.timedOut' }
  | { readonly type: 'store.written' }
  | { readonly type: 'store.failed'; readonly failure: Failure }
  | { readonly type: 'store.repeatIsDue' }
  | { readonly type: 'sinks.opened' }
  | { readonly type: 'sinks.committed' }
  | { readonly type: 'sinks.cleanedUp' }
  | { readonly type: 'sinks.closed' }
  | { readonly type: 'sinks.failed'; readonly failure: Failure };

export type CheckpointCoordinatorEffect =
  | { readonly type: 'store.write'; readonly revision: number; readonly checkpoint: Checkpoint }
  | { readonly type: 'stopwatch.start' }
  | { readonly type: 'sinks.open' }
  | { readonly type: 'sinks.commit'; readonly checkpoint: Checkpoint }
  /** Earlier epochs are always dead; `dead` speaks of this one. */
  | { readonly type: 'sinks.cleanUp'; readonly dead: readonly SourceAttempt[] | 'all' }
  | { readonly type: 'sinks.interrupt' }
  | { readonly type: 'sinks.close' }
  | { readonly type: 'sources.start'; readonly checkpoint: Checkpoint };

export type AnyCheckpointCoordinatorEffect = CheckpointCoordinatorEffect | CommonEffect<CheckpointCoordinatorEvent>;

export function pendingOf({ pending }: CheckpointCoordinatorState): PendingCheckpoint {
  return present(pending, 'a checkpoint is pending from its beginning until its commit');
}

export function writingOf({ writing }: CheckpointCoordinatorState): Checkpoint {
  return present(writing, 'a checkpoint is assembled before it is judged or written');
}
