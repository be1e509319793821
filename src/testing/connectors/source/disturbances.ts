import { PlannedCrash } from '../fault.ts';
import type { History } from './history.ts';

/** What a disturbance can do to the job that is running. */
export interface Process {
  checkpoint(): Promise<unknown>;
  /** Ends it with no last checkpoint. The trial then starts another. */
  kill(): void;
}

/** Stands before one reader's `pollNext`. Either method may throw, which crashes the reader. */
export interface Gate {
  /** Pending while the reader must not be polled. */
  readonly closed: Promise<void> | undefined;
  beforePoll(): void;
  afterPoll(emitted: number, hasEnded: boolean): void;
}

/** What one trial does to the source. Each member that is left out does nothing. */
export interface Disturbance {
  readonly budget?: number;
  readonly hidesReplay?: boolean;
  /** Whether the readers' splits are to be recalled with the checkpoint that begins. */
  readonly takeRecall?: () => boolean;
  gateFor?(process: Process): Gate;
  afterAssignment?(splitIds: readonly string[]): void;
  afterEnumeratorStep?(method: string, history: History): void;
}

/** What follows each checkpoint. */
type Sequel = 'nothing' | 'reader-dies' | 'reader-emits-and-dies' | 'process-dies';

/** Holds its readers still once `stride` records have passed, takes a checkpoint just there, and then strikes. */
class CheckpointGate implements Gate {
  closed: Promise<void> | undefined;
  readonly #process: Process;
  readonly #stride: number;
  readonly #takePoint: () => Strike | undefined;
  #emitted = 0;
  #armed: Strike | undefined;

  constructor(process: Process, stride: number, takePoint: () => Strike | undefined) {
    this.#process = process;
    this.#stride = stride;
    this.#takePoint = takePoint;
  }

  beforePoll(): void {
    if (this.#armed?.losesWork === false) this.#strike(this.#armed);
  }

  afterPoll(emitted: number, hasEnded: boolean): void {
    if (this.#armed) return emitted > 0 || hasEnded ? this.#strike(this.#armed) : undefined;
    this.#emitted += emitted;
    if (this.#emitted < this.#stride) return;
    this.#emitted = 0;
    const strike = this.#takePoint();
    if (!strike) return;
    const open = (): void => {
      this.closed = undefined;
      this.#armed = strike;
    };
    // A job that fails says so through its own promise.
    this.closed = this.#process.checkpoint().then(open, open);
  }

  #strike({ victim }: Strike): void {
    this.#armed = undefined;
    if (victim === 'reader') throw new PlannedCrash();
    if (victim === 'nobody') return;
    this.closed = new Promise(() => undefined);
    this.#process.kill();
  }
}

interface Strike {
  readonly victim: 'nobody' | 'reader' | 'process';
  /** It waits for one more poll that emits. */
  readonly losesWork: boolean;
}

function strikeOf(sequel: Sequel, point: number): Strike {
  if (sequel === 'nothing') return { victim: 'nobody', losesWork: false };
  if (sequel === 'process-dies') return { victim: 'process', losesWork: point % 2 === 0 };
  return { victim: 'reader', losesWork: sequel === 'reader-emits-and-dies' };
}

/** A checkpoint after every poll that emits, or at about `points` places if there are more records than that. */
export function checkpointsThen(sequel: Sequel, records: number, points: number): Disturbance {
  const stride = Math.max(1, Math.ceil(records / points));
  let taken = 0;
  // Bounded, so that a source which never gets past its resume point still comes to an end.
  const takePoint = (): Strike | undefined => (++taken <= 2 * points ? strikeOf(sequel, taken) : undefined);
  const shared = new WeakMap<Process, Gate>();
  return {
    budget: stride,
    gateFor(process) {
      const gate = shared.get(process) ?? new CheckpointGate(process, stride, takePoint);
      if (sequel === 'process-dies') shared.set(process, gate);
      return gate;
    },
  };
}

/** A reader dies as it is given a split, before any checkpoint can hold that, and this `times` for each split. */
export function deathsOnAssignment(times: number, splits: number, points: number): Disturbance {
  const stride = Math.max(1, Math.ceil(splits / points));
  const deathsOwed = new Map<string, number>();
  let deaths = 0;
  return {
    afterAssignment(splitIds) {
      for (const id of splitIds) if (!deathsOwed.has(id)) deathsOwed.set(id, deathsOwed.size % stride ? 0 : times);
      const owing = splitIds.filter((id) => deathsOwed.get(id)! > 0);
      if (owing.length === 0 || ++deaths > 2 * times * points) return;
      for (const id of owing) deathsOwed.set(id, deathsOwed.get(id)! - 1);
      throw new PlannedCrash();
    },
  };
}

export function recalls(points: number): Disturbance {
  let taken = 0;
  return { takeRecall: () => ++taken <= points };
}

/** About how many different steps an enumerator takes for each split. */
const STEPS_FOR_A_SPLIT = 6;

/** The enumerator dies at the end of each step that it has not taken before at this stage, so each life gets further. */
export function enumeratorDeaths(splits: number, points: number): Disturbance {
  const stride = Math.max(1, Math.ceil((splits * STEPS_FOR_A_SPLIT) / points));
  const [methods, steps] = [new Set<string>(), new Set<string>()];
  let deaths = 0;
  return {
    afterEnumeratorStep(method, { assignedIds, finishedIds }) {
      const step = `${method} ${assignedIds.size} ${finishedIds.size}`;
      if (deaths >= 2 * points || steps.has(step)) return;
      steps.add(step);
      if (methods.has(method) && steps.size % stride !== 0) return;
      methods.add(method);
      deaths++;
      throw new PlannedCrash();
    },
  };
}
