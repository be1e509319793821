import { ChunkedLog } from '../chunked-log.ts';
import { addresses, type Mail, toReader } from '../mail.ts';
import type { Attempt, ReaderMessage } from '../messages.ts';
import { identityOf, type Slot, type SourceCoordinatorState as State } from './protocol.ts';

const ROW = 32;

export function freshSlot(attempt: number, status: 'starting' | 'down'): Slot {
  return {
    attempt,
    status,
    host: '',
    openRequests: 0,
    toldNoMoreSplits: false,
    failure: null,
    awaited: null,
    undelivered: new ChunkedLog(),
    // An alignment group waits for a reader to start, but not for one to restart.
    lowest: status === 'starting' ? -Infinity : Infinity,
    toldLowest: -Infinity,
  };
}

export function inRows(slots: readonly Slot[]): Slot[][] {
  return Array.from({ length: Math.ceil(slots.length / ROW) }, (_, row) => slots.slice(row * ROW, (row + 1) * ROW));
}

export function slotsOf({ slotRows }: State): readonly Slot[] {
  return slotRows.length === 1 ? slotRows[0]! : slotRows.flat();
}

export function parallelismOf({ stored }: State): number {
  return stored.readers.length;
}

/** For an id that an enumerator gave, which may be anything. */
export function findSlot({ slotRows }: State, subtaskId: number): Slot | undefined {
  return slotRows[Math.floor(subtaskId / ROW)]?.[subtaskId % ROW];
}

export function slotOf(context: State, subtaskId: number): Slot {
  return findSlot(context, subtaskId)!;
}

export function subtasksWhere(context: State, holds: (slot: Slot) => boolean): number[] {
  return slotsOf(context).flatMap((slot, subtaskId) => (holds(slot) ? [subtaskId] : []));
}

export function haveAllEnded({ slotRows }: State): boolean {
  return slotRows.every((row) => row.every((slot) => slot.status === 'ended'));
}

export function currentAttempt(context: State, subtaskId: number): Attempt {
  return { subtaskId, attempt: slotOf(context, subtaskId).attempt };
}

export function addressOf(context: State, subtaskId: number): string {
  return addresses.reader(identityOf(context, currentAttempt(context, subtaskId)));
}

export function tell(context: State, subtaskId: number, message: ReaderMessage): Mail {
  return toReader(identityOf(context, currentAttempt(context, subtaskId)), message);
}
