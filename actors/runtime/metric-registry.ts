import type { MetricValues } from '../../machines/observations.ts';
import { isStrayPromise } from './at-once.ts';
import { messageOf } from '../contracts/errors.ts';
import type { Counter, Metrics } from '../contracts/metrics.ts';

const MOST_NAMES = 200;

/** The metrics of one reader or enumerator. Whatever goes wrong with them earns a warning, never a failure. */
export class MetricRegistry implements Metrics {
  readonly #counters = new Map<string, Counter & { value: number }>();
  readonly #gauges = new Map<string, () => number | undefined>();
  readonly #warn: (message: string) => void;
  readonly #changed: (() => void) | undefined;
  #hasOverflowed = false;

  constructor(warn: (message: string) => void, changed?: () => void) {
    this.#warn = warn;
    this.#changed = changed;
  }

  get hasGauges(): boolean {
    return this.#gauges.size > 0;
  }

  counter(name: string): Counter {
    const known = this.#counters.get(name);
    if (known) return known;
    const changed = this.#changed;
    const counter = {
      value: 0,
      add(amount: number): void {
        if (Number.isFinite(amount)) counter.value += amount;
        changed?.();
      },
    };
    if (this.#hasRoomFor(name)) this.#counters.set(name, counter);
    return counter;
  }

  gauge(name: string, read: () => number | undefined): void {
    if (this.#gauges.has(name) || this.#hasRoomFor(name)) this.#gauges.set(name, read);
    this.#changed?.();
  }

  values(): MetricValues {
    return {
      counters: [...this.#counters].map(([name, { value }]) => [name, value]),
      gauges: [...this.#gauges].flatMap(([name, read]) => {
        try {
          const value = read();
          if (isStrayPromise(value)) throw new Error('It returned a promise, but cannot be async.');
          return Number.isFinite(value) ? [[name, value!] as const] : [];
        } catch (error) {
          this.#gauges.delete(name);
          this.#warn(`The gauge '${name}' threw, and is read no more: ${messageOf(error)}`);
          return [];
        }
      }),
    };
  }

  #hasRoomFor(name: string): boolean {
    if (this.#counters.size + this.#gauges.size < MOST_NAMES) return true;
    if (!this.#hasOverflowed)
      this.#warn(`A connector has over ${MOST_NAMES} metrics; '${name}' and later ones are left out.`);
    this.#hasOverflowed = true;
    return false;
  }
}
