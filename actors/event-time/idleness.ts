import type { Environment } from '../runtime/environment.ts';
import type { SplitTime } from './split-time.ts';

/** A poll that takes longer is held up by its transforms, which is backpressure by another name. */
const LONGEST_PLAIN_POLL_MS = 10;

interface Silence {
  readonly signsOfLife: number;
  readonly sinceMs: number;
  readonly sincePolls: number;
  readonly sinceStarvations: number;
}

/** Finds the splits that have been silent for too long, on a clock that stands still while the reader is held up. */
export class Idleness {
  readonly #idleAfterMs: number;
  readonly #environment: Environment;
  readonly #silences = new WeakMap<SplitTime, Silence>();
  #countedMs = 0;
  #runningSinceMs: number | undefined;
  #isStarved = false;
  #polls = 0;
  #starvations = 0;

  constructor(idleAfterMs: number, environment: Environment) {
    this.#idleAfterMs = idleAfterMs;
    this.#environment = environment;
  }

  count(isStarved: boolean): void {
    this.#runningSinceMs ??= this.#environment.elapsedMs();
    this.#isStarved = isStarved;
    if (isStarved) this.#starvations++;
  }

  suspend(): void {
    this.#countedMs = this.#nowMs();
    this.#runningSinceMs = undefined;
    this.#isStarved = false;
  }

  polled(tookMs: number): void {
    this.#polls++;
    if (tookMs > LONGEST_PLAIN_POLL_MS) this.#countedMs -= tookMs;
  }

  /** A split's silence is timed from the first review after its last sign of life. */
  review(splits: readonly SplitTime[], isQueued: (splitId: string) => boolean): void {
    const nowMs = this.#nowMs();
    for (const split of splits) {
      const silence = this.#silences.get(split);
      if (silence?.signsOfLife !== split.signsOfLife || split.isPaused || isQueued(split.id)) {
        const { signsOfLife } = split;
        this.#silences.set(split, {
          signsOfLife,
          sinceMs: nowMs,
          sincePolls: this.#polls,
          sinceStarvations: this.#starvations,
        });
        continue;
      }
      // Its records may only have been waiting in the queue, unless that has been emptied since.
      const hadItsChance =
        this.#isStarved ||
        this.#starvations > silence.sinceStarvations ||
        this.#polls - silence.sincePolls > 2 * splits.length + 16;
      if (hadItsChance && nowMs - silence.sinceMs >= this.#idleAfterMs) split.markIdle();
    }
  }

  #nowMs(): number {
    return (
      this.#countedMs + (this.#runningSinceMs === undefined ? 0 : this.#environment.elapsedMs() - this.#runningSinceMs)
    );
  }
}
