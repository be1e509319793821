import { RecordCounts } from '../record-counts.ts';

/** Without a record count to go by, a run is given up here. */
export const MOST_RECORDS = 1_000_000;
const MOST_REMEMBERED_STATES = 100_000;
/** Splits that move and give nothing new are waited for this many timeouts. */
const TIMEOUTS_FOR_MOVEMENT = 10;
const LEAST_QUIET_MS = 60;

interface Repeat {
  readonly text: string;
  readonly splitId: string;
}

/** Tells a job that is slow from one that is stuck, or goes round in circles. */
export class Progress {
  /** Committed or not. */
  readonly emitted = new RecordCounts();
  readonly #wanted: RecordCounts | undefined;
  readonly #timeoutMs: number;
  readonly #states = new Set<string>();
  #repeat: Repeat | undefined;
  #nowMs = 0;
  #advancedAtMs = 0;
  #movedAtMs = 0;
  #stirredAtMs = 0;
  #longestPauseMs = 0;

  constructor(wanted: RecordCounts | undefined, timeoutMs: number) {
    this.#wanted = wanted;
    this.#timeoutMs = timeoutMs;
  }

  tick(tickMs: number): void {
    this.#nowMs += tickMs;
  }

  /** Something happened that can happen only so often: a new record, a new split, a planned crash. */
  advanced(): void {
    this.#advancedAtMs = this.#movedAtMs = this.#nowMs;
    this.#repeat = undefined;
    this.#stirred();
  }

  sawRecord(text: string, splitId: string, isAfterCrash: boolean): void {
    const count = this.emitted.add(text);
    // What a crash took back comes again; a disturbed trial ends as soon as too much is committed.
    if (isAfterCrash || count <= Math.max(1, this.#wanted?.countOf(text) ?? 1)) return this.advanced();
    this.#repeat = { text, splitId };
    this.#stirred();
  }

  /** A split that reaches a new position is moving, even if its records are all alike or it has none. */
  sawSplitState(text: string): void {
    if (this.#states.has(text) || this.#states.size >= MOST_REMEMBERED_STATES) return;
    this.#states.add(text);
    this.#movedAtMs = this.#nowMs;
  }

  /** The latest record, if records keep coming and none of them is news. */
  get circling(): Repeat | undefined {
    return this.#nowMs - this.#stirredAtMs < this.#timeoutMs / 2 ? this.#repeat : undefined;
  }

  get isStuck(): boolean {
    return (
      this.#nowMs - this.#movedAtMs >= this.#timeoutMs ||
      this.#nowMs - this.#advancedAtMs >= this.#timeoutMs * TIMEOUTS_FOR_MOVEMENT
    );
  }

  /** Silent for longer than this source has ever needed to bring something. */
  get isQuiet(): boolean {
    const enoughMs = Math.min(Math.max(LEAST_QUIET_MS, 2 * this.#longestPauseMs), this.#timeoutMs / 2);
    return this.#nowMs - this.#stirredAtMs >= enoughMs;
  }

  #stirred(): void {
    this.#longestPauseMs = Math.max(this.#longestPauseMs, this.#nowMs - this.#stirredAtMs);
    this.#stirredAtMs = this.#nowMs;
  }
}
