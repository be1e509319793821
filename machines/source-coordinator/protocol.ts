import type { Encoded, EncodedSplit, SavedEvent, SourceCheckpoint } from '../checkpoint.ts';
import type { CommonEffect } from '../effects.ts';
import type { Failure } from '../failure.ts';
import type { IdSet } from '../id-set.ts';
import type { Barrier, EnumeratorSnapshot, SourceCoordinatorMessage, SubtaskLoad } from '../messages.ts';
import type { PermitBank, RateLimit } from '../rate-limit.ts';
import type { DeployEffect, EnumeratorOrder, SubtaskCall, SubtaskReport } from '../subtask/protocol.ts';
import type { AssignmentLog, EncodedLogEntry } from './assignment-log.ts';
import type { SubtaskMachine, Subtasks } from './subtasks.ts';

export interface SourceCoordinatorInput {
  readonly epoch: number;
  readonly stored: SourceCheckpoint;
  readonly isRerun: boolean;
  /** The job's, in the stored checkpoint. */
  readonly watermark: number;
  readonly alignment: 'none' | 'alone' | 'in-group';
  readonly rateLimit: RateLimit | null;
  /** In the place of the standard one. */
  readonly subtaskMachine?: SubtaskMachine;
}

/** How far each reader and the other sources of the group have come, and what each was last told. */
export interface Alignment {
  readonly isInGroup: boolean;
  readers: { lowest: number; toldLowest: number }[];
  lowestOfOtherSources: number;
  reportedLowest: number;
}

export interface SourceCoordinatorState {
  readonly epoch: number;
  readonly sourceName: string;
  stored: SourceCheckpoint;
  isRerun: boolean;
  subtasks: Subtasks;
  log: AssignmentLog;
  /** Splits that are with a reader: assigned, and neither given back nor durably finished or recalled. */
  outstanding: IdSet;
  /** Splits that came back to the enumerator in this epoch, and have not been assigned again. */
  returned: IdSet;
  /** A checkpoint that the enumerator has yet to snapshot for. */
  barrier: Barrier | null;
  /** The log's length at the latest snapshot. */
  mark: number;
  halting: boolean;
  watermark: number;
  /** Whether splits are still to come that may hold earlier records. No reader's watermark moves meanwhile. */
  hasBacklog: boolean;
  alignment: Alignment | null;
  bank: PermitBank | null;
  /** The addresses of attempts that have not reported that they are closed. */
  unclosed: IdSet;
}

export type SourceCoordinatorEvent =
  | SourceCoordinatorMessage
  | SubtaskReport
  | EnumeratorOrder
  | { readonly type: 'enumerator.restored' }
  | { readonly type: 'enumerator.recorded'; readonly note: Encoded }
  | { readonly type: 'enumerator.requestedCheckpoint' }
  | { readonly type: 'enumerator.backlogChanged'; readonly hasBacklog: boolean }
  | { readonly type: 'bank.ticked'; readonly waitedMs: number }
  | { readonly type: 'enumerator.snapshotted'; readonly snapshot: EnumeratorSnapshot }
  | { readonly type: 'enumerator.failed'; readonly failure: Failure; readonly canReplay: boolean }
  | { readonly type: 'enumerator.closed' }
  // What a stored checkpoint holds for the enumerator.
  | { readonly type: 'splits.finished'; readonly splits: readonly EncodedSplit[] }
  | { readonly type: 'splits.recalled'; readonly subtaskId: number; readonly splits: readonly EncodedSplit[] }
  | ({ readonly type: 'event.restored' } & SavedEvent)
  | { readonly type: 'splits.returning' }
  | { readonly type: 'close.timedOut' };

/** A call to the enumerator. While it is down the call is dropped, and the log makes up for that. */
export type EnumeratorCall =
  | SubtaskCall
  | { readonly method: 'start' }
  | { readonly method: 'handleSourceEvent'; readonly subtaskId: number; readonly event: Encoded }
  | {
      readonly method: 'addSplitsBack' | 'splitsRecalled';
      readonly subtaskId: number;
      readonly splits: readonly EncodedSplit[];
    }
  | { readonly method: 'notifySplitsFinished'; readonly splits: readonly EncodedSplit[] }
  | { readonly method: 'notifySplitLoads'; readonly loads: readonly SubtaskLoad[] }
  | { readonly method: 'notifyCheckpointComplete' | 'snapshotState'; readonly checkpointId: number };

export interface EnumeratorRestore {
  readonly state: Encoded | null;
  readonly isRerun: boolean;
  /** Null at the start of an epoch, when there is nothing to replay. */
  readonly log: readonly EncodedLogEntry[] | null;
}

export type SourceCoordinatorEffect =
  | ({ readonly type: 'enumerator.restore' } & EnumeratorRestore)
  | { readonly type: 'enumerator.call'; readonly call: EnumeratorCall }
  | { readonly type: 'enumerator.close' }
  | { readonly type: 'enumerator.awaitClosed' }
  | DeployEffect;

export type AnySourceCoordinatorEffect = SourceCoordinatorEffect | CommonEffect<SourceCoordinatorEvent>;

export function parallelismOf({ stored }: SourceCoordinatorState): number {
  return stored.readers.length;
}
