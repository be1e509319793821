import type { JobPlan } from '../contracts/job-plan.ts';
import type { Deployment } from '../reader/reader-attempt.ts';

/**
 * Where readers run. After `deploy`, mail to the attempt's address reaches it in order, and it ends with
 * `reader.closed`: if it dies, the host sends that, and `reader.failed`, in its name.
 */
export interface Host {
  /** Whatever still runs is of a dead epoch, and may be ended by force. */
  beginEpoch(plan: JobPlan): void;
  deploy(deployment: Deployment): void;
  close(): void | Promise<void>;
}
