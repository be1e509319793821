import {
  type Actor,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  createActor,
  type EmittedFrom,
  type EventFromLogic,
  type InputFrom,
  type SnapshotFrom,
  type StateValue,
} from 'xstate';
import { jitteredMs } from '../../machines/backoff.ts';
import type { CommonEffect, Effects } from '../../machines/effects.ts';
import type { ActorView } from '../../machines/observations.ts';
import type { Cancel } from './environment.ts';
import type { Runtime } from './runtime.ts';

type EffectOf<Machine extends AnyStateMachine> = EmittedFrom<Machine> extends Effects<infer Effect> ? Effect : never;
type OwnEffect<Machine extends AnyStateMachine> = Exclude<EffectOf<Machine>, CommonEffect<unknown>>;
type TimerStart<Event> = Extract<CommonEffect<Event>, { type: 'timer.start' }>;

export interface DriverOptions<Machine extends AnyStateMachine> {
  readonly address: string;
  readonly input: InputFrom<Machine>;
  readonly perform: (effect: OwnEffect<Machine>) => void;
}

/**
 * Runs one machine, with a mailbox and timers, and carries out its effects in the order in which it emitted them. An
 * effect may call `send`: the machine steps at once, and the new effects queue behind the others.
 */
export class Driver<Machine extends AnyStateMachine> {
  readonly #runtime: Runtime;
  readonly #options: DriverOptions<Machine>;
  readonly #actor: Actor<Machine>;
  readonly #timers = new Map<string, Cancel>();
  readonly #effects: EffectOf<Machine>[] = [];
  #isPerforming = false;
  #isDone = false;

  constructor(runtime: Runtime, machine: Machine, options: DriverOptions<Machine>) {
    this.#runtime = runtime;
    this.#options = options;
    const { address: id, input } = options;
    this.#actor = createActor(machine, { id, input, inspect: runtime.inspect });
    this.#actor.on('*', (emitted) => {
      for (const effect of (emitted as Effects<EffectOf<Machine>>).effects) this.#effects.push(effect);
    });
    this.#actor.subscribe({ error: runtime.onDefect, complete: () => (this.#isDone = true) });
  }

  get snapshot(): SnapshotFrom<Machine> {
    return this.#actor.getSnapshot();
  }

  get isDone(): boolean {
    return this.#isDone;
  }

  view(machine: ActorView['machine']): ActorView {
    return {
      address: this.#options.address,
      machine,
      state: (this.snapshot as AnyMachineSnapshot).value as StateValue,
    };
  }

  start(): void {
    this.#runtime.postOffice.open(this.#options.address, (message) => this.send(message as EventFromLogic<Machine>));
    this.#actor.start();
    this.#performEffects();
  }

  send(event: EventFromLogic<Machine>): void {
    if (this.#isDone || this.#runtime.isHalted) return;
    this.#actor.send(event);
    this.#performEffects();
  }

  #performEffects(): void {
    if (this.#isPerforming) return;
    this.#isPerforming = true;
    try {
      for (let i = 0; i < this.#effects.length && !this.#runtime.isHalted; i++) this.#perform(this.#effects[i]!);
    } catch (error) {
      this.#runtime.onDefect(error);
    }
    this.#effects.length = 0;
    this.#isPerforming = false;
    if (!this.#isDone) return;
    this.#runtime.postOffice.close(this.#options.address);
    for (const cancel of this.#timers.values()) cancel();
  }

  #startTimer({ name, delayMs, hasJitter, event }: TimerStart<EventFromLogic<Machine>>): void {
    const { environment } = this.#runtime;
    const startedMs = environment.elapsedMs();
    const fire = (): void =>
      this.send('waitedMs' in event ? { ...event, waitedMs: environment.elapsedMs() - startedMs } : event);
    this.#timers.get(name)?.();
    this.#timers.set(
      name,
      this.#runtime.setTimer(hasJitter ? jitteredMs(delayMs, environment.random()) : delayMs, fire),
    );
  }

  #perform(emitted: EffectOf<Machine>): void {
    const effect = emitted as CommonEffect<EventFromLogic<Machine>>;
    switch (effect.type) {
      case 'mail':
        return this.#runtime.postOffice.send(this.#options.address, effect);
      case 'proceed':
        return this.send(effect.event);
      case 'timer.start':
        return this.#startTimer(effect);
      case 'timer.cancel':
        return this.#timers.get(effect.name)?.();
      default:
        return this.#options.perform(emitted as OwnEffect<Machine>);
    }
  }
}
