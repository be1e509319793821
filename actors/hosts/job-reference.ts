import type { Encoded } from '../../machines/checkpoint.ts';
import { Codec } from '../serialization/codec.ts';
import { invalidOption } from '../contracts/errors.ts';
import { JOB_PLAN, type Job, type JobPlan } from '../contracts/job-plan.ts';

/** Parameters are serialized on one thread as well, so that a job behaves the same on many. */
export const paramsCodec = new Codec<unknown>('params');

/** @param given A job, or a function from parameters to a job. */
export async function planOf(given: unknown, params: Encoded): Promise<JobPlan> {
  const job: unknown =
    typeof given === 'function' ? await (given as (params: unknown) => unknown)(paramsCodec.decode(params)) : given;
  if (isJob(job)) return job[JOB_PLAN];
  const isStream = typeof (job as { to?: unknown } | null | undefined)?.to === 'function';
  throw invalidOption(
    isStream
      ? 'This is a stream, not yet a job. End it with .to(sink) or .forEachBatch(fn).'
      : 'This is not a job. Make one with from(source).to(sink); a module gives it as its default export.',
  );
}

function isJob(value: unknown): value is Job {
  return typeof value === 'object' && value !== null && JOB_PLAN in value;
}
