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

  wake(): void {
    this.#restsUntilMs = 0;
  }

  run<T>(work: () => T): T {
    const [startMs, startCpu] = [performance.now(), process.cpuUsage()];
    const result = work();
    const [endMs, { user, system }] = [performance.now(), process.cpuUsage(startCpu)];
    // A busy machine, another thread or one garbage collection is no fault of the work.
    const thisCostMs = Math.min(endMs - startMs, (user + system) / 1000);
    const costMs = Math.min(this.#lastCostMs, thisCostMs);
    this.#lastCostMs = thisCostMs;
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
