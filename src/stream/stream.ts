import { invalidOption } from '../../actors/contracts/errors.ts';
import {
  type Job,
  JOB_PLAN,
  type RecordFunction,
  type RecordInfo,
  type SourcePlan,
  type Transform,
} from '../../actors/contracts/job-plan.ts';
import { checkChoice, checkFunction, checkOptionNames, checkWholeNumber } from '../../actors/contracts/options.ts';
import type { BadRecord, Batch, Sink } from '../../actors/contracts/sink.ts';
import type { Source, Split } from '../../actors/contracts/source.ts';
import { callbackSink } from './callback-sink.ts';
import { iterateRecords } from './records.ts';
import type { RunOptions } from './run-options.ts';

export interface FromOptions {
  /** Keys the source's part of the state. Default: `'source'`. */
  readonly name?: string;
  /** What becomes of input that cannot be read, and of a record for which a transform throws a `BadRecordError`. */
  readonly badRecords?: 'fail' | 'skip' | Sink<BadRecord>;
}

/** A source and what is done to its records. Each method returns a new one; functions may run twice for a record. */
export interface Stream<T> {
  map<U>(fn: (record: T, info: RecordInfo) => U): Stream<U>;
  filter<U extends T>(fn: (record: T, info: RecordInfo) => record is U): Stream<U>;
  filter(fn: (record: T, info: RecordInfo) => unknown): Stream<T>;
  flatMap<U>(fn: (record: T, info: RecordInfo) => Iterable<U>): Stream<U>;
  /** Keeps the order. `concurrency` counts for each reader, and is 10 by default. */
  mapAsync<U>(fn: (record: T, info: RecordInfo) => U | PromiseLike<U>, options?: { concurrency?: number }): Stream<U>;
  /** Exactly once. */
  to<P>(sink: Sink<T, P>): Job;
  /** At least once. */
  forEachBatch(fn: (batch: Batch<T>) => unknown): Job;
  /** At least once: a record counts as done when the next is asked for. The job starts when the loop does. */
  records(options?: RunOptions): AsyncIterable<T>;
}

function checkMethods(what: string, value: unknown, methods: readonly string[]): void {
  const missing = methods.find((name) => typeof (value as Record<string, unknown> | null)?.[name] !== 'function');
  if (missing) throw invalidOption(`${what}, but this has no ${missing} method.`);
}

function checkSink(owner: string, sink: unknown): void {
  checkMethods(`${owner} needs a sink, such as fileSink(directory)`, sink, ['createWriter', 'commit']);
}

function streamOf<T>(sources: readonly SourcePlan[]): Stream<T> {
  function then<U>(transform: Transform): Stream<U> {
    checkFunction(`The argument of ${transform.kind}`, transform.fn);
    return streamOf(sources.map((plan) => ({ ...plan, transforms: [...plan.transforms, transform] })));
  }
  function to(sink: Sink<T>): Job {
    checkSink('to()', sink);
    return { [JOB_PLAN]: { sources, sink } };
  }
  return {
    map: (fn) => then({ kind: 'map', fn: fn as RecordFunction }),
    filter: (fn: (record: T, info: RecordInfo) => unknown) => then<T>({ kind: 'filter', fn: fn as RecordFunction }),
    flatMap: (fn) => then({ kind: 'flatMap', fn: fn as RecordFunction }),
    mapAsync(fn, options = {}) {
      checkOptionNames('mapAsync', options, ['concurrency']);
      const concurrency = checkWholeNumber('concurrency', options.concurrency ?? 10, 1);
      return then({ kind: 'mapAsync', fn: fn as RecordFunction, concurrency });
    },
    to,
    forEachBatch(fn) {
      checkFunction('The argument of forEachBatch', fn);
      return to(callbackSink<T>((batch) => fn(batch)));
    },
    records: (options = {}) => ({ [Symbol.asyncIterator]: () => iterateRecords(to, options) }),
  };
}

export function from<T, S extends Split, E>(source: Source<T, S, E>, options: FromOptions = {}): Stream<T> {
  const needed = ['createEnumerator', 'restoreEnumerator', 'createReader'];
  checkMethods('from() needs a source, such as fileSource(path) or defineSource(...)', source, needed);
  checkOptionNames('from', options, ['name', 'badRecords']);
  const { name = 'source', badRecords = 'fail' } = options;
  if (typeof name !== 'string' || name === '') throw invalidOption('The name of a source must be some text.');
  if (typeof badRecords === 'string') checkChoice('badRecords', badRecords, ['fail', 'skip']);
  else checkSink('badRecords', badRecords);
  return streamOf([{ name, source, transforms: [], badRecords }]);
}
