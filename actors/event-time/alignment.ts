import type { ReaderEvent } from '../../machines/reader/protocol.ts';
import type { Environment } from '../runtime/environment.ts';
import { MAIN_OUTPUT, type ReaderWatermark } from './reader-watermark.ts';
import type { SplitTime } from './split-time.ts';

/**
 * How long a group waits for a split's first watermark, or a reader's first split. Without it the first split to start
 * would run away; with no end to it, a silent one would stall the group.
 */
const GRACE_MS = 500;

/** Works out which of a reader's splits are too far ahead of their group, and what the group should know of them. */
export class Alignment {
  lowestOfOthers = -Infinity;
  readonly #maxDriftMs: number;
  readonly #environment: Environment;
  readonly #send: (event: ReaderEvent) => void;
  readonly #awaitedSinceMs = new WeakMap<object, number>();
  #reported: number | undefined;
  #everySplitIsPaused = false;

  constructor(maxDriftMs: number, environment: Environment, send: (event: ReaderEvent) => void) {
    this.#maxDriftMs = maxDriftMs;
    this.#environment = environment;
    this.#send = send;
  }

  /** @param exactly Report any change at all. Between ticks, small ones are not worth the mail. */
  review(watermark: ReaderWatermark, isQueued: (splitId: string) => boolean, exactly: boolean): void {
    const splits = watermark.tracked().filter(({ id }) => !isQueued(id));
    const awaitsFirstSplit = watermark.mayGetFirstSplit && splits.length === 0 && this.#isWithinGrace(this);
    const lowest = splits.reduce(
      (least, split) => Math.min(least, this.#holdOf(split)),
      awaitsFirstSplit ? -Infinity : Infinity,
    );
    this.#pauseThoseAhead(splits, Math.min(lowest, this.lowestOfOthers) + this.#maxDriftMs);
    // What the others know is never more than half a drift old, so two readers cannot each wait for the other.
    const isClose = Math.abs(lowest - (this.#reported ?? NaN)) < this.#maxDriftMs / 2;
    if (lowest === this.#reported || (isClose && !exactly)) return;
    this.#reported = lowest;
    this.#send({ type: 'watermarks.advanced', lowest });
  }

  #holdOf(split: SplitTime): number {
    if (split.isIdle) return Infinity;
    return split.watermark > -Infinity || this.#isWithinGrace(split) ? split.watermark : Infinity;
  }

  #isWithinGrace(awaited: object): boolean {
    const nowMs = this.#environment.elapsedMs();
    if (!this.#awaitedSinceMs.has(awaited)) this.#awaitedSinceMs.set(awaited, nowMs);
    return nowMs - this.#awaitedSinceMs.get(awaited)! < GRACE_MS;
  }

  #pauseThoseAhead(splits: readonly SplitTime[], limit: number): void {
    const [pause, resume]: [string[], string[]] = [[], []];
    for (const split of splits) {
      // A split that has said `Infinity` must still be read to its end.
      const isAhead = !split.isIdle && split.watermark > limit && split.watermark < Infinity;
      // The main output is paused by not polling.
      if (isAhead !== split.isPaused && split.id !== MAIN_OUTPUT) (isAhead ? pause : resume).push(split.id);
      split.isPaused = isAhead;
    }
    const everySplitIsPaused = splits.length > 0 && splits.every(({ isPaused }) => isPaused);
    if (pause.length + resume.length === 0 && everySplitIsPaused === this.#everySplitIsPaused) return;
    this.#everySplitIsPaused = everySplitIsPaused;
    this.#send({ type: 'watermarks.drifted', pause, resume, everySplitIsPaused });
  }
}
