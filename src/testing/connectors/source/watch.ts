import type { Disturbance, Process } from './disturbances.ts';
import type { History } from './history.ts';
import type { Progress } from './progress.ts';
import { within } from '../patience.ts';

/** What the wrappers around one process's source share. */
export interface Watch {
  readonly history: History;
  readonly progress: Progress;
  readonly disturbance: Disturbance;
  readonly process: Process;
  readonly timeoutMs: number;
}

/** Waits no longer than the check's own timeout, and notes who kept it waiting. */
export function closeInTime(watch: Watch, who: string, close: () => void | Promise<void>): Promise<void> {
  return within(watch.timeoutMs, close, () => {
    watch.history.unclosed ??= who;
    return new Error(`${who} did not close.`);
  });
}
