import { toError } from '../../../actors/runtime/failures.ts';
import type { Cancel, Environment } from '../../../actors/runtime/environment.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { Random } from './random.ts';
import type { Scheduler } from './scheduler.ts';

export interface ProcessOptions {
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly onDelivery?: (from: string, mail: Mail) => void;
}

/** The environment of one simulated process, which can die, freeze, and have its mail held up or lost. */
export class SimulatedProcess implements Environment {
  /** Mail to and from these addresses is lost. */
  readonly cutOff = new Set<string>();
  readonly #options: ProcessOptions;
  /** When each pair's latest mail arrives; the next must not come before it. */
  readonly #arrivalsMs = new Map<string, number>();
  #nextMailDelayMs = 0;
  #isDead = false;
  /** Set while the process is frozen. */
  #overdue: (() => void)[] | undefined;

  constructor(options: ProcessOptions) {
    this.#options = options;
  }

  now(): number {
    return Math.floor(this.#options.scheduler.nowMs);
  }

  elapsedMs(): number {
    return this.#options.scheduler.nowMs;
  }

  randomId(): string {
    return this.#options.random.between(0, 2 ** 31).toString(16);
  }

  random(): number {
    return this.#options.random.fraction();
  }

  setTimer(delayMs: number, callback: () => void): Cancel {
    let isCancelled = false;
    const cancel = this.#at(this.elapsedMs() + delayMs, () => isCancelled || callback());
    return () => {
      isCancelled = true;
      cancel();
    };
  }

  defer(callback: () => void): void {
    this.#at(this.elapsedMs() + this.#options.random.fraction() / 4, callback);
  }

  deliver(from: string, mail: Mail, handOver: () => void): void {
    if (this.cutOff.has(from) || this.cutOff.has(mail.to)) return;
    const pair = `${from}>${mail.to}`;
    const atMs = Math.max(this.#arrivalsMs.get(pair) ?? 0, this.elapsedMs() + this.latencyMs() + this.#nextMailDelayMs);
    this.#nextMailDelayMs = 0;
    this.#arrivalsMs.set(pair, atMs);
    this.#at(atMs, () => {
      this.#options.onDelivery?.(from, mail);
      handOver();
    });
  }

  /** Mostly short, and now and then long enough for much else to overtake it. */
  latencyMs(): number {
    const { random } = this.#options;
    return random.fraction() * (random.chance(0.15) ? 6 : 1);
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.setTimer(delayMs, resolve));
  }

  /**
   * A call to something outside the process. It takes effect even if the process dies or freezes meanwhile; only the
   * answer is then lost or late.
   */
  callOut<T>(effect: () => T, delayMs = this.latencyMs()): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#options.scheduler.after(delayMs, () => {
        try {
          const result = effect();
          this.setTimer(this.latencyMs(), () => resolve(result));
        } catch (error) {
          this.setTimer(this.latencyMs(), () => reject(toError(error)));
        }
      });
    });
  }

  /** Holds up the next mail, and so all that follows it between the same pair. */
  delayNextMail(delayMs: number): void {
    this.#nextMailDelayMs = delayMs;
  }

  get isFrozen(): boolean {
    return this.#overdue !== undefined;
  }

  die(): void {
    this.#isDead = true;
  }

  freeze(): void {
    this.#overdue = [];
  }

  wake(): void {
    const next = this.#overdue?.shift();
    if (!next) return void (this.#overdue = undefined);
    next();
    this.#options.scheduler.after(0, () => this.wake());
  }

  #at(atMs: number, run: () => void): Cancel {
    return this.#options.scheduler.at(atMs, () => {
      if (this.#overdue) this.#overdue.push(run);
      else if (!this.#isDead) run();
    });
  }
}
