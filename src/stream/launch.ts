import type { CheckpointStore } from '../../actors/contracts/checkpoint-store.ts';
import { invalidOption, messageOf } from '../../actors/contracts/errors.ts';
import type { Job, JobPlan } from '../../actors/contracts/job-plan.ts';
import type { Host } from '../../actors/hosts/host.ts';
import { InProcessHost } from '../../actors/hosts/in-process-host.ts';
import { paramsCodec, planOf } from '../../actors/hosts/job-reference.ts';
import type { JobHandle } from '../../actors/job/job-handle.ts';
import { JobActor, type JobActorOptions } from '../../actors/job/job.ts';
import type { Inspect, Runtime } from '../../actors/runtime/runtime.ts';
import type { Encoded } from '../../machines/checkpoint.ts';
import { memoryStore } from '../stores/memory-store.ts';
import { JOIN_CLUSTER } from './cluster.ts';
import { type RunOptions, settingsOf } from './run-options.ts';

/** A job, a function from `params` to a job, or the URL of a module whose default export is either. */
export type JobReference = Job | ((params: never) => Job | Promise<Job>) | URL;

export async function loadPlan(job: JobReference, params: Encoded): Promise<JobPlan> {
  const given = job instanceof URL ? await (await import('../../actors/hosts/job-module.ts')).importJob(job) : job;
  return planOf(given, params);
}

export function localHostName(): string {
  return globalThis.process?.getBuiltinModule?.('node:os').hostname() ?? 'localhost';
}

function checkMode(plan: JobPlan, { mode }: RunOptions): JobPlan {
  const unbounded = plan.sources.find(({ source }) => source.boundedness === 'unbounded');
  if (mode !== 'batch' || !unbounded) return plan;
  throw invalidOption(`mode is 'batch', but the source '${unbounded.name}' is unbounded. Use 'streaming'.`);
}

/** An observer runs inside the machines' steps, where a throw would leave the job hanging. It earns one warning. */
export function shielded(inspect: Inspect, warn: (message: string) => void): Inspect {
  let hasWarned = false;
  return (event) => {
    new Promise((resolve) => resolve(typeof inspect === 'function' ? inspect(event) : inspect.next?.(event))).catch(
      (error: unknown) => {
        if (!hasWarned) warn(`The inspect observer threw: ${messageOf(error)}`);
        hasWarned = true;
      },
    );
  };
}

/** Checks the options and starts the job. What needs Node is loaded only by the options that ask for it. */
export function launch(
  job: JobReference,
  options: RunOptions,
  injected: Partial<Pick<JobActorOptions, 'environment' | 'machines' | 'createHost'>> = {},
): JobHandle {
  const { threads, ...checked } = settingsOf(options);
  const { state = memoryStore(), signal, inspect, mode, cluster } = options;
  const params = paramsCodec.encode(options.params);
  const warn = (message: string): void => handle.events.emit('warning', { message });
  const settings = { ...checked, mode, inspect: inspect && shielded(inspect, warn) };
  const workers = threads > 1 && moduleOf(job, `threads is ${threads}, and each thread`);
  const parts = {
    loadPlan: async () => checkMode(await loadPlan(job, params), options),
    async createHost(runtime: Runtime): Promise<Host> {
      const hostName = localHostName();
      if (!workers) return new InProcessHost(runtime, hostName);
      const { ThreadHost } = await import('../../actors/hosts/thread-host.ts');
      return new ThreadHost(runtime, { moduleUrl: workers.href, params, hostName }, threads, settings.parallelism);
    },
  };
  let handle: JobHandle;
  if (cluster) {
    const module = moduleOf(job, 'Each member of a cluster');
    handle = cluster[JOIN_CLUSTER]({ ...parts, settings, parallelism: options.parallelism, threads, module, params });
  } else {
    const actor = new JobActor({ ...settings, ...parts, loadStore: () => loadStore(state), ...injected });
    handle = actor;
    actor.start();
  }
  if (signal) stopOnAbort(handle, signal);
  return handle;
}

function moduleOf(job: JobReference, importer: string): URL {
  if (job instanceof URL) return job;
  throw invalidOption(
    `${importer} imports the job for itself. ` +
      "Export it as a module's default, and pass new URL('./job.js', import.meta.url).",
  );
}

async function loadStore(state: string | CheckpointStore): Promise<CheckpointStore> {
  return typeof state === 'string' ? (await import('../stores/directory-store.ts')).directoryStore(state) : state;
}

function stopOnAbort(actor: JobHandle, signal: AbortSignal): void {
  const stop = (): void => actor.stop();
  if (signal.aborted) return stop();
  signal.addEventListener('abort', stop);
  actor.onSettled(() => signal.removeEventListener('abort', stop));
}
