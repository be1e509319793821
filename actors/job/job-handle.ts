import type { JobStatus } from '../contracts/job-status.ts';
import type { JobWindow } from '../contracts/job-window.ts';
import type { Summary } from '../contracts/running-job.ts';
import type { JobEventEmitter } from './job-events.ts';

/** A job that this process runs, alone or as a member of a cluster. */
export interface JobHandle {
  readonly done: Promise<Summary>;
  readonly events: JobEventEmitter;
  readonly window: JobWindow;
  /** Unlike a callback on `done`, this leaves a failure that nobody awaits to be reported as unhandled. */
  onSettled(callback: () => void): void;
  stop(): void;
  /** Ends without a last checkpoint. */
  cancel(): void;
  checkpoint(): Promise<{ id: number }>;
  status(): JobStatus;
}
