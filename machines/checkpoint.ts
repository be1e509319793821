import { present } from './invariant.ts';

/** A serializer's bytes, as text so that it is immutable, comparable and fit for JSON. */
export interface Encoded {
  readonly version: number;
  readonly data: string;
  /** Set where the bytes are not UTF-8. */
  readonly base64?: true;
}

export interface EncodedSplit extends Encoded {
  readonly id: string;
}

export interface RecalledSplit {
  /** The reader that gave it up. */
  readonly subtaskId: number;
  readonly split: EncodedSplit;
}

export interface SavedEvent {
  readonly subtaskId: number;
  readonly event: Encoded;
}

export interface Prepared {
  readonly sink: string;
  readonly value: Encoded;
}

export interface Counts {
  readonly read: number;
  readonly written: number;
  readonly badRecords: number;
  readonly lateRecords: number;
}

export interface ReaderCheckpoint {
  readonly splits: readonly EncodedSplit[];
  /** The least of its active splits' watermarks; null if one of them has none yet, or if there are none. */
  readonly watermark: number | null;
  /** It has no active split, and so does not hold the job's watermark. */
  readonly idle: boolean;
}

export interface SourceCheckpoint {
  readonly name: string;
  /** Null until the first barrier. */
  readonly enumerator: Encoded | null;
  readonly pendingSplits: number;
  readonly readers: readonly ReaderCheckpoint[];
  /** Finished since the checkpoint before; the enumerator's state does not know it yet. */
  readonly finishedSplits: readonly EncodedSplit[];
  /** Given up by their readers since the checkpoint before; the enumerator's state does not know that either. */
  readonly recalledSplits?: readonly RecalledSplit[];
  /** Sent before their reader's snapshot, and received after the enumerator's. */
  readonly events: readonly SavedEvent[];
  readonly work: { readonly done: number; readonly total: number | null };
  /** The highest that any of its splits and records have had. */
  readonly maxWatermark: number | null;
  readonly maxTimestamp: number | null;
}

export interface Checkpoint {
  readonly jobId: string;
  readonly name: string | null;
  /** 0 until the first barrier. */
  readonly id: number;
  readonly finished: boolean;
  /** The commit is recorded as done, so the next start need not repeat it. */
  readonly committed: boolean;
  readonly totals: Counts;
  /** The last finite one. That the input has ended is a fact of its own, since a finished job can run again. */
  readonly watermark: number | null;
  readonly sources: readonly SourceCheckpoint[];
  readonly prepared: readonly Prepared[];
}

/** What the job that is starting looks like. */
export interface Layout {
  readonly name: string | null;
  readonly sourceNames: readonly string[];
  readonly parallelism: number;
}

export const NO_COUNTS: Counts = { read: 0, written: 0, badRecords: 0, lateRecords: 0 };

export function addCounts(a: Counts, b: Counts, sign: 1 | -1 = 1): Counts {
  return {
    read: a.read + sign * b.read,
    written: a.written + sign * b.written,
    badRecords: a.badRecords + sign * b.badRecords,
    lateRecords: a.lateRecords + sign * b.lateRecords,
  };
}

export function idsOf(splits: readonly { readonly id: string }[]): string[] {
  return splits.map((split) => split.id);
}

export function isSameEncoded(a: Encoded | null | undefined, b: Encoded | null | undefined): boolean {
  return a?.version === b?.version && a?.data === b?.data && a?.base64 === b?.base64;
}

/** The state of a job that has never run. It fits no layout, so it is stored, with its job id, before any writing. */
export function blankCheckpoint(jobId: string): Checkpoint {
  return {
    jobId,
    name: null,
    id: 0,
    finished: false,
    committed: true,
    totals: NO_COUNTS,
    watermark: null,
    sources: [],
    prepared: [],
  };
}

export function withCommitRecorded(checkpoint: Checkpoint): Checkpoint {
  return { ...checkpoint, committed: true, prepared: [] };
}

export function fitsLayout(checkpoint: Checkpoint, layout: Layout): boolean {
  return (
    checkpoint.name === (layout.name ?? checkpoint.name) &&
    checkpoint.sources.length === layout.sourceNames.length &&
    checkpoint.sources.every((source) => source.readers.length === layout.parallelism)
  );
}

export function withLayout(checkpoint: Checkpoint, layout: Layout): Checkpoint {
  const sources = layout.sourceNames.map((name) => {
    const source = checkpoint.sources.find((stored) => stored.name === name) ?? blankSource(name);
    return source.readers.length === layout.parallelism ? source : dealtOut(source, layout.parallelism);
  });
  return { ...checkpoint, name: layout.name ?? checkpoint.name, sources };
}

function blankSource(name: string): SourceCheckpoint {
  const work = { done: 0, total: null };
  return {
    name,
    enumerator: null,
    pendingSplits: 0,
    readers: [],
    finishedSplits: [],
    events: [],
    work,
    maxWatermark: null,
    maxTimestamp: null,
  };
}

function dealtOut(source: SourceCheckpoint, parallelism: number): SourceCheckpoint {
  const hands = Array.from({ length: parallelism }, (): EncodedSplit[] => []);
  for (const [i, split] of source.readers.flatMap((reader) => reader.splits).entries())
    present(hands[i % parallelism], 'a job has a reader').push(split);
  return {
    ...source,
    readers: hands.map((splits) => ({ splits, watermark: null, idle: splits.length === 0 })),
    recalledSplits: source.recalledSplits?.map(({ subtaskId, split }) => ({
      subtaskId: subtaskId % parallelism,
      split,
    })),
  };
}
