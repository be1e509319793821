import { LEASE_MS } from './timing.ts';

/** Two minutes, in leases of four seconds. */
const FORGIVEN_AFTER_MS = 30 * LEASE_MS;

/** Judges when a member may give up over the terms that it has lost, and when it must. */
export class LostTerms {
  readonly #allowed: number;
  /** Losses in a row, if the time that it was frozen counts towards forgiveness, and if it does not. */
  #fewest = 0;
  #most = 0;
  #last = { read: 0, atMs: 0, frozenMs: 0 };

  constructor(attempts: number) {
    this.#allowed = Math.max(1, attempts);
  }

  get mayGiveUp(): boolean {
    return this.#most > this.#allowed;
  }

  get mustGiveUp(): boolean {
    return this.#fewest > this.#allowed;
  }

  /** @param frozenMs In all its life. */
  add(read: number, atMs: number, frozenMs: number): void {
    const last = this.#last;
    const [sinceMs, hasProgressed] = [atMs - last.atMs, read > last.read];
    const awakeMs = sinceMs - (frozenMs - last.frozenMs);
    this.#fewest = hasProgressed || sinceMs > FORGIVEN_AFTER_MS - LEASE_MS ? 1 : this.#fewest + 1;
    this.#most = hasProgressed || awakeMs > FORGIVEN_AFTER_MS + LEASE_MS ? 1 : this.#most + 1;
    this.#last = { read, atMs, frozenMs };
  }
}
