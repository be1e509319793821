import type { JobStatus } from './job-status.ts';
import type { JOB_WINDOW, JobWindow } from './job-window.ts';

/** What one run committed. */
export interface Summary {
  readonly status: 'finished' | 'stopped';
  readonly read: number;
  readonly written: number;
  readonly badRecords: number;
  readonly checkpoints: number;
  readonly restarts: number;
}

export type JobEvents = {
  /** A checkpoint is stored and committed. */
  checkpoint: { readonly id: number };
  /** `subtaskId` is that of the reader that failed, if one did. */
  restart: {
    readonly scope: 'reader' | 'enumerator' | 'job';
    readonly subtaskId: number | undefined;
    readonly error: Error;
  };
  /** The job's watermark has risen, in a committed checkpoint. */
  watermark: { readonly watermark: number };
  warning: { readonly message: string };
};

export interface RunningJob extends AsyncDisposable {
  /** Settles when the job has ended and closed everything. */
  readonly done: Promise<Summary>;
  /** Takes a last checkpoint, commits it, and returns `done`. */
  stop(): Promise<Summary>;
  /** Resolves when a checkpoint that began after the call is committed, or with the last one if the job ends first. */
  checkpoint(): Promise<{ readonly id: number }>;
  status(): JobStatus;
  on<Name extends keyof JobEvents>(name: Name, listener: (event: JobEvents[Name]) => unknown): void;
  off<Name extends keyof JobEvents>(name: Name, listener: (event: JobEvents[Name]) => unknown): void;
  readonly [JOB_WINDOW]?: JobWindow;
}
