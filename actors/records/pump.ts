import type { SourceReader } from '../contracts/source-reader.ts';
import type { Turns } from '../runtime/turns.ts';
import type { Pipeline } from './pipeline.ts';
import { misuse } from './collector.ts';

export type PumpEvent =
  'input.starved' | 'input.available' | 'input.ended' | 'output.full' | 'output.hasRoom' | 'output.drained';

export interface PumpOwner {
  report(type: PumpEvent): void;
  /** Polls the source reader once, and returns its answer. */
  poll(): unknown;
  elapsedMs(): number;
  isStopped(): boolean;
  failed(error: unknown): void;
}

/** Moves batches from a source reader into its pipeline for as long as the reader's machine lets it. */
export class Pump {
  readonly #reader: SourceReader<unknown, unknown>;
  readonly #pipeline: Pipeline;
  readonly #turns: Turns;
  readonly #owner: PumpOwner;
  #isPolling = false;
  #isScheduled = false;
  #awaited: 'output.hasRoom' | 'output.drained' | undefined;
  #availability: Promise<void> | undefined;
  #times = { elapsedMs: 0, busyMs: 0 };
  #clockedAtMs: number;

  constructor(reader: SourceReader<unknown, unknown>, pipeline: Pipeline, turns: Turns, owner: PumpOwner) {
    this.#reader = reader;
    this.#pipeline = pipeline;
    this.#turns = turns;
    this.#owner = owner;
    this.#clockedAtMs = owner.elapsedMs();
  }

  start(): void {
    this.#clock();
    this.#isPolling = true;
    this.#schedule();
  }

  stop(): void {
    this.#clock();
    this.#isPolling = false;
  }

  drain(): void {
    this.#clock();
    this.#awaited = 'output.drained';
    this.checkOutput();
  }

  checkOutput(): void {
    const awaited = this.#awaited;
    if (!awaited || !(awaited === 'output.drained' ? this.#pipeline.isDrained() : this.#pipeline.hasRoom())) return;
    this.#clock();
    this.#awaited = undefined;
    this.#owner.report(awaited);
  }

  /** The time since the last call, and how much of it went on polling or on waiting for the output. */
  takeTimes(): { elapsedMs: number; busyMs: number } {
    this.#clock();
    const times = this.#times;
    this.#times = { elapsedMs: 0, busyMs: 0 };
    return times;
  }

  #clock(): void {
    const passedMs = this.#owner.elapsedMs() - this.#clockedAtMs;
    this.#clockedAtMs += passedMs;
    this.#times.elapsedMs += passedMs;
    if (this.#isPolling || this.#awaited) this.#times.busyMs += passedMs;
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    this.#turns.schedule(this.#step);
  }

  readonly #step = (): void => {
    this.#isScheduled = false;
    try {
      if (this.#isPolling && !this.#owner.isStopped()) this.#poll();
    } catch (error) {
      this.#owner.failed(error);
    }
  };

  #poll(): void {
    if (!this.#pipeline.hasRoom()) {
      this.#awaited = 'output.hasRoom';
      return this.#owner.report('output.full');
    }
    const status = this.#owner.poll();
    if (status === 'more-available') return this.#schedule();
    if (status === 'end-of-input') return this.#owner.report('input.ended');
    if (status === 'nothing-available') return this.#awaitInput();
    throw misuse(
      `pollNext returned ${String(status)}. It must return 'more-available', 'nothing-available' or 'end-of-input' at once.`,
    );
  }

  #awaitInput(): void {
    const availability = this.#reader.isAvailable();
    if (typeof availability?.then !== 'function') {
      throw misuse('isAvailable must return a promise that resolves when pollNext is worth calling again.');
    }
    this.#owner.report('input.starved');
    // An idle reader is polled after every checkpoint, and callbacks must not pile up on its one promise.
    if (availability === this.#availability) return;
    this.#availability = availability;
    availability.then(
      () => {
        if (this.#availability === availability) this.#availability = undefined;
        this.#owner.report('input.available');
      },
      (error: unknown) => this.#owner.failed(error),
    );
  }
}
