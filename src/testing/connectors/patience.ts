import { type Duration, toPositiveMilliseconds } from '../../../actors/contracts/duration.ts';

const LEAST_TICKS = 20;
const LONGEST_TICK_MS = 20;

export function timeoutMsOf(timeout: Duration = '30s'): number {
  return toPositiveMilliseconds('timeout', timeout);
}

/**
 * Reports the time that has passed, counted in ticks and not by the clock: a process that was given no turn for a while
 * must not blame the connector for it. Returns the function that stops it.
 */
export function startTicking(timeoutMs: number, onTick: (tickMs: number) => void): () => void {
  const tickMs = Math.max(1, Math.min(timeoutMs / LEAST_TICKS, LONGEST_TICK_MS));
  const timer = setInterval(() => onTick(tickMs), tickMs);
  return () => clearInterval(timer);
}

/** Rejects with `overdue()` if the work takes too long. The work itself goes on, unheeded. */
export async function within<T>(timeoutMs: number, work: () => T | Promise<T>, overdue: () => Error): Promise<T> {
  let elapsedMs = 0;
  let stop!: () => void;
  const deadline = new Promise<never>((_, reject) => {
    stop = startTicking(timeoutMs, (tickMs) => (elapsedMs += tickMs) >= timeoutMs && reject(overdue()));
  });
  try {
    return await Promise.race([work(), deadline]);
  } finally {
    stop();
  }
}
