import type { Cancel, Environment } from '../../../../actors/runtime/environment.ts';

/** A simulated job lasts some milliseconds, so the cluster's clock runs faster: its real limits then fall within a run. */
export const CLUSTER_SPEED = 100;
export const LEASE_ON_CLUSTER_CLOCK_MS = 4000;
/** On the scheduler's clock, like all times in this folder. */
export const LEASE_MS = LEASE_ON_CLUSTER_CLOCK_MS / CLUSTER_SPEED;

/** The scheduler, whose time goes on whatever befalls a process. */
export interface Timeline {
  readonly nowMs: number;
  after(delayMs: number, run: () => void): Cancel;
}

export function clusterClockOf(process: Environment): Environment {
  return {
    now: () => process.now() * CLUSTER_SPEED,
    elapsedMs: () => process.elapsedMs() * CLUSTER_SPEED,
    randomId: () => process.randomId(),
    random: () => process.random(),
    setTimer: (delayMs, callback) => process.setTimer(delayMs / CLUSTER_SPEED, callback),
    defer: (callback) => process.defer(callback),
    deliver: (from, mail, handOver) => process.deliver(from, mail, handOver),
  };
}
