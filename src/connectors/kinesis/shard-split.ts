import type { Split } from '../../../actors/contracts/source.ts';

export interface RecordPosition {
  readonly sequenceNumber: string;
  readonly subSequenceNumber: number;
  readonly timestamp: number;
}

/** Stored as it is. Times are epoch milliseconds by the service's clock. */
export interface ShardSplit extends Split {
  readonly shardId: string;
  /** Tells the stream from a later one of the same name, whose shards have the same ids. */
  readonly streamCreatedAt: number;
  /** The last record that was emitted. */
  readonly last?: RecordPosition;
  /** Until there is a last record: those that came before this time are passed over. */
  readonly startAt?: number;
  /** No record that is owed came before this time. Once the retention has passed it, some may be lost. */
  readonly unreadSince: number;
  /** Where a bounded run leaves the shard: at a time, or at the end of one that was closed when it was listed. */
  readonly stopAt?: number | 'end';
  /** In the final state only: the shard was left at its stop, and may have more for the next run. */
  readonly hasMore?: true;
}

/** Sequence numbers are decimal, with no leading zeros, and too long for a number. */
export function compareSequenceNumbers(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}
