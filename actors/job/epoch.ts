import type { Checkpoint } from '../../machines/checkpoint.ts';
import type { JobEffect } from '../../machines/job/protocol.ts';
import { CheckpointCoordinatorActor } from '../coordinators/checkpoint-coordinator.ts';
import type { StoreSession } from '../contracts/checkpoint-store.ts';
import { alignmentGroupsOf, type JobPlan, sinksOf, sourcePlanOf } from '../contracts/job-plan.ts';
import type { Host } from '../hosts/host.ts';
import type { Monitor } from './monitor.ts';
import type { Runtime } from '../runtime/runtime.ts';
import { SourceCoordinatorActor } from '../coordinators/source-coordinator.ts';

/** What all the epochs of a run share. */
export interface OpenedJob {
  readonly plan: JobPlan;
  readonly host: Host;
  readonly session: StoreSession;
  readonly ownDirectories: readonly string[];
  readonly isStreaming: boolean;
  readonly intervalMs: number;
  readonly timeoutMs: number;
}

export interface Coordinators {
  readonly checkpoints: CheckpointCoordinatorActor;
  /** By name, once the epoch has recovered. */
  readonly sources: ReadonlyMap<string, SourceCoordinatorActor>;
}

/** Starts an epoch's checkpoint coordinator, and its source coordinators once that has recovered. */
export function startEpoch(
  runtime: Runtime,
  { plan: job, host, session, ownDirectories, isStreaming, intervalMs, timeoutMs }: OpenedJob,
  { epoch, revision, stored, layout, endsAs }: Extract<JobEffect, { type: 'epoch.start' }>,
  monitor: Monitor,
): Coordinators {
  const alignmentGroups = alignmentGroupsOf(job);
  const started = new Map<string, SourceCoordinatorActor>();

  function startSources({ sources, jobId, finished: isRerun, watermark }: Checkpoint): void {
    for (const source of sources) {
      const plan = sourcePlanOf(job, source.name);
      const isGrouped = alignmentGroups.some((names) => names.includes(source.name));
      const alignment = !isStreaming || !plan.watermarks?.align ? 'none' : isGrouped ? 'in-group' : 'alone';
      const coordinator = new SourceCoordinatorActor(runtime, {
        input: {
          epoch,
          stored: source,
          isRerun,
          watermark: watermark ?? -Infinity,
          alignment,
          rateLimit: plan.rateLimit ?? null,
        },
        plan,
        jobId,
        host,
        ownDirectories,
        isStreaming,
      });
      monitor.source(source.name).measureEnumerator = () => coordinator.figures();
      started.set(source.name, coordinator);
      coordinator.start();
    }
  }

  host.beginEpoch(job);
  const input = { epoch, layout, alignmentGroups, intervalMs, timeoutMs, stored, revision, endsAs };
  const checkpoints = new CheckpointCoordinatorActor(runtime, { input, session, sinks: sinksOf(job), startSources });
  checkpoints.start();
  return { checkpoints, sources: started };
}
