import type { Disturbance, Process } from './disturbances.ts';
import type { ForcedRecalls } from './forced-recalls.ts';
import type { History } from './history.ts';
import type { Progress } from './progress.ts';
import { within } from '../patience.ts';

/** What the wrappers around one process's source share. */
export interface Watch {
  readonly history: History;
  readonly progress: Progress;
  readonly disturbance: Disturbance;
  readonly recalls: ForcedRecalls | undefined;
  readonly process: Process;
  readonly timeoutMs: number;
}

/** Longer than `defineSource` waits for a generator that ignores its signal, and shorter than the runtime waits. */
const CLOSE_LIMIT_MS = { least: 3000, most: 25_000 };

/** Notes who does not close in time, which a job would only warn of. */
export function closeInTime(watch: Watch, who: string, close: () => void | Promise<void>): Promise<void> {
  const limitMs = Math.min(Math.max(watch.timeoutMs, CLOSE_LIMIT_MS.least), CLOSE_LIMIT_MS.most);
  return within(limitMs, close, () => {
    watch.history.unclosed ??= { who, limitMs };
    return new Error(`${who} did not close.`);
  });
}
