import { invalidOption } from '../../../../actors/contracts/errors.ts';
import type { Sink } from '../../../../actors/contracts/sink.ts';

/** One empty place to write to, such as a new directory or table. */
export interface SinkDestination<T, P = unknown> {
  /** A new sink object on this destination, as a new process would make. */
  createSink(): Sink<T, P> | Promise<Sink<T, P>>;
  /** What a consumer would see now, in any order, and each record as it was given to the sink. */
  readCommitted(): Iterable<unknown> | Promise<Iterable<unknown>>;
  /** Called when its trial is over, and before the next destination is made. */
  close?(): unknown;
}

/** What every trial of one check is given. */
export interface SinkSetup {
  makeDestination(): SinkDestination<unknown> | Promise<SinkDestination<unknown>>;
  readonly records: readonly unknown[];
  readonly timeoutMs: number;
}

export function checkDestination(destination: Partial<SinkDestination<unknown>> | undefined): void {
  if (typeof destination?.createSink === 'function' && typeof destination.readCommitted === 'function') return;
  throw invalidOption('The function given to checkSink must return { createSink, readCommitted }.');
}

export function checkIsSink(sink: Partial<Sink<unknown>> | undefined): void {
  if (typeof sink?.createWriter === 'function' && typeof sink.commit === 'function') return;
  throw invalidOption('createSink must return a sink, which has the methods createWriter and commit.');
}
