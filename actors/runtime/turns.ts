import type { Environment } from './environment.ts';

const TURN_MS = 4;
/** Also ends a turn where the clock is virtual and stands still. */
const MOST_STEPS_IN_A_TURN = 1000;

/**
 * Shares a thread between its readers, a step each in rotation, and gives the event loop a turn every few milliseconds
 * however many they are: the process may also be serving requests.
 */
export class Turns {
  readonly #environment: Environment;
  #waiting: (() => void)[] = [];
  #turnEndsAtMs: number | undefined;
  #stepsLeft = 0;
  #isAwake = false;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /** Runs the step soon, never at once. */
  schedule(step: () => void): void {
    this.#waiting.push(step);
    if (this.#isAwake) return;
    this.#isAwake = true;
    void Promise.resolve().then(() => this.#run());
  }

  #run(): void {
    if (this.#turnEndsAtMs === undefined) this.#beginTurn();
    while (this.#waiting.length > 0) {
      if (this.#stepsLeft-- <= 0 || this.#environment.elapsedMs() >= this.#turnEndsAtMs!) return;
      this.#waiting.shift()!();
    }
    this.#isAwake = false;
  }

  #beginTurn(): void {
    this.#turnEndsAtMs = this.#environment.elapsedMs() + TURN_MS;
    this.#stepsLeft = MOST_STEPS_IN_A_TURN;
    this.#environment.defer(() => {
      this.#turnEndsAtMs = undefined;
      if (this.#isAwake) this.#run();
    });
  }
}
