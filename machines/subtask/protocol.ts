import type { Encoded, EncodedSplit, SavedEvent } from '../checkpoint.ts';
import type { ChunkedLog } from '../chunked-log.ts';
import type { Failure } from '../failure.ts';
import type { IdSet } from '../id-set.ts';
import type { Mail } from '../mail.ts';
import type { Attempt, Barrier, MessageFromReader, ReaderIdentity } from '../messages.ts';

/** All of it is of one attempt, and the next begins afresh. */
export interface SubtaskState {
  readonly identity: ReaderIdentity;
  host: string;
  /** The payloads of its requests that no split has answered, oldest first. */
  openRequests: readonly (Encoded | undefined)[];
  /** The enumerator's events, until the attempt registers. */
  undelivered: ChunkedLog<Encoded>;
  /** Those that come ahead of its acknowledgement are in neither the enumerator's snapshot nor its own. */
  eventsSinceBarrier: ChunkedLog<SavedEvent>;
  /** The splits to give up at its next barrier. */
  recalls: IdSet;
  failure: Failure | null;
}

export type AttemptMessage = Exclude<MessageFromReader, { type: `reader.${'advanced' | 'settled' | 'closed'}` }> &
  Attempt;

/** All come through the source coordinator. */
export type SubtaskEvent =
  | AttemptMessage
  /** The epoch has begun, or the backoff is over. The splits are the reader's in the stored checkpoint. */
  | { readonly type: 'deploy'; readonly splits: readonly EncodedSplit[] }
  /** The stored checkpoint is certain. `owed` is what the reader was assigned since, and will not restore. */
  | { readonly type: 'reader.released'; readonly owed: readonly EncodedSplit[] }
  /** The enumerator has been snapshotted, so the reader is next. */
  | { readonly type: 'checkpoint.barrier'; readonly barrier: Barrier }
  /** A new enumerator has replayed the log, which tells neither of readers nor of requests. */
  | { readonly type: 'enumerator.replaced' }
  | EnumeratorOrder;

/** What the enumerator does to one reader, through its context. */
export type EnumeratorOrder = { readonly subtaskId: number } & (
  | { readonly type: 'enumerator.assigned'; readonly splits: readonly EncodedSplit[]; readonly hasBacklog?: boolean }
  | { readonly type: 'enumerator.recalled'; readonly splitIds: readonly string[] }
  | { readonly type: 'enumerator.signalledNoMoreSplits' }
  | { readonly type: 'enumerator.sentEvent'; readonly event: Encoded }
);

/** What a subtask tells its source coordinator, which takes it within the same step. */
export type SubtaskReport = { readonly subtaskId: number } &
  /** There is a new attempt, which must be closed before the epoch is. */
  (
    | { readonly type: 'subtask.deployed' }
    /** The attempt waits to be admitted. */
    | { readonly type: 'subtask.registered' }
    /** The live attempt has sent a source event, to be logged and passed on. */
    | { readonly type: 'subtask.heard'; readonly event: Encoded }
    /** The attempt is dead, and a fatal failure need not wait for the store. */
    | { readonly type: 'subtask.fenced'; readonly failure: Failure }
    /** These splits, which may be none, are the enumerator's again. */
    | { readonly type: 'subtask.gaveBack'; readonly splits: readonly EncodedSplit[] }
  );

export type SubtaskCall =
  | { readonly method: 'addReader'; readonly subtaskId: number }
  | {
      readonly method: 'handleSplitRequest';
      readonly subtaskId: number;
      readonly host: string;
      readonly payload: Encoded | undefined;
    };

export interface DeployEffect {
  readonly type: 'reader.deploy';
  readonly identity: ReaderIdentity;
  readonly splits: readonly EncodedSplit[];
}

export type SubtaskEffect =
  | Mail
  | DeployEffect
  | { readonly type: 'enumerator.call'; readonly call: SubtaskCall }
  | { readonly type: 'proceed'; readonly event: AttemptMessage }
  | { readonly type: 'report'; readonly report: SubtaskReport };
