import type { UpcomingSplits } from '../../machines/messages.ts';
import type { SourceOutput } from './source-reader.ts';
import type { Split } from './source.ts';

// What the built-in building blocks and the runtime tell each other beyond the public contracts.

/** On a reader. */
export const READER_INSIGHT = Symbol.for('headwater.reader-insight');

export interface ReaderInsight {
  /** The split waits for its turn behind another, so its silence says nothing. */
  isQueued(splitId: string): boolean;
  canPause(): boolean;
  /** As `snapshotState`, but at any time. */
  peekSplits(): Split[];
}

export function insightInto(reader: object): ReaderInsight | undefined {
  return (reader as { [READER_INSIGHT]?: ReaderInsight })[READER_INSIGHT];
}

/** On a reader's context: a function that gives the size of batch that a rate limit or a slow stage would like. */
export const PREFERRED_BATCH = Symbol.for('headwater.preferred-batch');

/** On an enumerator: a method. */
export const UPCOMING_SPLITS = Symbol.for('headwater.upcoming-splits');

export function upcomingSplitsOf(enumerator: object): UpcomingSplits {
  return (enumerator as { [UPCOMING_SPLITS]?: () => UpcomingSplits })[UPCOMING_SPLITS]?.() ?? 'none';
}

/** On an enumerator's context: true where `endWhen` may end splits that have no end of their own. */
export const SPLITS_MAY_END = Symbol.for('headwater.splits-may-end');

/** On a sink: its time goes by the record, so smaller batches cost it nothing and let barriers through sooner. */
export const TAKES_RECORDS_SINGLY = Symbol.for('headwater.takes-records-singly');

/** Where the record at a place in its batch came from. It is called only for one that turns out bad. */
export type Locate = (index: number) => { readonly position: string; readonly raw?: string };

/** The runtime's outputs take a third argument. */
export function collectLocated<T>(output: SourceOutput<T>, records: readonly T[], locate: Locate): void {
  (output as { collectBatch(records: readonly T[], timestamps: undefined, locate: Locate): void }).collectBatch(
    records,
    undefined,
    locate,
  );
}
