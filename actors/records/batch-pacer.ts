import type { Environment } from '../runtime/environment.ts';
import { RECORDS_IN_A_POLL } from './collector.ts';

const QUICK_MS = 50;
const SLOW_MS = 200;

/**
 * Sizes the batches of a stage whose time goes by the record. A barrier waits for the batch in hand, so a thousand slow
 * records would hold up every checkpoint, and `stop()`.
 */
export class BatchPacer {
  budget: number;
  readonly #least: number;
  readonly #environment: Environment;

  constructor(least: number, environment: Environment) {
    this.budget = this.#least = Math.min(least, RECORDS_IN_A_POLL);
    this.#environment = environment;
  }

  /** Returns the function to call when the batch is done. */
  begin(): () => void {
    const begunMs = this.#environment.elapsedMs();
    return () => {
      const tookMs = this.#environment.elapsedMs() - begunMs;
      if (tookMs < QUICK_MS) this.budget = Math.min(RECORDS_IN_A_POLL, this.budget * 2);
      else if (tookMs > SLOW_MS) this.budget = Math.max(this.#least, Math.floor((this.budget * SLOW_MS) / tookMs / 2));
    };
  }
}
