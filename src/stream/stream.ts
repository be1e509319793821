import type { StandardSchemaV1 } from '@standard-schema/spec';
import { invalidOption } from '../../actors/contracts/errors.ts';
import {
  type Job,
  JOB_PLAN,
  type RecordFunction,
  type RecordInfo,
  type SourcePlan,
  type Transform,
} from '../../actors/contracts/job-plan.ts';
import { checkFunction, checkOptionNames, checkWholeNumber } from '../../actors/contracts/options.ts';
import type { Batch, Sink } from '../../actors/contracts/sink.ts';
import type { Source, Split } from '../../actors/contracts/source.ts';
import { callbackSink } from './callback-sink.ts';
import { type FromOptions, sourcePlanFor } from './from-options.ts';
import { iterateRecords } from './records.ts';
import type { RunOptions } from './run-options.ts';
import { checkSinkShape } from './shapes.ts';
import { validation } from './validation.ts';

/** A registered symbol, like that of a job's plan. */
const PARTS = Symbol.for('headwater.stream-parts');

interface Parts {
  readonly sources: readonly SourcePlan[];
  readonly isNamed: boolean;
}

/** A source and what is done to its records. Each method returns a new one; functions may run twice for a record. */
export interface Stream<T> {
  map<U>(fn: (record: T, info: RecordInfo) => U): Stream<U>;
  filter<U extends T>(fn: (record: T, info: RecordInfo) => record is U): Stream<U>;
  filter(fn: (record: T, info: RecordInfo) => unknown): Stream<T>;
  flatMap<U>(fn: (record: T, info: RecordInfo) => Iterable<U>): Stream<U>;
  /** Keeps the order. `concurrency` counts for each reader, and is 10 by default. */
  mapAsync<U>(fn: (record: T, info: RecordInfo) => U | PromiseLike<U>, options?: { concurrency?: number }): Stream<U>;
  /** Any Standard Schema, such as one of zod or valibot. A record that fails it is a bad record. */
  validate<Schema extends StandardSchemaV1>(schema: Schema): Stream<StandardSchemaV1.InferOutput<Schema>>;
  /** Exactly once. */
  to<P>(sink: Sink<T, P>): Job;
  /** At least once. */
  forEachBatch(fn: (batch: Batch<T>) => unknown): Job;
  /** At least once: a record counts as done when the next is asked for. The job starts when the loop does. */
  records(options?: RunOptions): AsyncIterable<T>;
  readonly [PARTS]?: Parts;
}

function streamOf<T>(parts: Parts): Stream<T> {
  const { sources } = parts;
  function then<U>(transform: Transform): Stream<U> {
    checkFunction(`The argument of ${transform.kind}`, transform.fn);
    return streamOf({
      ...parts,
      sources: sources.map((plan) => ({ ...plan, transforms: [...plan.transforms, transform] })),
    });
  }
  function to(sink: Sink<T>): Job {
    checkSinkShape('to()', sink);
    return { [JOB_PLAN]: { sources, sink } };
  }
  return {
    [PARTS]: parts,
    map: (fn) => then({ kind: 'map', fn: fn as RecordFunction }),
    filter: (fn: (record: T, info: RecordInfo) => unknown) => then<T>({ kind: 'filter', fn: fn as RecordFunction }),
    flatMap: (fn) => then({ kind: 'flatMap', fn: fn as RecordFunction }),
    mapAsync(fn, options = {}) {
      checkOptionNames('mapAsync', options, ['concurrency']);
      const concurrency = checkWholeNumber('concurrency', options.concurrency ?? 10, 1);
      return then({ kind: 'mapAsync', fn: fn as RecordFunction, concurrency });
    },
    validate: (schema) => then(validation(schema)),
    to,
    forEachBatch(fn) {
      checkFunction('The argument of forEachBatch', fn);
      return to(callbackSink<T>((batch) => fn(batch)));
    },
    records: (options = {}) => ({ [Symbol.asyncIterator]: () => iterateRecords(to, options) }),
  };
}

export function from<T, S extends Split, E>(source: Source<T, S, E>, options: FromOptions<NoInfer<T>> = {}): Stream<T> {
  const plan = sourcePlanFor(source, options as FromOptions<unknown>);
  return streamOf({ sources: [plan], isNamed: options.name !== undefined });
}

/** Several sources in one job, with one checkpoint for all. Each needs a `name`, which keys its state. */
export function merge<Records extends unknown[]>(
  ...streams: { [I in keyof Records]: Stream<Records[I]> }
): Stream<Records[number]> {
  if (streams.length === 0) throw invalidOption('merge() needs at least one stream.');
  const sources = streams.flatMap((stream: Stream<unknown> | undefined, i) => {
    const parts = stream?.[PARTS];
    if (!parts)
      throw invalidOption(`Argument ${i + 1} of merge() is not a stream. Make one with from(source, { name }).`);
    if (!parts.isNamed)
      throw invalidOption(`Stream ${i + 1} of merge() has no name to key its state. Give from() a name.`);
    return parts.sources;
  });
  const twice = sources.find(({ name }, i) => sources.findIndex((other) => other.name === name) < i);
  if (twice) throw invalidOption(`Two sources of merge() have the name '${twice.name}'. Give each its own.`);
  return streamOf({ sources, isNamed: true });
}
