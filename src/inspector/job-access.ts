import { invalidOption } from '../../actors/contracts/errors.ts';
import { JOB_WINDOW, type JobWindow } from '../../actors/contracts/job-window.ts';
import type { RunningJob } from '../../actors/contracts/running-job.ts';

export function windowOf(caller: string, running: RunningJob | undefined): JobWindow {
  const window = running?.[JOB_WINDOW];
  if (window) return window;
  throw invalidOption(`${caller} needs a running job. Pass it what start(job) returns.`);
}
