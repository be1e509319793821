import type { RateLimit } from '../../machines/rate-limit.ts';
import type { BadRecord, Sink } from './sink.ts';
import type { Source } from './source.ts';
import type { WatermarkPlan } from './watermarks.ts';

/** What a transform learns about a record besides its value. */
export interface RecordInfo {
  readonly splitId: string;
  readonly timestamp: number | undefined;
}

export type RecordFunction = (record: unknown, info: RecordInfo) => unknown;

export type Transform =
  | { readonly kind: 'map' | 'filter' | 'flatMap'; readonly fn: RecordFunction }
  | { readonly kind: 'mapAsync'; readonly fn: RecordFunction; readonly concurrency: number };

export interface SourcePlan {
  /** Keys the source's part of the state. */
  readonly name: string;
  readonly source: Source<unknown>;
  readonly watermarks?: WatermarkPlan | undefined;
  readonly rateLimit?: RateLimit | undefined;
  readonly endWhen?: ((record: unknown) => unknown) | undefined;
  readonly transforms: readonly Transform[];
  readonly badRecords: 'fail' | 'skip' | Sink<BadRecord>;
}

export interface JobPlan {
  readonly sources: readonly SourcePlan[];
  readonly sink: Sink<unknown>;
}

/** A registered symbol, so that a job made by one copy of the package runs on another. */
export const JOB_PLAN = Symbol.for('headwater.job-plan');

/** A source, its transforms and a sink. It does nothing until it is given to `start` or `run`. */
export interface Job {
  readonly [JOB_PLAN]: JobPlan;
}

/** By the name under which what they prepare is stored. One that serves twice is there once, for one commit. */
export function sinksOf({ sources, sink }: JobPlan): Map<string, Sink<never>> {
  const sinks = new Map<string, Sink<never>>([['output', sink]]);
  for (const { name, badRecords } of sources) {
    if (typeof badRecords === 'string' || [...sinks.values()].includes(badRecords)) continue;
    sinks.set(`bad-records:${name}`, badRecords);
  }
  return sinks;
}

/** The names of the sources in each alignment group that has several. */
export function alignmentGroupsOf({ sources }: JobPlan): string[][] {
  const groupOf = (plan: SourcePlan): string | undefined => plan.watermarks?.align?.group;
  return [...new Set(sources.flatMap((plan) => groupOf(plan) ?? []))]
    .map((group) => sources.filter((plan) => groupOf(plan) === group).map(({ name }) => name))
    .filter((names) => names.length > 1);
}

export function sourcePlanOf(plan: JobPlan, sourceName: string): SourcePlan {
  const found = plan.sources.find(({ name }) => name === sourceName);
  if (!found) throw new Error(`The job's module gave no source named '${sourceName}' on this thread.`);
  return found;
}
