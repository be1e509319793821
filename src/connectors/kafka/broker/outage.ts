import { FatalError, HeadwaterError } from '../../../../actors/contracts/errors.ts';

const PAUSE_MS = { first: 25, most: 1000 };
/** A leader's election is over sooner, and is not worth a word. */
const QUIET_MS = 2000;

/** A run of failed tries, from the first to the one that is a try too many. */
export class Outage {
  readonly #timeoutMs: number;
  readonly #warn: (message: string) => void;
  #beganAtMs: number | undefined;
  #failures = 0;
  #problem = '';
  #hasWarned = false;

  constructor(timeoutMs: number, warn: (message: string) => void) {
    this.#timeoutMs = timeoutMs;
    this.#warn = warn;
  }

  /** Before the next try. */
  get pauseMs(): number {
    return this.#failures === 0 ? 0 : Math.min(PAUSE_MS.first * 2 ** (this.#failures - 1), PAUSE_MS.most);
  }

  /** Notes a failure, and says whether there is time for another try. */
  goesOn(problem: string): boolean {
    const lastedMs = performance.now() - (this.#beganAtMs ??= performance.now());
    this.#failures++;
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
