import { idsOf } from '../../machines/checkpoint.ts';
import type { FetcherChange, FetcherEffect, FetcherInput } from '../../machines/fetcher/machine.ts';
import type { Machines } from '../../machines/index.ts';
import type { ActorView } from '../../machines/observations.ts';
import { atOnce } from '../runtime/at-once.ts';
import { FatalError, messageOf } from '../contracts/errors.ts';
import type { Split } from '../contracts/source.ts';
import type { RecordsWithSplitIds, SplitReader } from '../contracts/split-reader.ts';
import { Driver } from '../runtime/driver.ts';
import type { Runtime } from '../runtime/runtime.ts';

/** One fetch's result, on its way to be emitted. */
export interface Fetched<Element> {
  records: (readonly [splitId: string, elements: readonly Element[]])[];
  finishedSplits: string[];
  readonly recycle: () => void;
}

export interface FetcherOwner<Element, S> {
  createSplitReader(): SplitReader<Element, S>;
  /** Returns false if the queue is full, and then calls `hasRoom` when it no longer is. */
  enqueue(fetched: Fetched<Element>, hasRoom: () => void): boolean;
  /** These splits are fetched to their end, though not yet emitted. */
  finished(ids: readonly string[]): void;
  failed(error: unknown): void;
  warn(message: string): void;
}

export function withoutSplits(fetched: Fetched<unknown>, ids: ReadonlySet<string>): void {
  fetched.records = fetched.records.filter(([id]) => !ids.has(id));
  fetched.finishedSplits = fetched.finishedSplits.filter((id) => !ids.has(id));
}

/** Gives the fetcher machine its `SplitReader`. The machine knows splits by id only. */
export class FetcherActor<Element, S extends Split> {
  readonly ended: Promise<void>;
  readonly #owner: FetcherOwner<Element, S>;
  readonly #driver: Driver<Machines['fetcher']>;
  readonly #splitReader: SplitReader<Element, S>;
  readonly #closeTimeoutMs: number;
  readonly #arriving: (readonly S[])[] = [];
  readonly #held = new Map<string, S>();
  /** Removed while a fetch was under way, which may still return their elements. */
  readonly #leaving = new Set<string>();
  #wakeUp: AbortController | undefined;
  #hasFailed = false;
  #markEnded!: () => void;

  constructor(runtime: Runtime, address: string, input: FetcherInput, owner: FetcherOwner<Element, S>) {
    this.ended = new Promise((resolve) => (this.#markEnded = resolve));
    this.#owner = owner;
    this.#closeTimeoutMs = input.closeTimeoutMs;
    this.#splitReader = atOnce(owner.createSplitReader(), 'The function that makes a SplitReader', 'READER_MISTAKE');
    this.#driver = new Driver(runtime, runtime.machines.fetcher, {
      address,
      input,
      perform: (effect) => this.#perform(effect),
    });
    this.#driver.start();
  }

  view(): ActorView {
    return this.#driver.view('fetcher');
  }

  get canPause(): boolean {
    return this.#splitReader.pauseOrResumeSplits !== undefined;
  }

  add(splits: readonly S[]): void {
    this.#arriving.push(splits);
    this.change({ kind: 'added', ids: idsOf(splits) });
  }

  change(change: FetcherChange): void {
    if (change.kind === 'removed' && this.#wakeUp) for (const id of change.ids) this.#leaving.add(id);
    this.#driver.send({ type: 'splits.changed', change });
  }

  close(): void {
    this.#driver.send({ type: 'close' });
  }

  #perform(effect: FetcherEffect): void {
    switch (effect.type) {
      case 'splitReader.change':
        try {
          const result = this.#hasFailed ? undefined : this.#apply(effect.change);
          // A method that was written as `async` fails its reader, and not the process.
          if (result instanceof Promise) result.catch((error: unknown) => this.#owner.failed(error));
        } catch (error) {
          this.#fail(error);
        }
        return;
      case 'splitReader.fetch':
        if (!this.#hasFailed) this.#fetch().catch((error: unknown) => this.#fail(error));
        return;
      case 'splitReader.wakeUp':
        return this.#wakeUp?.abort();
      case 'splitReader.close':
        return void this.#closeSplitReader();
      case 'fetcher.ended':
        if (effect.timedOut) this.#owner.warn(`A split reader did not stop within ${this.#closeTimeoutMs} ms.`);
        return this.#markEnded();
    }
  }

  #apply({ kind, ids }: FetcherChange): unknown {
    const splits = kind === 'added' ? [...this.#arriving.shift()!] : ids.map((id) => this.#held.get(id)!);
    if (kind === 'added') for (const split of splits) this.#held.set(split.id, split);
    if (kind === 'removed') for (const id of ids) this.#held.delete(id);
    if (kind === 'added' || kind === 'removed') return this.#splitReader.handleSplitsChanges({ type: kind, splits });
    if (this.#splitReader.pauseOrResumeSplits) {
      return this.#splitReader.pauseOrResumeSplits(kind === 'paused' ? splits : [], kind === 'resumed' ? splits : []);
    }
    // A lone split is paused by not fetching.
    if (kind === 'paused' && this.#held.size > 1) {
      throw new FatalError('A SplitReader that reads several splits needs pauseOrResumeSplits to pause one.', {
        code: 'READER_MISTAKE',
      });
    }
  }

  async #fetch(): Promise<void> {
    const { signal } = (this.#wakeUp = new AbortController());
    let result: RecordsWithSplitIds<Element> = {};
    try {
      result = await this.#splitReader.fetch(signal);
    } catch (error) {
      const wasWoken = signal.aborted && (error === signal.reason || (error as Error | null)?.name === 'AbortError');
      if (!wasWoken) throw error;
    }
    this.#wakeUp = undefined;
    const fetched: Fetched<Element> = {
      records: [...(result.records ?? [])],
      finishedSplits: [...(result.finishedSplits ?? [])],
      recycle: () => result.recycle?.(),
    };
    const finished = fetched.finishedSplits;
    for (const id of finished) this.#held.delete(id);
    if (this.#leaving.size > 0) withoutSplits(fetched, this.#leaving);
    this.#leaving.clear();
    // Even an empty result is queued: the reader's turns are what keep a busy loop of fetches from starving the thread.
    const hasRoom = this.#owner.enqueue(fetched, () => this.#driver.send({ type: 'queue.hasRoom' }));
    this.#driver.send({ type: 'fetch.returned', finished, queueIsFull: !hasRoom });
    if (fetched.finishedSplits.length > 0) this.#owner.finished(fetched.finishedSplits);
  }

  #fail(error: unknown): void {
    this.#hasFailed = true;
    this.#owner.failed(error);
    this.#driver.send({ type: 'splitReader.failed' });
  }

  async #closeSplitReader(): Promise<void> {
    try {
      await this.#splitReader.close?.();
    } catch (error) {
      this.#owner.warn(`Could not close a split reader: ${messageOf(error)}`);
    }
    this.#driver.send({ type: 'splitReader.closed' });
  }
}
