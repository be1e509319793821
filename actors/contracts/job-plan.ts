import type { BadRecord, Sink } from './sink.ts';
import type { Source } from './source.ts';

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

/** What is prepared is stored under its sink's name. */
export const OUTPUT_SINK_NAME = 'output';

export function badRecordsSinkName(sourceName: string): string {
  return `bad-records:${sourceName}`;
}

export function sinksOf({ sources, sink }: JobPlan): Map<string, Sink<never>> {
  const sinks = new Map<string, Sink<never>>([[OUTPUT_SINK_NAME, sink]]);
  for (const { name, badRecords } of sources) {
    if (typeof badRecords !== 'string') sinks.set(badRecordsSinkName(name), badRecords);
  }
  return sinks;
}

export function sourcePlanOf(plan: JobPlan, sourceName: string): SourcePlan {
  const found = plan.sources.find(({ name }) => name === sourceName);
  if (!found) throw new Error(`The job's module gave no source named '${sourceName}' on this thread.`);
  return found;
}
