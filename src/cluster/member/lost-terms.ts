import { FatalError } from '../../../actors/contracts/errors.ts';

/** In an idle job nothing is read between losses, however far apart they are. */
const FORGIVEN_AFTER_TICKS = 240;

/** Limits takeovers. The job's own count of restarts cannot, since it begins anew with each term. */
export class LostTerms {
  readonly #allowed: number;
  #count = 0;
  #readAtLastLoss = 0;
  #ticksSinceLoss = 0;

  constructor(allowed: number) {
    this.#allowed = allowed;
  }

  /** Counted in place of the clock, which also runs while the thread is blocked. */
  tick(): void {
    this.#ticksSinceLoss++;
  }

  /** Throws at one loss too many. `read` is the job's committed count of records. */
  add(read: number): void {
    const isForgiven = read > this.#readAtLastLoss || this.#ticksSinceLoss >= FORGIVEN_AFTER_TICKS;
    this.#count = isForgiven ? 1 : this.#count + 1;
    this.#readAtLastLoss = read;
    this.#ticksSinceLoss = 0;
    if (this.#count <= Math.max(1, this.#allowed)) return;
    throw new FatalError(
      `The job was taken from this member ${this.#count} times in a row, with nothing committed, since it fell silent. ` +
        'If a transform blocks for longer than the lease, give every member two threads or more, or a longer lease.',
      { code: 'RESTART_LIMIT' },
    );
  }
}
