import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import type { ActorState } from '../frame.ts';
import type { Happening } from '../recording/happenings.ts';

/** Format 1 had no `description` and no `moments`. */
export const TRACE_FORMAT = 2;

/** What changed in one step of a simulation. The first has a `status`. */
export interface Moment {
  readonly step: number;
  readonly atMs: number;
  readonly words?: readonly string[];
  readonly happenings?: readonly Happening[];
  readonly status?: JobStatus | undefined;
  readonly actors?: readonly ActorState[];
}

/** The part of a trace file that the inspector reads. */
export interface Trace {
  readonly format: typeof TRACE_FORMAT;
  readonly seed: number;
  readonly description: readonly string[];
  readonly violation: { readonly message: string } | null;
  readonly moments: readonly Moment[];
}
