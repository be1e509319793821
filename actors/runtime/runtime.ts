import type { InspectionEvent, Observer } from 'xstate';
import { machines as standardMachines, type Machines } from '../../machines/index.ts';
import type { Mail } from '../../machines/mail.ts';
import { HeadwaterError } from '../contracts/errors.ts';
import { type Cancel, type Environment, systemEnvironment } from './environment.ts';
import { PostOffice } from './post-office.ts';
import { Turns } from './turns.ts';

export type Inspect = Observer<InspectionEvent> | ((event: InspectionEvent) => void);

export interface RuntimeOptions {
  readonly environment?: Environment;
  readonly machines?: Machines;
  readonly inspect?: Inspect | undefined;
  readonly forward?: (from: string, mail: Mail) => void;
  /** A machine or an actor threw: a fault of ours, which no restart within this runtime can be trusted to mend. */
  readonly onDefect: (error: unknown) => void;
}

/** What the actors of one job on one thread share. */
export class Runtime {
  readonly environment: Environment;
  readonly machines: Machines;
  readonly inspect: Inspect | undefined;
  readonly postOffice: PostOffice;
  readonly turns: Turns;
  readonly onDefect: (error: unknown) => void;
  readonly #timers = new Set<Cancel>();
  #isHalted = false;

  constructor(options: RuntimeOptions) {
    this.environment = options.environment ?? systemEnvironment();
    this.machines = options.machines ?? standardMachines;
    this.inspect = options.inspect;
    this.postOffice = new PostOffice(this.environment, options.forward);
    this.turns = new Turns(this.environment);
    this.onDefect = options.onDefect;
  }

  get isHalted(): boolean {
    return this.#isHalted;
  }

  setTimer(delayMs: number, callback: () => void): Cancel {
    if (this.#isHalted) return () => undefined;
    const cancel = this.environment.setTimer(delayMs, () => {
      this.#timers.delete(cancel);
      callback();
    });
    this.#timers.add(cancel);
    return () => {
      if (this.#timers.delete(cancel)) cancel();
    };
  }

  /** Rejects, naming `what`, if the work takes too long. The work itself goes on, unheeded. */
  withDeadline<T>(what: string, limitMs: number, work: () => T | Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const cancel = this.setTimer(limitMs, () =>
        reject(new HeadwaterError(`${what} did not end within ${limitMs} ms.`, { code: 'TIMED_OUT' })),
      );
      void (async () => work())().then(resolve, reject).finally(cancel);
    });
  }

  /** From now on no actor takes another step, as if the process had died. */
  halt(): void {
    this.#isHalted = true;
    this.postOffice.closeAll();
    for (const cancel of this.#timers) cancel();
    this.#timers.clear();
  }
}
