import type { FetcherInput } from '../../machines/fetcher/machine.ts';
import { addresses } from '../../machines/mail.ts';
import type { ActorView } from '../../machines/observations.ts';
import type { Split } from '../contracts/source.ts';
import { FetcherActor, type FetcherOwner } from './fetcher.ts';
import type { Runtime } from '../runtime/runtime.ts';

/** On a reader's context. */
export const FETCHER_CREW = Symbol.for('headwater.fetcher-crew');

/** There may be one for each split. */
const MOST_SHOWN = 100;

/** Starts the fetchers of one attempt of a reader, and knows which are alive. */
export class FetcherCrew {
  readonly #runtime: Runtime;
  readonly #reader: string;
  readonly #alive = new Set<{ view(): ActorView }>();
  #started = 0;

  constructor(runtime: Runtime, readerAddress: string) {
    this.#runtime = runtime;
    this.#reader = readerAddress;
  }

  start<Element, S extends Split>(input: FetcherInput, owner: FetcherOwner<Element, S>): FetcherActor<Element, S> {
    const fetcher = new FetcherActor(this.#runtime, addresses.fetcher(this.#reader, this.#started++), input, owner);
    this.#alive.add(fetcher);
    void fetcher.ended.then(() => this.#alive.delete(fetcher));
    return fetcher;
  }

  views(): ActorView[] {
    return [...this.#alive].slice(0, MOST_SHOWN).map((fetcher) => fetcher.view());
  }
}
