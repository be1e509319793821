import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { type Backoff, backoffMs, jitteredMs } from '../../machines/backoff.ts';

export interface RetryPolicy extends Backoff {
  /** The largest share that chance takes off a pause. Default: a fifth. */
  readonly jitter?: number;
  /** Of which the first is one. */
  readonly mostTries?: number;
  /** No failure after this long is tried again. */
  readonly patienceMs?: number;
}

/** The tries of one call, and the pauses between them. Make it before the first; the caller knows what may pass. */
export class Retries {
  /** The number of the try that is under way, or has just failed. */
  tries = 1;
  readonly #policy: RetryPolicy;
  readonly #beganAtMs = performance.now();

  constructor(policy: RetryPolicy) {
    this.#policy = policy;
  }

  get elapsedMs(): number {
    return performance.now() - this.#beganAtMs;
  }

  get areUsedUp(): boolean {
    const { mostTries = Infinity, patienceMs = Infinity } = this.#policy;
    return this.tries >= mostTries || this.elapsedMs >= patienceMs;
  }

  /** Counts a failure, for a caller that does the waiting itself. */
  nextPauseMs(): number {
    return jitteredMs(backoffMs(this.#policy, this.tries++), Math.random(), this.#policy.jitter);
  }

  /** Counts a failure, and waits until the next try is due. Rejects when the signal aborts. */
  async pause(signal?: AbortSignal): Promise<void> {
    // Many calls share a signal, and Node would print a warning at the eleventh.
    if (signal) setMaxListeners(0, signal);
    await delay(this.nextPauseMs(), undefined, { signal });
  }
}
