import type { VersionedSerializer } from './serializer.ts';

/** Consecutive records of one split. Never empty. */
export interface Batch<T> {
  readonly records: readonly T[];
  /** One for each record, where the source gave them; `NaN` for a record that has none. */
  readonly timestamps: readonly number[] | undefined;
  readonly splitId: string;
  /** The reader's, just before the first of these records. `-Infinity` while there is none. */
  readonly watermark: number;
}

export interface SinkContext {
  /** Random, and the same for as long as the state lives. */
  readonly jobId: string;
  /** Rises each time the job starts or restarts. */
  readonly epoch: number;
  readonly signal: AbortSignal;
  warn(message: string): void;
}

/** One life of one reader. No two share all four values within a job. */
export interface WriterIdentity {
  readonly epoch: number;
  readonly sourceName: string;
  readonly subtaskId: number;
  readonly attempt: number;
}

export interface WriterContext extends SinkContext, WriterIdentity {}

export interface CommitContext extends SinkContext {
  /** Rises from one stored checkpoint to the next, with gaps. A repeated commit has the same id and the same list. */
  readonly checkpointId: number;
  /** The job's: `-Infinity` while there is none, and `Infinity` in the last commit of a finished job. */
  readonly watermark: number;
}

export interface CleanUpContext extends SinkContext {
  /** Whether nothing that this writer left will ever be committed. */
  isDead(writer: WriterIdentity): boolean;
}

/** Its methods are called one at a time, except that after a failure `close` does not wait for a call that is under way. */
export interface SinkWriter<T, P> {
  write(batch: Batch<T>): void | Promise<void>;
  /**
   * Makes all that was written since the last call durable, but not visible, and says where it is. The checkpoint is
   * stored on the strength of this, so sync first. It may be committed with a later checkpoint than this one.
   */
  prepare(checkpointId: number): P | undefined | Promise<P | undefined>;
  /** Must delete nothing that was prepared: another owner may be about to commit it. */
  close?(): void | Promise<void>;
}

/** Writers may live in other threads, on other copies of this object; the other methods run beside the coordinator. */
export interface Sink<T, P = unknown> {
  /** Checks, before anything is written. Called again after each restart of the job. */
  open?(context: SinkContext): void | Promise<void>;
  createWriter(context: WriterContext): SinkWriter<T, P>;
  /**
   * Makes what was prepared visible, durably; each writer's part is in the order of its writing. Called for every
   * stored checkpoint, also with nothing prepared. It may be repeated, late or concurrently, and must tell "already
   * done" from "what was prepared is gone", which is an error.
   */
  commit(prepared: P[], context: CommitContext): void | Promise<void>;
  /** Removes what dead writers left behind. */
  cleanUp?(context: CleanUpContext): void | Promise<void>;
  close?(): void | Promise<void>;
  /** Default: superjson. */
  readonly preparedSerializer?: VersionedSerializer<P>;
  /** An absolute path, or an `s3://` folder with its last slash. The job's file sources do not read from there. */
  readonly writesToDirectory?: string;
  /** @internal Its time goes by the record, so smaller batches cost it nothing and let barriers through sooner. */
  readonly takesRecordsSingly?: boolean;
}

/** What a `badRecords` sink gets. */
export interface BadRecord {
  readonly splitId: string;
  readonly position: string | number | undefined;
  readonly raw: unknown;
  readonly reason: string;
}
