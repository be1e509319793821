import { toError } from '../../../actors/runtime/failures.ts';
import type { Cancel } from '../../../actors/runtime/environment.ts';

interface Task {
  readonly atMs: number;
  readonly run: () => void;
}

/** A virtual clock. Tasks run one at a time, by time and then in the order in which they were scheduled. */
export class Scheduler {
  nowMs = 0;
  steps = 0;
  /** Sorted with the next task last. There are few, so inserting costs less than a heap would. */
  readonly #tasks: Task[] = [];

  at(atMs: number, run: () => void): Cancel {
    const task: Task = { atMs, run };
    let index = this.#tasks.length;
    while (index > 0 && this.#tasks[index - 1]!.atMs <= atMs) index--;
    this.#tasks.splice(index, 0, task);
    return () => {
      const place = this.#tasks.indexOf(task);
      if (place >= 0) this.#tasks.splice(place, 1);
    };
  }

  after(delayMs: number, run: () => void): Cancel {
    return this.at(this.nowMs + delayMs, run);
  }

  /**
   * Runs tasks for as long as `goOn` says so and there are any; false means that there were none. Each task has a turn
   * of the real event loop to itself, so all the promises that it settles have run before the next.
   */
  runWhile(goOn: (nextAtMs: number) => boolean): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const step = (): void => {
        try {
          if (!goOn(this.#tasks.at(-1)?.atMs ?? Infinity)) return resolve(true);
          const task = this.#tasks.pop();
          if (!task) return resolve(false);
          this.nowMs = task.atMs;
          this.steps++;
          task.run();
          setImmediate(step);
        } catch (error) {
          reject(toError(error));
        }
      };
      setImmediate(step);
    });
  }
}
