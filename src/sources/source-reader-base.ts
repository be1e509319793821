import { atOnce } from '../../actors/runtime/at-once.ts';
import { FatalError } from '../../actors/contracts/errors.ts';
import type {
  InputStatus,
  ReaderContext,
  ReaderOutput,
  SourceOutput,
  SourceReader,
} from '../../actors/contracts/source-reader.ts';
import type { Split } from '../../actors/contracts/source.ts';
import type { RecordEmitter } from '../../actors/contracts/split-reader.ts';
import { type Fetched, withoutSplits } from '../../actors/fetcher/fetcher.ts';
import { FetcherGroup } from './fetcher-group.ts';
import { HeldBackElements } from './held-back-elements.ts';
import type { SplitFetcherManager } from './split-fetcher-manager.ts';

/**
 * For built-in sources whose elements hold many records. An element is emitted over several polls, and waits if its
 * split is paused meanwhile, so it must not depend on `recycle`. A fetch may list a split only once.
 */
export interface PartwiseEmitter<Element, T, State> {
  /** Emits at least one record and about the budget at most, and says whether the element is done. */
  emitPart(element: Element, output: SourceOutput<T>, state: State): boolean;
}

type Emitter<Element, T, State> = RecordEmitter<Element, T, State> | PartwiseEmitter<Element, T, State>;

interface HeldSplit<T, State> {
  readonly state: State;
  output?: SourceOutput<T>;
}

/**
 * A `SourceReader` over `SplitReader`s that do the I/O. Fetchers run ahead, and a split's state moves only as its
 * elements are emitted, so a snapshot never covers what is still in the queue.
 */
export abstract class SourceReaderBase<Element, T, S extends Split, State = S> implements SourceReader<T, S> {
  protected readonly context: ReaderContext<S>;
  readonly #fetchers: FetcherGroup<Element, S>;
  readonly #emitter: Emitter<Element, T, State>;
  readonly #heldBack = new HeldBackElements<Element>();
  readonly #held = new Map<string, HeldSplit<T, State>>();
  readonly #outputsToRelease: string[] = [];
  /** The fetch that is being emitted. Its first group is the current one, and `#emitted` of that are done. */
  #current: Fetched<Element> | undefined;
  #emitted = 0;
  #noMoreSplits = false;
  #availability: { readonly promise: Promise<void>; readonly resolve: () => void } | undefined;

  constructor(
    fetchers: SplitFetcherManager<Element, S>,
    emitter: Emitter<Element, T, State>,
    context: ReaderContext<S>,
  ) {
    this.context = context;
    this.#emitter = emitter;
    this.#fetchers = new FetcherGroup(fetchers.fetcherSettings, context, () => this.#wake());
  }

  /** The state that the emitter moves. It must not be an object that the split reader changes too. */
  protected abstract initializedState(split: S): State;

  /** The split as it would be read next. */
  protected abstract toSplitType(splitId: string, state: State): S;

  /** These splits are emitted to their end, or removed. A reader that pulls its splits asks for the next here. */
  protected abstract onSplitFinished(finished: Map<string, State>): void;

  /** The enumerator has taken these splits back, unfinished. A reader that pulls its splits may ask for another here. */
  protected onSplitsRecalled?(recalled: Map<string, State>): void;

  /** How many splits this reader holds. One that is restored with some should not ask for more in `start`. */
  protected get splitCount(): number {
    return this.#held.size;
  }

  pollNext(output: ReaderOutput<T>): InputStatus {
    this.#current ??=
      this.#heldBack.takeResumed((id) => this.#fetchers.setPaused([id], false)) ?? this.#fetchers.take();
    if (this.#current) this.#emitSome(this.#current, output);
    for (const id of this.#outputsToRelease.splice(0)) output.releaseOutputForSplit(id);
    if (this.#hasWork()) return 'more-available';
    return this.#hasEnded() ? 'end-of-input' : 'nothing-available';
  }

  isAvailable(): Promise<void> {
    if (this.#hasWork() || this.#hasEnded()) return Promise.resolve();
    if (!this.#availability) {
      let resolve!: () => void;
      this.#availability = { promise: new Promise((settle) => (resolve = settle)), resolve };
    }
    return this.#availability.promise;
  }

  addSplits(splits: S[]): void {
    for (const split of splits) this.#held.set(split.id, { state: this.initializedState(split) });
    this.#fetchers.add(splits);
  }

  notifyNoMoreSplits(): void {
    this.#noMoreSplits = true;
    this.#wake();
  }

  snapshotState(checkpointId?: number): S[];
  snapshotState(): S[] {
    return this.#heldSplits();
  }

  /** @internal */
  peekSplits(): S[] {
    return this.#heldSplits();
  }

  /** @internal */
  isSplitQueued(splitId: string): boolean {
    return this.#fetchers.isQueued(splitId);
  }

  /** @internal */
  canPauseSplits(): boolean {
    return this.#fetchers.canPause();
  }

  pauseOrResumeSplits(pause: string[], resume: string[]): void {
    this.#fetchers.setPaused(pause, true);
    if ('emitPart' in this.#emitter) {
      const stillHeld = pause.filter((id) => this.#held.has(id));
      this.#heldBack.setPaused(stillHeld, true);
      this.#heldBack.setPaused(resume, false);
    }
    const drained = resume.filter((id) => this.#heldBack.mayFetch(id));
    this.#fetchers.setPaused(drained, false);
    if (this.#heldBack.hasResumed) this.#wake();
  }

  /** What was fetched for the splits is dropped. Unless they are recalled, they count as finished where they stand. */
  removeSplits(ids: string[], why?: 'recalled'): void {
    const removed = new Set(ids.filter((id) => this.#held.has(id)));
    if (this.#current) {
      if (removed.has(this.#current.records[0]?.[0] as string)) this.#emitted = 0;
      withoutSplits(this.#current, removed);
    }
    this.#fetchers.remove([...removed]);
    if (why === 'recalled') this.#giveUp([...removed]);
    else this.#finish([...removed]);
    this.#wake();
  }

  close(): Promise<void> {
    return this.#fetchers.close();
  }

  #emitSome(fetched: Fetched<Element>, output: ReaderOutput<T>): void {
    // At least one element, however small the budget, so that every poll makes progress.
    let isFirst = true;
    const emitter = this.#emitter;
    for (let group = fetched.records[0]; group; group = fetched.records[0]) {
      const [splitId, elements] = group;
      if (this.#emitted >= elements.length) {
        fetched.records.shift();
        this.#emitted = 0;
        continue;
      }
      if (this.#heldBack.holdsBack(splitId)) {
        this.#heldBack.keep(splitId, elements.slice(this.#emitted));
        this.#emitted = elements.length;
        continue;
      }
      const held = this.#heldSplit(splitId);
      const splitOutput = (held.output ??= output.createOutputForSplit(splitId));
      while (this.#emitted < elements.length && fetched.records[0] === group) {
        if (!isFirst && output.budget <= 0) return;
        isFirst = false;
        const element = elements[this.#emitted++]!;
        if (!('emitPart' in emitter)) {
          atOnce(emitter.emitRecord(element, splitOutput, held.state), 'emitRecord', 'READER_MISTAKE');
        } else if (!emitter.emitPart(element, splitOutput, held.state)) {
          // The fetch's splits take turns, so that their watermarks move together.
          fetched.records.push([splitId, elements.slice(this.#emitted - 1)]);
          this.#emitted = elements.length;
        }
      }
    }
    this.#current = undefined;
    fetched.recycle();
    this.#finish(this.#heldBack.finishLater(fetched.finishedSplits));
  }

  #hasWork(): boolean {
    return this.#current !== undefined || this.#fetchers.hasNews || this.#heldBack.hasResumed;
  }

  #finish(ids: readonly string[]): void {
    const finished = new Map<string, State>();
    for (const id of ids) {
      const { state, output } = this.#drop(id);
      finished.set(id, state);
      if (output) this.#outputsToRelease.push(id);
      this.context.reportSplitFinished(this.toSplitType(id, state));
    }
    if (finished.size > 0) this.onSplitFinished(finished);
  }

  /** Their outputs are the runtime's to release: by the next poll, a split may be back with a new one. */
  #giveUp(ids: readonly string[]): void {
    const recalled = new Map(ids.map((id) => [id, this.#drop(id).state]));
    if (recalled.size > 0) this.onSplitsRecalled?.(recalled);
  }

  #drop(id: string): HeldSplit<T, State> {
    const held = this.#heldSplit(id);
    this.#held.delete(id);
    this.#heldBack.forget(id);
    return held;
  }

  #heldSplits(): S[] {
    return [...this.#held].map(([id, { state }]) => this.toSplitType(id, state));
  }

  #heldSplit(id: string): HeldSplit<T, State> {
    const held = this.#held.get(id);
    if (held) return held;
    throw new FatalError(`A fetch returned split '${id}', which this reader does not hold or has already finished.`, {
      code: 'READER_MISTAKE',
    });
  }

  #hasEnded(): boolean {
    return this.#noMoreSplits && this.#held.size === 0;
  }

  #wake(): void {
    this.#availability?.resolve();
    this.#availability = undefined;
  }
}
