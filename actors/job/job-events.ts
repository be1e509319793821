import mitt, { type Emitter } from 'mitt';
import { messageOf } from '../contracts/errors.ts';
import type { JobEvents } from '../contracts/running-job.ts';

type Name = keyof JobEvents;
type Listener<N extends Name> = (event: JobEvents[N]) => unknown;

const MOST_REMEMBERED_WARNINGS = 1000;

// The package's types describe its CommonJS build, in which the function is a property.
const createEmitter = mitt as unknown as () => Emitter<JobEvents>;

/** A running job's events. A listener that throws or rejects earns a warning, and harms neither the job nor others. */
export class JobEventEmitter {
  readonly #emitter = createEmitter();
  readonly #warnedOf = new Set<string>();
  readonly #shields = new Map<Name, WeakMap<object, (event: never) => void>>();

  on<N extends Name>(name: N, listener: Listener<N>): void {
    this.#emitter.on(name, this.#shield(name, listener));
  }

  off<N extends Name>(name: N, listener: Listener<N>): void {
    this.#emitter.off(name, this.#shield(name, listener));
  }

  emit<N extends Name>(name: N, event: JobEvents[N]): void {
    this.#emitter.emit(name, event);
  }

  /** For what every writer may say. */
  warnOnce(message: string): void {
    if (this.#warnedOf.has(message)) return;
    if (this.#warnedOf.size < MOST_REMEMBERED_WARNINGS) this.#warnedOf.add(message);
    this.emit('warning', { message });
  }

  #shield<N extends Name>(name: N, listener: Listener<N>): (event: JobEvents[N]) => void {
    const shields = this.#shields.get(name) ?? new WeakMap<object, (event: never) => void>();
    this.#shields.set(name, shields);
    if (!shields.has(listener)) {
      shields.set(listener, (event: JobEvents[N]) => {
        new Promise((resolve) => resolve(listener(event))).catch((error: unknown) => {
          if (name !== 'warning') this.emit('warning', { message: `A '${name}' listener threw: ${messageOf(error)}` });
        });
      });
    }
    return shields.get(listener) as (event: JobEvents[N]) => void;
  }
}
