import type { Encoded, EncodedSplit } from '../checkpoint.ts';
import type { ChunkedLog } from '../chunked-log.ts';

export type EncodedLogEntry =
  | {
      readonly type: 'assigned' | 'returned' | 'recalled';
      readonly subtaskId: number;
      readonly splits: readonly EncodedSplit[];
    }
  | { readonly type: 'finished'; readonly splits: readonly EncodedSplit[] }
  | { readonly type: 'event'; readonly subtaskId: number; readonly event: Encoded }
  | { readonly type: 'note'; readonly note: Encoded };

/** All that happened since the mark of the last stored checkpoint. */
export type AssignmentLog = ChunkedLog<EncodedLogEntry>;

/** What a reader was assigned and has not given back yet, so that a second failure returns nothing twice. */
export function splitsOwedBy(log: AssignmentLog, subtaskId: number): EncodedSplit[] {
  const owed = new Map<string, EncodedSplit>();
  for (const entry of log.toArray()) {
    if (!('splits' in entry && 'subtaskId' in entry) || entry.subtaskId !== subtaskId) continue;
    for (const split of entry.splits) {
      if (entry.type === 'assigned') owed.set(split.id, split);
      else owed.delete(split.id);
    }
  }
  return [...owed.values()];
}
