import type { JobPlan, Transform } from '../../../actors/contracts/job-plan.ts';
import type { WatermarkPlan } from '../../../actors/contracts/watermarks.ts';
import type { SimulatedProcess } from './process.ts';
import type { SimulatedDestination } from './sink.ts';
import { simulatedSource } from './source.ts';
import { type EventTimeSetUp, OUT_OF_ORDER_MS, type Trial } from './trial.ts';
import { throwIfStruck, type World } from './world.ts';

function watermarksFor({ idleAfterMs, maxDriftMs }: EventTimeSetUp): WatermarkPlan {
  const align = maxDriftMs === null ? undefined : { maxDriftMs, group: 'all' };
  return { outOfOrderMs: OUT_OF_ORDER_MS, idleAfterMs: idleAfterMs ?? undefined, align };
}

/** The trial's job, as one process runs it. */
export function planFor(
  trial: Trial,
  world: World,
  process: SimulatedProcess,
  destination: SimulatedDestination,
): JobPlan {
  const fallible: Transform = { kind: 'filter', fn: () => (throwIfStruck(world, 'transformThrows'), true) };
  const slow: Transform = {
    kind: 'mapAsync',
    concurrency: 2,
    fn: (record) => process.sleep(process.latencyMs()).then(() => record),
  };
  const transforms = world.random.chance(0.2) ? [slow, fallible] : [fallible];
  return {
    sources: trial.sources.map((setUp) => ({
      name: setUp.name,
      source: simulatedSource(setUp, world, process),
      watermarks: trial.eventTime ? watermarksFor(trial.eventTime) : undefined,
      rateLimit: setUp.rateLimit ?? undefined,
      transforms,
      badRecords: 'fail',
    })),
    sink: destination.sinkFor(process),
  };
}
