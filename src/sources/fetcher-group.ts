import { FatalError } from '../../actors/contracts/errors.ts';
import type { Split } from '../../actors/contracts/source.ts';
import type { SplitReader } from '../../actors/contracts/split-reader.ts';
import { type Fetched, FetcherActor } from '../../actors/fetcher/fetcher.ts';
import type { BuiltInReaderContext, StartFetcher } from '../../actors/reader/built-in-context.ts';
import { groupBy } from '../../actors/runtime/group-by.ts';
import { Runtime } from '../../actors/runtime/runtime.ts';
import { FetchQueue } from './fetch-queue.ts';

/** One split at a time; all splits on one fetcher; a fetcher for each split; or a fixed number of fetchers. */
export type FetchingModel = 'sequential' | 'multiplexed' | 'per-split' | { readonly pool: number };

export interface FetcherSettings<Element, S> {
  readonly createSplitReader: () => SplitReader<Element, S>;
  readonly model: FetchingModel | ((split: S, fetchers: ReadonlyMap<string, ReadonlySet<S>>) => string);
  readonly queueCapacity: number;
  readonly closeTimeoutMs: number;
}

/** A pool grows only when each of its fetchers has work. */
function lightestOf(fetchers: ReadonlyMap<string, ReadonlySet<unknown>>, poolSize: number): string {
  let [lightest, least] = ['', Infinity];
  for (const [name, { size }] of fetchers) if (size < least) [lightest, least] = [name, size];
  return least === 0 || fetchers.size === poolSize ? lightest : String(fetchers.size);
}

/** One reader's fetchers: which split is on which, and the queue that they fill. */
export class FetcherGroup<Element, S extends Split> {
  readonly #settings: FetcherSettings<Element, S>;
  readonly #context: BuiltInReaderContext<S>;
  readonly #startFetcher: StartFetcher;
  readonly #wake: () => void;
  readonly #queue: FetchQueue<Element>;
  /** Also those that have lost their name, and are closing. */
  readonly #alive = new Set<FetcherActor<Element, S>>();
  readonly #fetchers = new Map<string, FetcherActor<Element, S>>();
  readonly #splitsOn = new Map<string, Set<S>>();
  readonly #placed = new Map<string, { readonly split: S; readonly name: string }>();
  /** In the sequential model, the splits whose turn has not come. */
  readonly #waiting = new Map<string, { readonly split: S; isPaused: boolean }>();
  #failure: { readonly error: unknown } | undefined;
  #isClosed = false;

  /** @param wake Called when there is something to take, or an error to throw. */
  constructor(settings: FetcherSettings<Element, S>, context: BuiltInReaderContext<S>, wake: () => void) {
    this.#settings = settings;
    this.#context = context;
    this.#wake = wake;
    this.#queue = new FetchQueue(settings.queueCapacity);
    this.#startFetcher =
      context.startFetcher ??
      ((input, owner) => new FetcherActor(new Runtime({ onDefect: this.#fail }), 'fetcher', input, owner));
  }

  get #closesWhenEmpty(): boolean {
    const { model } = this.#settings;
    return model === 'per-split' || typeof model === 'function';
  }

  get hasNews(): boolean {
    return !this.#queue.isEmpty || this.#failure !== undefined;
  }

  isQueued(splitId: string): boolean {
    return this.#waiting.has(splitId);
  }

  /** A fetcher with one split pauses it by not fetching; one with several needs its split reader's help. */
  canPause(): boolean {
    const { model } = this.#settings;
    if (model === 'sequential' || model === 'per-split') return true;
    const fetcher = this.#fetcherNamed('0');
    // It was made only to be asked, and `placeSplit` may never name it.
    if (this.#closesWhenEmpty && this.#splitsOn.get('0')!.size === 0) {
      this.#forget('0');
      fetcher.close();
    }
    return fetcher.canPause;
  }

  /** Throws what a fetcher threw. */
  take(): Fetched<Element> | undefined {
    if (this.#failure) throw this.#failure.error;
    return this.#queue.take();
  }

  add(splits: readonly S[]): void {
    if (this.#settings.model !== 'sequential') return this.#place(splits);
    for (const split of splits) this.#waiting.set(split.id, { split, isPaused: false });
    this.#placeNextWaiting();
  }

  remove(ids: readonly string[]): void {
    for (const id of ids) this.#waiting.delete(id);
    this.#queue.dropSplits(new Set(ids));
    this.#tellFetchers('removed', ids);
    this.#unplace(ids);
  }

  setPaused(ids: readonly string[], isPaused: boolean): void {
    for (const id of ids) {
      const waiting = this.#waiting.get(id);
      if (waiting) waiting.isPaused = isPaused;
    }
    this.#tellFetchers(isPaused ? 'paused' : 'resumed', ids);
    this.#placeNextWaiting();
  }

  async close(): Promise<void> {
    const fetchers = [...this.#alive];
    this.#isClosed = true;
    for (const fetcher of fetchers) fetcher.close();
    await Promise.all(fetchers.map(({ ended }) => ended));
  }

  #place(splits: readonly S[]): void {
    for (const split of splits) {
      const name = this.#nameFor(split);
      this.#fetcherNamed(name);
      this.#splitsOn.get(name)!.add(split);
      this.#placed.set(split.id, { split, name });
    }
    const byName = groupBy(splits, ({ id }) => this.#placed.get(id)!.name);
    for (const [name, added] of byName) this.#fetcherNamed(name).add(added);
  }

  #placeNextWaiting(): void {
    if (this.#placed.size > 0 || this.#isClosed) return;
    for (const [id, { split, isPaused }] of this.#waiting) {
      if (isPaused) continue;
      this.#waiting.delete(id);
      return this.#place([split]);
    }
  }

  #unplace(ids: readonly string[]): void {
    for (const id of ids) {
      const place = this.#placed.get(id);
      if (!place) continue;
      const splits = this.#splitsOn.get(place.name)!;
      this.#placed.delete(id);
      splits.delete(place.split);
      if (splits.size === 0 && this.#closesWhenEmpty) this.#forget(place.name);
    }
    this.#placeNextWaiting();
  }

  #forget(name: string): void {
    this.#splitsOn.delete(name);
    this.#fetchers.delete(name);
  }

  #tellFetchers(kind: 'removed' | 'paused' | 'resumed', ids: readonly string[]): void {
    for (const [name, own] of groupBy(ids, (id) => this.#placed.get(id)?.name))
      if (name !== undefined) this.#fetcherNamed(name).change({ kind, ids: own });
  }

  #nameFor(split: S): string {
    const { model } = this.#settings;
    if (model === 'per-split') return split.id;
    if (typeof model === 'string') return '0';
    if (typeof model === 'object') return lightestOf(this.#splitsOn, model.pool);
    const name: unknown = model(split, this.#splitsOn);
    if (typeof name === 'string') return name;
    throw new FatalError(
      `placeSplit gave no fetcher's name for split '${split.id}'. It must return a string at once.`,
      {
        code: 'READER_MISTAKE',
      },
    );
  }

  #fetcherNamed(name: string): FetcherActor<Element, S> {
    const known = this.#fetchers.get(name);
    if (known) return known;
    const { createSplitReader, closeTimeoutMs } = this.#settings;
    const fetcher = this.#startFetcher<Element, S>(
      { closesWhenEmpty: this.#closesWhenEmpty, closeTimeoutMs },
      {
        createSplitReader,
        enqueue: (fetched, hasRoom) => {
          const mayGoOn = this.#queue.put(fetched, hasRoom);
          this.#wake();
          return mayGoOn;
        },
        finished: (ids) => this.#unplace(ids),
        failed: this.#fail,
        warn: (message) => this.#context.warn(message),
      },
    );
    this.#fetchers.set(name, fetcher);
    this.#splitsOn.set(name, new Set());
    this.#alive.add(fetcher);
    void fetcher.ended.then(() => this.#alive.delete(fetcher));
    return fetcher;
  }

  readonly #fail = (error: unknown): void => {
    this.#failure ??= { error };
    this.#wake();
  };
}
