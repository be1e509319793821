import { JOB_WINDOW } from '../../actors/contracts/job-window.ts';
import type { RunningJob, Summary } from '../../actors/contracts/running-job.ts';
import type { JobHandle } from '../../actors/job/job-handle.ts';
import { type JobReference, launch } from './launch.ts';
import type { RunOptions } from './run-options.ts';

/** Starts a job, or resumes it from its state. Throws if an option is wrong; all else is reported through `done`. */
export function start(job: JobReference, options: RunOptions = {}): RunningJob {
  return runningJobOf(launch(job, options));
}

export function runningJobOf(actor: JobHandle): RunningJob {
  const stop = (): Promise<Summary> => {
    actor.stop();
    return actor.done;
  };
  const running: RunningJob = {
    done: actor.done,
    stop,
    checkpoint: () => actor.checkpoint(),
    status: () => actor.status(),
    on: (name, listener) => actor.events.on(name, listener),
    off: (name, listener) => actor.events.off(name, listener),
    async [Symbol.asyncDispose]() {
      // A failure before now was reported through `done`, and would only hide what the block itself threw.
      if (actor.status().state !== 'failed') await stop();
    },
  };
  return Object.defineProperty(running, JOB_WINDOW, { value: actor.window });
}

/** Runs a job to its end. */
export async function run(job: JobReference, options: RunOptions = {}): Promise<Summary> {
  return start(job, options).done;
}
