import { createActor, type SnapshotFrom, type StateValue } from 'xstate';
import type { Effects } from '../effects.ts';
import { present } from '../invariant.ts';
import { addresses, type Mail, toReader } from '../mail.ts';
import type { ReaderIdentity, ReaderMessage } from '../messages.ts';
import type { ActorView } from '../observations.ts';
import type { subtaskMachine, SubtaskTag } from '../subtask/machine.ts';
import type { SubtaskEffect, SubtaskEvent } from '../subtask/protocol.ts';

export type SubtaskMachine = typeof subtaskMachine;
export type Subtask = SnapshotFrom<SubtaskMachine>;

const ROW = 32;

/**
 * XState's pure `transition`, on one scope that carries nothing out. The function of that name makes a throwaway actor
 * for a scope at every call, which costs as much as the step.
 */
class Stepper {
  readonly #machine: SubtaskMachine;
  readonly #scope: Parameters<SubtaskMachine['transition']>[2];
  #effects: SubtaskEffect[] = [];

  constructor(machine: SubtaskMachine, anyAttempt: ReaderIdentity) {
    const self = createActor(machine, { input: anyAttempt });
    const ignore = (): void => undefined;
    this.#machine = machine;
    this.#scope = {
      ...{ self, id: self.id, sessionId: self.sessionId, system: self.system },
      ...{ logger: ignore, defer: ignore, emit: ignore, stopChild: ignore },
      actionExecutor: ({ type, params }) => {
        if (type !== 'xstate.emit') return;
        for (const effect of (params as { event: Effects<SubtaskEffect> }).event.effects) this.#effects.push(effect);
      },
    };
  }

  first(identity: ReaderIdentity): Subtask {
    return this.#machine.getInitialSnapshot(this.#scope, identity);
  }

  next(subtask: Subtask, event: SubtaskEvent, effects: SubtaskEffect[]): Subtask {
    this.#effects = effects;
    return this.#machine.transition(subtask, event, this.#scope);
  }
}

/**
 * The snapshots of one source's subtasks. It is immutable, in rows, so that a step copies one row and not them all, and
 * a class, so that immer passes it by.
 */
export class Subtasks {
  readonly #stepper: Stepper;
  readonly #rows: readonly (readonly Subtask[])[];

  private constructor(stepper: Stepper, rows: readonly (readonly Subtask[])[]) {
    this.#stepper = stepper;
    this.#rows = rows;
  }

  static of(machine: SubtaskMachine, firstAttempts: readonly ReaderIdentity[]): Subtasks {
    const stepper = new Stepper(machine, present(firstAttempts[0], 'a job has a reader'));
    const all = firstAttempts.map((identity) => stepper.first(identity));
    const rows = Array.from({ length: Math.ceil(all.length / ROW) }, (_, row) => all.slice(row * ROW, (row + 1) * ROW));
    return new Subtasks(stepper, rows);
  }

  /** For an id that an enumerator gave, which may be anything. */
  find(subtaskId: number): Subtask | undefined {
    return this.#rows[Math.floor(subtaskId / ROW)]?.[subtaskId % ROW];
  }

  get(subtaskId: number): Subtask {
    return present(this.find(subtaskId), 'a message is about a subtask that the source has');
  }

  all(): Subtask[] {
    return this.#rows.flat();
  }

  that(tag: SubtaskTag): Subtask[] {
    return this.all().filter((subtask) => subtask.hasTag(tag));
  }

  haveAllEnded(): boolean {
    return this.#rows.every((row) => row.every((subtask) => subtask.hasTag('ended')));
  }

  /** Adds what the subtask emits to `effects`. */
  step(subtaskId: number, event: SubtaskEvent, effects: SubtaskEffect[]): Subtasks {
    const next = this.#stepper.next(this.get(subtaskId), event, effects);
    const changed = Math.floor(subtaskId / ROW);
    const rows = this.#rows.map((row, index) => (index === changed ? row.with(subtaskId % ROW, next) : row));
    return new Subtasks(this.#stepper, rows);
  }

  views(): ActorView[] {
    return this.all().map(({ context, value }) => {
      return { address: addresses.subtask(context.identity), machine: 'subtask', state: value };
    });
  }

  toJSON(): StateValue[] {
    return this.all().map(({ value }) => value);
  }
}

export function tell({ context }: Subtask, message: ReaderMessage): Mail {
  return toReader(context.identity, message);
}
