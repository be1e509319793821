import type { Locate } from '../contracts/located-records.ts';
import type { RecordFunction } from '../contracts/job-plan.ts';
import type { Batch } from '../contracts/sink.ts';
import type { Turns } from '../runtime/turns.ts';
import { BatchPacer } from './batch-pacer.ts';
import { withoutDropped } from './origins.ts';
import type { Stage, StageOwner } from './stage.ts';
import { infoAt } from './transform-stage.ts';

const SET_ASIDE = Symbol('set aside');
/** Calls that resolve at once never leave the microtask queue, so this many are followed by a turn for others. */
const CALLS_IN_A_STEP = 256;

interface Work {
  readonly batch: Batch<unknown>;
  readonly locate: Locate | undefined;
  readonly results: unknown[];
  readonly done: () => void;
  started: number;
  settled: number;
}

/** `mapAsync`: several calls at a time, across batches where they are small, with results in the input's order. */
export class AsyncStage implements Stage {
  readonly #fn: RecordFunction;
  readonly #concurrency: number;
  readonly #next: Stage;
  readonly #owner: StageOwner;
  readonly #turns: Turns;
  readonly #pacer: BatchPacer;
  readonly #queue: Work[] = [];
  /** The first place in the queue that may have a record to start. */
  #starting = 0;
  #running = 0;
  #callsLeftInStep = CALLS_IN_A_STEP;

  constructor(fn: RecordFunction, concurrency: number, next: Stage, owner: StageOwner, turns: Turns) {
    this.#fn = fn;
    this.#concurrency = concurrency;
    this.#next = next;
    this.#owner = owner;
    this.#turns = turns;
    this.#pacer = new BatchPacer(concurrency, owner.environment);
  }

  push(batch: Batch<unknown>, locate?: Locate): void {
    this.#queue.push({
      batch,
      locate,
      results: new Array<unknown>(batch.records.length),
      done: this.#pacer.begin(),
      started: 0,
      settled: 0,
    });
    this.#advance();
  }

  /** One slow call lets the others run ahead, but only by a bounded number of batches. */
  hasRoom(): boolean {
    const wantsMore = this.#starting === this.#queue.length && this.#running < this.#concurrency;
    return wantsMore && this.#queue.length < 2 * this.#concurrency && this.#next.hasRoom();
  }

  budget(): number {
    return Math.min(this.#pacer.budget, this.#next.budget());
  }

  isDrained(): boolean {
    return this.#queue.length === 0 && this.#next.isDrained();
  }

  #advance(): void {
    while (this.#running < this.#concurrency && this.#callsLeftInStep > 0 && !this.#owner.signal.aborted) {
      const work = this.#queue[this.#starting];
      if (!work) break;
      const index = work.started++;
      if (work.started === work.results.length) this.#starting++;
      this.#call(work, index);
    }
    this.#passOnSettled();
  }

  /** An answer that is given at once costs no promise. */
  #call(work: Work, index: number): void {
    let result: unknown;
    try {
      result = this.#fn(work.batch.records[index], infoAt(work.batch, index));
    } catch (error) {
      return this.#setAside(work, index, error);
    }
    if (typeof (result as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function')
      this.#await(work, index, result);
    else this.#settle(work, index, result);
  }

  #await(work: Work, index: number, promise: unknown): void {
    const landed = (settle: () => void): void =>
      this.#resume(() => {
        this.#running--;
        settle();
      });
    this.#running++;
    if (--this.#callsLeftInStep === 0)
      this.#turns.schedule(() => this.#resume(() => (this.#callsLeftInStep = CALLS_IN_A_STEP)));
    Promise.resolve(promise).then(
      (result) => landed(() => this.#settle(work, index, result)),
      (error: unknown) => landed(() => this.#setAside(work, index, error)),
    );
  }

  #resume(first: () => void): void {
    if (this.#owner.signal.aborted) return;
    try {
      first();
      this.#advance();
      this.#owner.progressed();
    } catch (error) {
      this.#owner.failed(error);
    }
  }

  #setAside(work: Work, index: number, error: unknown): void {
    const { batch, locate } = work;
    this.#owner.transformThrew(error, batch.records[index], batch.splitId, () => locate?.(index));
    this.#settle(work, index, SET_ASIDE);
  }

  #settle(work: Work, index: number, result: unknown): void {
    work.results[index] = result;
    work.settled++;
  }

  #passOnSettled(): void {
    for (let work = this.#queue[0]; work && work.settled === work.results.length; work = this.#queue[0]) {
      this.#queue.shift();
      this.#starting--;
      work.done();
      const { batch, results, locate } = work;
      const dropped: number[] = [];
      const records = results.filter((result, index) => result !== SET_ASIDE || !dropped.push(index));
      const timestamps = batch.timestamps?.filter((_, index) => results[index] !== SET_ASIDE);
      if (records.length > 0) this.#next.push({ ...batch, records, timestamps }, withoutDropped(locate, dropped));
    }
  }
}
