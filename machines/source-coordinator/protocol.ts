import type { Encoded, EncodedSplit, SavedEvent, SourceCheckpoint } from '../checkpoint.ts';
import type { ChunkedLog } from '../chunked-log.ts';
import type { CommonEffect } from '../effects.ts';
import type { Failure } from '../failure.ts';
import type { IdSet } from '../id-set.ts';
import type { Attempt, Barrier, EnumeratorSnapshot, ReaderIdentity, SourceCoordinatorMessage } from '../messages.ts';
import type { PermitBank, RateLimit } from '../rate-limit.ts';
import type { AssignmentLog, EncodedLogEntry } from './assignment-log.ts';

export interface SourceCoordinatorInput {
  readonly epoch: number;
  readonly stored: SourceCheckpoint;
  readonly isRerun: boolean;
  /** The job's, in the stored checkpoint. */
  readonly watermark: number;
  readonly alignment: 'none' | 'alone' | 'in-group';
  readonly rateLimit: RateLimit | null;
}

/** What the coordinator knows of one subtask. */
export interface Slot {
  attempt: number;
  /**
   * A reader is `failed` until it is known which checkpoint it restores from, and `down` from then until its restart.
   * The enumerator learns only of the second, so what it assigns to a failed reader is logged and given back.
   */
  status: 'starting' | 'running' | 'ended' | 'failed' | 'down';
  host: string;
  openRequests: number;
  toldNoMoreSplits: boolean;
  failure: Failure | null;
  /** The checkpoint whose acknowledgement is awaited, and the events that have come in ahead of it. */
  awaited: { readonly checkpointId: number; events: ChunkedLog<SavedEvent> } | null;
  /** The enumerator's events for a reader that has yet to register. */
  undelivered: ChunkedLog<Encoded>;
  /** For alignment: the lowest watermark of its splits, and what it was last told of everyone else's. */
  lowest: number;
  toldLowest: number;
}

export interface SourceCoordinatorState {
  readonly epoch: number;
  readonly sourceName: string;
  stored: SourceCheckpoint;
  isRerun: boolean;
  /** In rows, so that changing one copies a row and not them all. See slots.ts. */
  slotRows: Slot[][];
  log: AssignmentLog;
  /** Splits that are with a reader: assigned, and neither given back nor durably finished. */
  outstanding: IdSet;
  /** Splits that were given back in this epoch, and have not been assigned again. */
  returned: IdSet;
  /** A checkpoint that the enumerator has yet to snapshot for. */
  barrier: Barrier | null;
  /** The log's length at the latest snapshot. */
  mark: number;
  halting: boolean;
  watermark: number;
  /** Whether splits are still to come that may hold earlier records. No reader's watermark moves meanwhile. */
  hasBacklog: boolean;
  readonly alignment: SourceCoordinatorInput['alignment'];
  lowestOfOtherSources: number;
  reportedLowest: number;
  bank: PermitBank | null;
  /** The addresses of attempts that have not reported that they are closed. */
  unclosed: IdSet;
}

export type SourceCoordinatorEvent =
  | SourceCoordinatorMessage
  | { readonly type: 'enumerator.restored' }
  | {
      readonly type: 'enumerator.assigned';
      readonly hasBacklog?: boolean;
      readonly subtaskId: number;
      readonly splits: readonly EncodedSplit[];
    }
  | { readonly type: 'enumerator.signalledNoMoreSplits'; readonly subtaskId: number }
  | { readonly type: 'enumerator.sentEvent'; readonly subtaskId: number; readonly event: Encoded }
  | { readonly type: 'enumerator.recorded'; readonly note: Encoded }
  | { readonly type: 'enumerator.requestedCheckpoint' }
  | { readonly type: 'enumerator.backlogChanged'; readonly hasBacklog: boolean }
  | { readonly type: 'bank.ticked'; readonly waitedMs: number }
  | { readonly type: 'enumerator.snapshotted'; readonly snapshot: EnumeratorSnapshot }
  | { readonly type: 'enumerator.failed'; readonly failure: Failure; readonly canReplay: boolean }
  | { readonly type: 'enumerator.closed' }
  | { readonly type: 'splits.finished'; readonly splits: readonly EncodedSplit[] }
  | ({ readonly type: 'event.restored' } & SavedEvent)
  | { readonly type: 'close.timedOut' };

/** A call to the enumerator. While it is down the call is dropped, and the log makes up for that. */
export type EnumeratorCall =
  | { readonly method: 'start' }
  | { readonly method: 'addReader'; readonly subtaskId: number }
  | { readonly method: 'handleSplitRequest'; readonly subtaskId: number; readonly host: string }
  | { readonly method: 'handleSourceEvent'; readonly subtaskId: number; readonly event: Encoded }
  | { readonly method: 'addSplitsBack'; readonly subtaskId: number; readonly splits: readonly EncodedSplit[] }
  | { readonly method: 'notifySplitsFinished'; readonly splits: readonly EncodedSplit[] }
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
  | { readonly type: 'reader.deploy'; readonly identity: ReaderIdentity; readonly splits: readonly EncodedSplit[] };

export type AnySourceCoordinatorEffect = SourceCoordinatorEffect | CommonEffect<SourceCoordinatorEvent>;

export function isRegistered(slot: Slot): boolean {
  return slot.status !== 'starting' && slot.status !== 'down';
}

export function identityOf(context: SourceCoordinatorState, { subtaskId, attempt }: Attempt): ReaderIdentity {
  return { epoch: context.epoch, sourceName: context.sourceName, subtaskId, attempt };
}
