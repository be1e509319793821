import type { Backoff } from '../backoff.ts';
import type { Checkpoint, Counts, Layout } from '../checkpoint.ts';
import type { CommonEffect } from '../effects.ts';
import type { Failure } from '../failure.ts';
import type { CommitReport, JobMessage, Part } from '../messages.ts';

export interface RestartPolicy extends Backoff {
  readonly attempts: number;
}

export interface JobInput {
  readonly name: string | null;
  readonly parallelism: number;
  readonly failover: 'reader' | 'job';
  readonly restart: RestartPolicy;
}

export type RestartScope = 'reader' | 'enumerator' | 'job';

/** The failures of one part since it last committed progress. */
export interface FailureRun {
  readonly count: number;
  readonly first: Failure;
}

export type Outcome =
  | { readonly status: 'finished' | 'stopped' }
  | { readonly status: 'failed'; readonly failure: Failure }
  | { readonly status: 'gaveUp'; readonly part: Part; readonly run: FailureRun; readonly last: Failure };

export interface JobState extends JobInput {
  sourceNames: readonly string[];
  epoch: number;
  /** Of the next epoch. */
  parallelism: number;
  stopRequested: boolean;
  /** This epoch was told to stop only so that the next can deal the work out anew. */
  isRescaling: boolean;
  /** The caller's requests for a checkpoint are numbered, so that one commit can answer all before it. */
  requestedTicket: number;
  answeredTicket: number;
  failures: Record<string, FailureRun>;
  /** The readers and enumerators that wait out a backoff. */
  waiting: Record<string, Part>;
  jobBackoffMs: number;
  /** The totals that the state had when this run first claimed it. */
  baseline: Counts | null;
  baselineId: number;
  totals: Counts;
  committedId: number;
  checkpoints: number;
  restarts: number;
  outcome: Outcome | null;
}

export type JobEvent =
  | JobMessage
  | { readonly type: 'job.opened'; readonly sourceNames: readonly string[] }
  | { readonly type: 'job.released' }
  | { readonly type: 'state.claimed'; readonly epoch: number; readonly revision: number; readonly stored: Checkpoint }
  | { readonly type: 'backoff.elapsed'; readonly part: Part }
  | { readonly type: 'checkpoint'; readonly ticket: number }
  | { readonly type: 'stop' }
  /** After a checkpoint, deploys every reader anew: the host has gained or is losing room for them. */
  | { readonly type: 'rescale'; readonly parallelism: number }
  /** Ends the job without a last checkpoint. */
  | { readonly type: 'cancel' };

export type JobEffect =
  | { readonly type: 'job.open' }
  | { readonly type: 'job.release' }
  | { readonly type: 'job.ended' }
  | { readonly type: 'state.claim' }
  | {
      readonly type: 'epoch.start';
      readonly epoch: number;
      readonly revision: number;
      readonly stored: Checkpoint;
      readonly layout: Layout;
      readonly endsAs: 'finished' | 'stopped' | null;
    }
  | { readonly type: 'announce.checkpoint'; readonly report: CommitReport }
  | { readonly type: 'announce.restart'; readonly scope: RestartScope; readonly part: Part; readonly failure: Failure };

export type AnyJobEffect = JobEffect | CommonEffect<JobEvent>;
