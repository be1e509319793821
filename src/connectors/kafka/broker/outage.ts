import { FatalError, HeadwaterError } from '../../../../actors/contracts/errors.ts';
import { Retries } from '../../../clients/retries.ts';

const BACKOFF = { delayMs: 25, maxDelayMs: 1000 };
/** A leader's election is over sooner, and is not worth a word. */
const QUIET_MS = 2000;

/** The tries that follow a failure, for as long as the option `timeout` allows. Make it at that failure. */
export class Outage extends Retries {
  readonly #timeout: string;
  #warn: ((message: string) => void) | undefined;

  constructor(timeoutMs: number, warn?: (message: string) => void) {
    super({ ...BACKOFF, patienceMs: timeoutMs });
    this.#timeout = `${timeoutMs / 1000} s`;
    this.#warn = warn;
  }

  /** Whether there is time for another try. It warns once. */
  goesOn(problem: string): boolean {
    if (this.areUsedUp) return false;
    if (this.elapsedMs < QUIET_MS) return true;
    this.#warn?.(`${problem} Trying again for up to ${this.#timeout}.`);
    this.#warn = undefined;
    return true;
  }

  error(problem: string, { isFatal }: { readonly isFatal: boolean }): Error {
    const message = `${problem} Gave up after ${this.#timeout}; the option timeout sets that.`;
    return new (isFatal ? FatalError : HeadwaterError)(message, { code: 'KAFKA_UNREACHABLE' });
  }
}
