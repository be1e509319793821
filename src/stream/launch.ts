import { invalidOption, messageOf } from '../../actors/contracts/errors.ts';
import type { Job, JobPlan } from '../../actors/contracts/job-plan.ts';
import { InProcessHost } from '../../actors/hosts/in-process-host.ts';
import { paramsCodec, planOf } from '../../actors/hosts/job-reference.ts';
import { JobActor, type JobActorOptions } from '../../actors/job.ts';
import type { Inspect } from '../../actors/runtime/runtime.ts';
import type { Encoded } from '../../machines/checkpoint.ts';
import { memoryStore } from '../stores/memory-store.ts';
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

/** Checks the options and starts the job's actor. What needs Node is loaded only by the options that ask for it. */
export function launch(
  job: JobReference,
  options: RunOptions,
  injected: Partial<Pick<JobActorOptions, 'environment' | 'machines' | 'createHost'>> = {},
): JobActor {
  const settings = settingsOf(options);
  const { threads, parallelism } = settings;
  const { state = memoryStore(), signal, inspect } = options;
  const params = paramsCodec.encode(options.params);
  if (threads > 1 && !(job instanceof URL)) {
    throw invalidOption(
      `threads is ${threads}, and each thread imports the job for itself. ` +
        "Export it as a module's default, and pass new URL('./job.js', import.meta.url).",
    );
  }
  const actor: JobActor = new JobActor({
    ...settings,
    mode: options.mode,
    inspect: inspect && shielded(inspect, (message) => actor.events.emit('warning', { message })),
    loadPlan: async () => checkMode(await loadPlan(job, params), options),
    async loadStore() {
      return typeof state === 'string' ? (await import('../stores/directory-store.ts')).directoryStore(state) : state;
    },
    async createHost(runtime) {
      const hostName = localHostName();
      if (threads === 1) return new InProcessHost(runtime, hostName);
      const { ThreadHost } = await import('../../actors/hosts/thread-host.ts');
      return new ThreadHost(runtime, { moduleUrl: (job as URL).href, params, hostName }, threads, parallelism);
    },
    ...injected,
  });
  actor.start();
  if (signal) stopOnAbort(actor, signal);
  return actor;
}

function stopOnAbort(actor: JobActor, signal: AbortSignal): void {
  const stop = (): void => actor.stop();
  if (signal.aborted) return stop();
  signal.addEventListener('abort', stop);
  actor.onSettled(() => signal.removeEventListener('abort', stop));
}
