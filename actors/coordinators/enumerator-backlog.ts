import type { SourceCoordinatorEvent } from '../../machines/source-coordinator/protocol.ts';
import type { SplitEnumerator } from '../contracts/split-enumerator.ts';

/** Whether splits are still to come that may hold earlier records than those that are being read. */
export function hasBacklog(enumerator: SplitEnumerator<never, unknown>): boolean {
  return (enumerator.pendingSplits?.() ?? 0) > 0 || enumerator.upcomingSplitTimes?.() === 'earlier';
}

/**
 * Adds to what an enumerator did in one step whether it is left with a backlog. Each reader's last assignment carries
 * the word, since a reader may emit as soon as it has the split, before any later mail.
 */
export function withBacklog(
  events: readonly SourceCoordinatorEvent[],
  hasBacklog: boolean,
  hadBacklog: boolean,
): SourceCoordinatorEvent[] {
  const lastAssignments = new Map<number, SourceCoordinatorEvent>();
  for (const event of events) if (event.type === 'enumerator.assigned') lastAssignments.set(event.subtaskId, event);
  const marked = events.map((event) =>
    event.type === 'enumerator.assigned' && lastAssignments.get(event.subtaskId) === event
      ? { ...event, hasBacklog }
      : event,
  );
  return hasBacklog === hadBacklog ? marked : [...marked, { type: 'enumerator.backlogChanged', hasBacklog }];
}
