import type { ReaderTime } from '../../machines/messages.ts';
import { atOnce } from '../runtime/at-once.ts';
import { invalidOption } from '../contracts/errors.ts';
import type { WatermarkPlan } from '../contracts/watermarks.ts';
import { SplitTime } from './split-time.ts';

export const MAIN_OUTPUT = '';

/** A reader's watermark: the least of its active splits, each tracked from the moment it is assigned. */
export class ReaderWatermark {
  /** Records at or before it are late. Only a rewind takes it back, and never below the job's. */
  current = -Infinity;
  lateRecords = 0;
  readonly #plan: WatermarkPlan | undefined;
  readonly #splits = new Map<string, SplitTime>();
  #main: SplitTime | undefined;
  #hasHadSplits = false;
  #hasBacklog = true;
  #jobWatermark = -Infinity;
  /** Of the splits that have left. */
  #maxWatermark = -Infinity;

  constructor(plan: WatermarkPlan | undefined) {
    this.#plan = plan;
  }

  get mayGetFirstSplit(): boolean {
    return this.#hasBacklog && !this.#hasHadSplits;
  }

  add(splitId: string): void {
    this.#hasHadSplits = true;
    if (this.#splits.has(splitId)) return;
    this.#splits.set(splitId, this.#create(splitId));
    // The main output stands for the new split, which has not had its chance to speak.
    this.#main?.markActive();
  }

  remove(splitId: string): void {
    this.#maxWatermark = Math.max(this.#maxWatermark, this.#splits.get(splitId)?.maxWatermark ?? -Infinity);
    this.#splits.delete(splitId);
  }

  keepOnly(splitIds: readonly string[]): void {
    const kept = new Set(splitIds);
    for (const id of this.#splits.keys()) if (!kept.has(id)) this.remove(id);
  }

  end(): void {
    this.keepOnly([]);
    this.#main?.markIdle();
  }

  /** The time behind an output that the reader uses. */
  open(splitId: string): SplitTime {
    if (splitId === MAIN_OUTPUT) return (this.#main ??= this.#create(MAIN_OUTPUT));
    this.add(splitId);
    const split = this.#splits.get(splitId)!;
    split.hasOutput = true;
    return split;
  }

  timeOf(splitId: string): SplitTime | undefined {
    const split = this.#splits.get(splitId);
    return split?.hasOutput ? split : (this.#main ?? split);
  }

  /** Once a reader uses its main output, that stands for every split with no output of its own. */
  tracked(): SplitTime[] {
    const splits = [...this.#splits.values()];
    if (!this.#main) return splits;
    const own = splits.filter(({ hasOutput }) => hasOutput);
    return own.length < splits.length || !this.#hasHadSplits ? [...own, this.#main] : own;
  }

  follow(jobWatermark: number): void {
    this.#jobWatermark = jobWatermark;
    this.current = Math.max(this.current, jobWatermark);
  }

  hold(hasBacklog: boolean, rewind: boolean): void {
    this.#hasBacklog = hasBacklog;
    if (rewind) this.current = this.#jobWatermark;
  }

  /** Runs a batch through its split's generator, with a watermark after each record. Returns the one before the first. */
  pass(splitId: string, records: readonly unknown[], timestamps: readonly number[] | undefined): number {
    const split = this.open(splitId);
    split.markActive();
    const ceiling = this.#hasBacklog ? -Infinity : this.#leastExcept(split);
    const before = (this.current = Math.max(this.current, Math.min(ceiling, split.maxWatermark)));
    if (!timestamps) return before;
    if (split.generator) this.#passThroughGenerator(split, ceiling, records, timestamps);
    else this.#passWithFixedLag(split, ceiling, timestamps);
    return before;
  }

  emitPeriodically(): void {
    for (const split of this.tracked()) split.emitPeriodically();
  }

  /** Brings `current` up to date with splits that have moved, left or gone idle between batches. */
  refresh(): void {
    if (this.#hasBacklog) return;
    const least = this.#leastExcept(undefined);
    this.current = Math.max(this.current, least === Infinity ? this.#highest() : least);
  }

  atBarrier(): Omit<ReaderTime, 'maxTimestamp'> {
    return { watermark: this.#leastExcept(undefined), maxWatermark: this.#highest() };
  }

  #passWithFixedLag(split: SplitTime, ceiling: number, timestamps: readonly number[]): void {
    // One more than the bound, since a record may still come at exactly that distance. No strategy generates nothing.
    const lag = this.#plan ? this.#plan.outOfOrderMs + 1 : Infinity;
    let [own, current, late] = [split.watermark, this.current, 0];
    for (const timestamp of timestamps) {
      if (timestamp <= current) late++;
      if (!(timestamp - lag > own)) continue;
      own = timestamp - lag;
      current = Math.max(current, Math.min(own, ceiling));
    }
    split.emitWatermark(own);
    this.current = current;
    this.lateRecords += late;
  }

  #passThroughGenerator(
    split: SplitTime,
    ceiling: number,
    records: readonly unknown[],
    timestamps: readonly number[],
  ): void {
    const generator = split.generator!;
    timestamps.forEach((timestamp, i) => {
      if (timestamp <= this.current) this.lateRecords++;
      split.markActive();
      atOnce(generator.onEvent(records[i], timestamp, split), 'onEvent', 'INVALID_WATERMARK');
      this.current = Math.max(this.current, Math.min(split.maxWatermark, ceiling));
    });
    split.emitPeriodically();
  }

  #leastExcept(excepted: SplitTime | undefined): number {
    let least = Infinity;
    for (const split of this.tracked())
      if (split !== excepted && !split.isIdle) least = Math.min(least, split.watermark);
    return least;
  }

  #highest(): number {
    let highest = Math.max(this.#maxWatermark, this.#main?.maxWatermark ?? -Infinity);
    for (const split of this.#splits.values()) highest = Math.max(highest, split.maxWatermark);
    return highest;
  }

  #create(splitId: string): SplitTime {
    const split = new SplitTime(splitId);
    const create = this.#plan?.generator;
    split.generator = create?.({ splitId });
    if (create && typeof split.generator?.onEvent !== 'function') {
      throw invalidOption('watermarks.generator must return an object with an onEvent method.');
    }
    return split;
  }
}
