import type { RecordFunction } from '../contracts/job-plan.ts';
import type { Batch } from '../contracts/sink.ts';
import type { Turns } from '../runtime/turns.ts';
import { BatchPacer } from './batch-pacer.ts';
import type { Stage, StageOwner } from './stage.ts';
import { infoAt } from './transform-stage.ts';

const SET_ASIDE = Symbol('set aside');
/** Calls that resolve at once never leave the microtask queue, so this many are followed by a turn for others. */
const CALLS_IN_A_STEP = 256;

interface Work {
  readonly batch: Batch<unknown>;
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

  push(batch: Batch<unknown>): void {
    this.#queue.push({
      batch,
      results: new Array<unknown>(batch.records.length),
      done: this.#pacer.begin(),
      started: 0,
      settled: 0,
    });
    this.#startCalls();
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

  #startCalls(): void {
    while (this.#running < this.#concurrency && this.#callsLeftInStep > 0 && !this.#owner.signal.aborted) {
      const work = this.#queue[this.#starting];
      if (!work) return;
      const index = work.started++;
      if (work.started === work.results.length) this.#starting++;
      this.#running++;
      if (--this.#callsLeftInStep === 0) this.#turns.schedule(() => this.#beginStep());
      this.#call(work, index).catch((error: unknown) => this.#owner.failed(error));
    }
  }

  #beginStep(): void {
    this.#callsLeftInStep = CALLS_IN_A_STEP;
    this.#startCalls();
    this.#owner.progressed();
  }

  async #call(work: Work, index: number): Promise<void> {
    const { batch } = work;
    const record = batch.records[index];
    try {
      // The wrapper turns a throw into a rejection, so that a call never settles inside `#startCalls`.
      work.results[index] = await new Promise((resolve) => resolve(this.#fn(record, infoAt(batch, index))));
    } catch (error) {
      work.results[index] = SET_ASIDE;
      if (!this.#owner.signal.aborted) this.#owner.transformThrew(error, record, batch.splitId);
    }
    if (this.#owner.signal.aborted) return;
    work.settled++;
    this.#running--;
    this.#passOnSettled();
    this.#startCalls();
    this.#owner.progressed();
  }

  #passOnSettled(): void {
    for (let work = this.#queue[0]; work && work.settled === work.results.length; work = this.#queue[0]) {
      this.#queue.shift();
      this.#starting--;
      work.done();
      const { batch, results } = work;
      const records = results.filter((result) => result !== SET_ASIDE);
      const timestamps = batch.timestamps?.filter((_, index) => results[index] !== SET_ASIDE);
      if (records.length > 0) this.#next.push({ ...batch, records, timestamps });
    }
  }
}
