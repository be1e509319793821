import { FatalError, HeadwaterError } from '../../../../actors/contracts/errors.ts';
import { Retries } from '../../../clients/retries.ts';

const BACKOFF = { delayMs: 25, maxDelayMs: 1000 };
/** A leader's election is over sooner, and is not worth a word. */
const QUIET_MS = 2000;

/** A run of failed tries, from the first to the one that is a try too many. */
export class Outage {
  /** Before the next try. */
  pauseMs = 0;
  readonly #timeoutMs: number;
  readonly #warn: (message: string) => void;
  #retries: Retries | undefined;
  #problem = '';
  #hasWarned = false;

  constructor(timeoutMs: number, warn: (message: string) => void) {
    this.#timeoutMs = timeoutMs;
    this.#warn = warn;
  }

  /** Notes a failure, and says whether there is time for another try. */
  goesOn(problem: string): boolean {
    this.#retries ??= new Retries(BACKOFF);
    this.pauseMs = this.#retries.nextPauseMs();
    const lastedMs = this.#retries.elapsedMs;
    this.#problem = problem;
    if (lastedMs >= this.#timeoutMs) return false;
    if (lastedMs >= QUIET_MS && !this.#hasWarned) {
      this.#hasWarned = true;
      this.#warn(`${problem} Trying again for up to ${this.#timeoutMs / 1000} s.`);
    }
    return true;
  }

  error({ isFatal }: { readonly isFatal: boolean }): Error {
    const message = `${this.#problem} Gave up after ${this.#timeoutMs / 1000} s; the option timeout sets that.`;
    return new (isFatal ? FatalError : HeadwaterError)(message, { code: 'KAFKA_UNREACHABLE' });
  }
}
