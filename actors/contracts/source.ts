import type { EnumeratorContext, SplitEnumerator } from './split-enumerator.ts';
import type { ReaderContext, SourceReader } from './source-reader.ts';
import type { VersionedSerializer } from './serializer.ts';

/** A piece of work, and also a reader's state: restoring a split and being assigned one are the same to a reader. */
export interface Split {
  readonly id: string;
  /** Splits that must be finished, in a stored checkpoint, before this one starts. */
  readonly after?: readonly string[];
  /** Hosts that read this split fastest. */
  readonly hosts?: readonly string[];
}

/** A message between an enumerator and a reader: any value that superjson can serialize. */
export type SourceEvent = unknown;

/**
 * A factory for one enumerator and many readers. Every thread makes its own copy from the job's module, so it holds
 * settings only, and does no I/O until one of its methods is called.
 */
export interface Source<T, S extends Split = Split, E = unknown> {
  readonly boundedness: 'bounded' | 'unbounded';
  createEnumerator(context: EnumeratorContext<S>): SplitEnumerator<S, E>;
  restoreEnumerator(context: EnumeratorContext<S>, state: E): SplitEnumerator<S, E>;
  createReader(context: ReaderContext<S>): SourceReader<T, S>;
  /** Default: superjson. */
  readonly splitSerializer?: VersionedSerializer<S>;
  /** Default: superjson. */
  readonly enumeratorSerializer?: VersionedSerializer<E>;
  /**
   * The command line calls this before it makes or discards anything, so a wrong input should fail here. The size,
   * which may be an estimate, decides the number of threads.
   */
  surveyInputBytes?(job: { readonly ownDirectories: readonly string[]; readonly resumes: boolean }): Promise<number>;
}
