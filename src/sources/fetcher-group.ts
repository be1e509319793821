import type { ReaderContext } from '../../actors/contracts/source-reader.ts';
import type { Split } from '../../actors/contracts/source.ts';
import type { SplitReader } from '../../actors/contracts/split-reader.ts';
import { FETCHER_CREW, FetcherCrew } from '../../actors/fetcher/fetcher-crew.ts';
import type { Fetched, FetcherActor } from '../../actors/fetcher/fetcher.ts';
import { Runtime } from '../../actors/runtime/runtime.ts';
import { FetchQueue } from './fetch-queue.ts';

/** One split at a time; all splits on one fetcher; a fetcher for each split; or a fixed number of fetchers. */
export type FetchingModel = 'sequential' | 'multiplexed' | 'per-split' | { readonly pool: number };

export interface FetcherSettings<Element, S> {
  readonly createSplitReader: () => SplitReader<Element, S>;
  readonly model: FetchingModel;
  readonly queueCapacity: number;
  readonly closeTimeoutMs: number;
}

interface Member<Element, S extends Split> {
  readonly fetcher: FetcherActor<Element, S>;
  load: number;
}

/** One reader's fetchers: which split is on which, and the queue that they fill. */
export class FetcherGroup<Element, S extends Split> {
  readonly #settings: FetcherSettings<Element, S>;
  readonly #context: ReaderContext<S>;
  readonly #crew: FetcherCrew;
  readonly #wake: () => void;
  readonly #queue: FetchQueue<Element>;
  readonly #members = new Set<Member<Element, S>>();
  readonly #placed = new Map<string, Member<Element, S>>();
  /** In the sequential model, the splits whose turn has not come. */
  readonly #waiting = new Map<string, { readonly split: S; isPaused: boolean }>();
  #failure: { readonly error: unknown } | undefined;
  #isClosed = false;

  /** @param wake Called when there is something to take, or an error to throw. */
  constructor(settings: FetcherSettings<Element, S>, context: ReaderContext<S>, wake: () => void) {
    this.#settings = settings;
    this.#context = context;
    this.#wake = wake;
    this.#queue = new FetchQueue(settings.queueCapacity);
    // A context that a test made by hand comes with no crew.
    this.#crew =
      (context as { [FETCHER_CREW]?: FetcherCrew })[FETCHER_CREW] ??
      new FetcherCrew(new Runtime({ onDefect: this.#fail }), 'reader');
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
    return model === 'sequential' || model === 'per-split' || this.#chooseMember().fetcher.canPause;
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
    const fetchers = [...this.#members].map(({ fetcher }) => fetcher);
    this.#isClosed = true;
    for (const fetcher of fetchers) fetcher.close();
    await Promise.all(fetchers.map(({ ended }) => ended));
  }

  #place(splits: readonly S[]): void {
    const additions = new Map<Member<Element, S>, S[]>();
    for (const split of splits) {
      const member = this.#chooseMember();
      member.load++;
      this.#placed.set(split.id, member);
      if (!additions.get(member)?.push(split)) additions.set(member, [split]);
    }
    for (const [{ fetcher }, added] of additions) fetcher.add(added);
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
      const member = this.#placed.get(id);
      if (member) member.load--;
      this.#placed.delete(id);
    }
    this.#placeNextWaiting();
  }

  #tellFetchers(kind: 'removed' | 'paused' | 'resumed', ids: readonly string[]): void {
    const byMember = new Map<Member<Element, S>, string[]>();
    for (const id of ids) {
      const member = this.#placed.get(id);
      if (member && !byMember.get(member)?.push(id)) byMember.set(member, [id]);
    }
    for (const [{ fetcher }, own] of byMember) fetcher.change({ kind, ids: own });
  }

  #chooseMember(): Member<Element, S> {
    const { model } = this.#settings;
    if (model === 'per-split') return this.#addMember();
    let lightest: Member<Element, S> | undefined;
    for (const member of this.#members) if (!lightest || member.load < lightest.load) lightest = member;
    const isFull = this.#members.size === (typeof model === 'string' ? 1 : model.pool);
    return lightest && (isFull || lightest.load === 0) ? lightest : this.#addMember();
  }

  #addMember(): Member<Element, S> {
    const { createSplitReader, model, closeTimeoutMs } = this.#settings;
    const fetcher = this.#crew.start<Element, S>(
      { closesWhenEmpty: model === 'per-split', closeTimeoutMs },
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
    const member = { fetcher, load: 0 };
    this.#members.add(member);
    void fetcher.ended.then(() => this.#members.delete(member));
    return member;
  }

  readonly #fail = (error: unknown): void => {
    this.#failure ??= { error };
    this.#wake();
  };
}
