import { initialTransition, type SnapshotFrom, type StateValue, transition } from 'xstate';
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
 * The snapshots of one source's subtasks. It is immutable, in rows, so that a step copies one row and not them all, and
 * a class, so that immer passes it by.
 */
export class Subtasks {
  readonly #machine: SubtaskMachine;
  readonly #rows: readonly (readonly Subtask[])[];

  private constructor(machine: SubtaskMachine, rows: readonly (readonly Subtask[])[]) {
    this.#machine = machine;
    this.#rows = rows;
  }

  static of(machine: SubtaskMachine, firstAttempts: readonly ReaderIdentity[]): Subtasks {
    const all = firstAttempts.map((identity) => initialTransition(machine, identity)[0]);
    const rows = Array.from({ length: Math.ceil(all.length / ROW) }, (_, row) => all.slice(row * ROW, (row + 1) * ROW));
    return new Subtasks(machine, rows);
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
    const [next, actions] = transition(this.#machine, this.get(subtaskId), event);
    for (const { type, params } of actions as { type: string; params: unknown }[]) {
      if (type !== 'xstate.emit') continue;
      for (const effect of (params as { event: Effects<SubtaskEffect> }).event.effects) effects.push(effect);
    }
    const changed = Math.floor(subtaskId / ROW);
    const rows = this.#rows.map((row, index) => (index === changed ? row.with(subtaskId % ROW, next) : row));
    return new Subtasks(this.#machine, rows);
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
