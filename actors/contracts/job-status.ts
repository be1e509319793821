import type { ReaderActivity } from '../../machines/observations.ts';

export interface SplitStatus {
  readonly id: string;
  /** The split as it would be read next. For a reader that is not a `SourceReaderBase`, as of its last barrier. */
  readonly position: unknown;
  readonly watermark: number;
  readonly idle: boolean;
  readonly paused: boolean;
}

export interface ReaderStatus {
  readonly subtaskId: number;
  /** The name of its machine, once it has started. */
  readonly host: string | undefined;
  readonly state: ReaderActivity | 'restarting';
  readonly restarts: number;
  readonly watermark: number;
  readonly splits: readonly SplitStatus[];
}

/** What a connector does not report is `undefined`. */
export interface SourceStatus {
  readonly name: string;
  readonly recordsIn: number;
  /** Unlike records, bytes that are read again after a failure count again. */
  readonly bytesIn: number | undefined;
  /** Bad records, failures of its readers and its enumerator, and what the connector counts. */
  readonly errors: number;
  readonly lateRecords: number;
  /** Not yet fetched. */
  readonly pendingRecords: number | undefined;
  readonly unassignedSplits: number | undefined;
  /** Since any of its readers last had a record. */
  readonly idleMs: number;
  /** From a reader's last record's timestamp to its reading, for the reader that is furthest behind. */
  readonly eventTimeLagMs: number | undefined;
  /** From its readers' least watermark to now. */
  readonly watermarkLagMs: number | undefined;
  /** The connector's own, summed over its readers and its enumerator. */
  readonly metrics: Readonly<Record<string, number>>;
  readonly readers: readonly ReaderStatus[];
}

/** One process of a cluster. */
export interface MemberStatus {
  readonly id: string;
  readonly host: string;
  readonly pid: number;
  readonly threads: number;
  readonly isCoordinator: boolean;
  readonly readers: readonly { readonly sourceName: string; readonly subtaskId: number }[];
}

/** Readers' figures are up to 200 ms old. A watermark that there is none of yet is `-Infinity`. */
export interface JobStatus {
  readonly state: 'starting' | 'running' | 'restarting' | 'stopping' | 'finished' | 'stopped' | 'failed';
  /** In this run, committed or not. A failure takes back what was not committed. */
  readonly read: number;
  readonly written: number;
  readonly badRecords: number;
  readonly lateRecords: number;
  readonly committed: { readonly read: number; readonly written: number; readonly badRecords: number };
  readonly checkpoints: number;
  readonly restarts: number;
  /** From 0 to 1, earlier runs included, where the size of the input is known. */
  readonly shareDone: number | undefined;
  /** The job's, as of the last commit. */
  readonly watermark: number;
  /** Of this run. Its duration is from its beginning to its commit. */
  readonly lastCheckpoint: { readonly id: number; readonly durationMs: number; readonly bytes: number } | undefined;
  readonly sources: readonly SourceStatus[];
  /** Only in a cluster. */
  readonly members?: readonly MemberStatus[];
}
