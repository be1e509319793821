import type { JobStatus } from '../../actors/contracts/job-status.ts';
import type { RunningJob } from '../../actors/contracts/running-job.ts';

/** Looking at a job may take one part in this many of its thread's time. */
const DUTY = 100;
const CHEAP_MS = 5;
const LONGEST_REST_MS = 30_000;

/** Says when a piece of work that recurs may be done again, so that it stays a small share of the time. */
export class Pace {
  #lastCostMs = 0;
  #restsUntilMs = 0;

  get isResting(): boolean {
    return performance.now() < this.#restsUntilMs;
  }

  run<T>(work: () => T): T {
    const startMs = performance.now();
    const result = work();
    const endMs = performance.now();
    // One slow run may be a pause of the whole process, and no fault of the work.
    const costMs = Math.min(this.#lastCostMs, endMs - startMs);
    this.#lastCostMs = endMs - startMs;
    this.#restsUntilMs = costMs < CHEAP_MS ? 0 : endMs + Math.min(LONGEST_REST_MS, DUTY * costMs);
    return result;
  }
}

/** A job's status, which is reused for a while where it is dear: it lists every split that a reader holds. */
export function statusSource(running: RunningJob): () => JobStatus {
  const pace = new Pace();
  let status: JobStatus | undefined;
  return () => (status && pace.isResting ? status : (status = pace.run(() => running.status())));
}
