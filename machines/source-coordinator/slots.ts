import { ChunkedLog } from '../chunked-log.ts';
import { addresses, type Mail, toReader } from '../mail.ts';
import type { Attempt, ReaderMessage } from '../messages.ts';
import { identityOf, type Slot, type SourceCoordinatorState as State } from './protocol.ts';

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

export function slotOf({ slots }: State, subtaskId: number): Slot {
  return slots[subtaskId]!;
}

export function subtasksWhere({ slots }: State, holds: (slot: Slot) => boolean): number[] {
  return slots.flatMap((slot, subtaskId) => (holds(slot) ? [subtaskId] : []));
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
