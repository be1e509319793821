export interface Backoff {
  /** After the first failure. It doubles with each further one. */
  readonly delayMs: number;
  readonly maxDelayMs: number;
}

/** More would add nothing to any real delay, and could make one of zero `NaN`. */
const MOST_DOUBLINGS = 40;
const USUAL_JITTER = 0.2;

/** The longest wait after so many failures in a row. */
export function backoffMs({ delayMs, maxDelayMs }: Backoff, failures: number): number {
  return Math.min(delayMs * 2 ** Math.min(failures - 1, MOST_DOUBLINGS), maxDelayMs);
}

/**
 * Shortens a wait, so that those who failed together do not come back together.
 * @param chance A random number from 0 up to 1.
 * @param jitter The largest share that is taken off.
 */
export function jitteredMs(longestMs: number, chance: number, jitter = USUAL_JITTER): number {
  return longestMs * (1 - jitter * chance);
}
