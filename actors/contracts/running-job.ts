/** What one run committed. */
export interface Summary {
  readonly status: 'finished' | 'stopped';
  readonly read: number;
  readonly written: number;
  readonly badRecords: number;
  readonly checkpoints: number;
  readonly restarts: number;
}

export interface JobStatus {
  readonly state: 'starting' | 'running' | 'restarting' | 'stopping' | 'finished' | 'stopped' | 'failed';
  /** In this run, committed or not. A failure takes back what was not committed. */
  readonly read: number;
  readonly written: number;
  readonly badRecords: number;
  readonly committed: { readonly read: number; readonly written: number; readonly badRecords: number };
  readonly checkpoints: number;
  readonly restarts: number;
  /** From 0 to 1, earlier runs included, where the size of the input is known. */
  readonly shareDone: number | undefined;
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
}
