import type { MomentRecorder } from './moment-recorder.ts';
import type { Checker } from './checker.ts';
import type { FaultKind } from './faults.ts';
import type { Random } from './random.ts';
import type { Scheduler } from './scheduler.ts';

export const CHECKPOINT_TIMEOUT_MS = 60;

/** Thrown by the simulation itself. Any other error that a job meets is a finding. */
export class InjectedError extends Error {
  override name = 'InjectedError';
}

/** What the simulated connectors share: all that outlives a process. */
export interface World {
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly checker: Checker;
  /** Only while a trace is kept. */
  readonly recorder: MomentRecorder | undefined;
  /** Whether a fault of this kind is waiting to strike. If so it has now struck. */
  strikes(kind: FaultKind): boolean;
  /** Adds to the story. The words are made only if a story is being kept. */
  tell(words: () => string): void;
}

export function throwIfStruck(world: World, kind: FaultKind): void {
  if (world.strikes(kind)) throw new InjectedError(kind);
}
