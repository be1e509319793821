import type { JobPlan } from '../contracts/job-plan.ts';
import type { Deployment } from '../reader/reader-attempt.ts';
import { ReaderActor } from '../reader/reader.ts';
import type { Runtime } from '../runtime/runtime.ts';
import type { Host } from './host.ts';

/** Runs readers on the coordinator's own thread. */
export class InProcessHost implements Host {
  readonly #runtime: Runtime;
  readonly #hostName: string;
  #plan: JobPlan | undefined;

  constructor(runtime: Runtime, hostName: string) {
    this.#runtime = runtime;
    this.#hostName = hostName;
  }

  beginEpoch(plan: JobPlan): void {
    this.#plan = plan;
  }

  deploy(deployment: Deployment): void {
    new ReaderActor(this.#runtime, this.#plan!, deployment, this.#hostName).start();
  }

  close(): void {
    this.#plan = undefined;
  }
}
