import type { FetcherInput } from '../../machines/fetcher/machine.ts';
import type { ReaderContext } from '../contracts/source-reader.ts';
import type { Split } from '../contracts/source.ts';
import type { FetcherActor, FetcherOwner } from '../fetcher/fetcher.ts';
import type { AbilityCheck } from './reader-abilities.ts';

export type StartFetcher = <Element, S extends Split>(
  input: FetcherInput,
  owner: FetcherOwner<Element, S>,
) => FetcherActor<Element, S>;

/** What the runtime offers the built-in readers beyond the public contract. A context made by hand has none of it. */
export interface BuiltInReaderContext<S> extends ReaderContext<S> {
  /** On the job's runtime, where the inspector and the simulation see it. */
  readonly startFetcher?: StartFetcher;
  /** For a reader that runs others. It is left out where the job needs no optional method. */
  readonly checkAbilities?: AbilityCheck | undefined;
  /** The size of batch that a rate limit or a slow stage would like. */
  readonly preferredBatchSize?: () => number;
}
