import type { JobPlan } from '../../actors/contracts/job-plan.ts';
import type { Host } from '../../actors/hosts/host.ts';
import type { JobHandle } from '../../actors/job/job-handle.ts';
import type { JobActorOptions } from '../../actors/job/job.ts';
import type { Runtime } from '../../actors/runtime/runtime.ts';
import type { Encoded } from '../../machines/checkpoint.ts';

/** Marks a cluster, also to another copy of the package. */
export const JOIN_CLUSTER = Symbol.for('headwater.join-cluster');

/** What one member brings. */
export interface ClusterJob {
  /** For the job's actor, whenever this member is the coordinator. */
  readonly settings: Omit<JobActorOptions, 'parallelism' | 'loadPlan' | 'loadStore' | 'createHost'>;
  /** Undefined where it follows the members' threads. */
  readonly parallelism: number | undefined;
  readonly threads: number;
  readonly module: URL;
  readonly params: Encoded;
  loadPlan(): Promise<JobPlan>;
  /** Where this member's own readers run. */
  createHost(runtime: Runtime): Promise<Host>;
}

/** Made by `natsCluster`. */
export interface Cluster {
  readonly [JOIN_CLUSTER]: (job: ClusterJob) => JobHandle;
}
