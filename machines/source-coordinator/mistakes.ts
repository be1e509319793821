import { isRegistered, type SourceCoordinatorEvent, type SourceCoordinatorState } from './protocol.ts';
import { findSlot, parallelismOf } from './slots.ts';

const MOST_UNDELIVERED_EVENTS = 10_000;

function whyUnreachable(context: SourceCoordinatorState, subtaskId: number): string | undefined {
  const slot = findSlot(context, subtaskId);
  if (!slot) return `which is unknown: the readers are 0 to ${parallelismOf(context) - 1}`;
  if (isRegistered(slot)) return undefined;
  const why = slot.status === 'down' ? 'is down and not registered' : 'is not registered';
  return `which ${why}. Wait until addReader is called for it`;
}

function whyNotAssignable(context: SourceCoordinatorState, subtaskId: number): string | undefined {
  const slot = findSlot(context, subtaskId);
  if (slot?.status === 'ended') return 'which has ended';
  if (slot?.toldNoMoreSplits) return 'which was told that there are no more splits';
  return whyUnreachable(context, subtaskId);
}

/** What is wrong with a thing that the enumerator just did, in words for its author. */
export function mistakeIn(context: SourceCoordinatorState, event: SourceCoordinatorEvent): string | undefined {
  switch (event.type) {
    case 'enumerator.assigned': {
      const why = whyNotAssignable(context, event.subtaskId);
      if (why) return `assigned split '${event.splits[0]?.id}' to reader ${event.subtaskId}, ${why}`;
      const earlier = new Set<string>();
      for (const { id } of event.splits) {
        if (context.outstanding.has(id) || earlier.has(id)) {
          return `assigned split '${id}' twice: it is already with a reader. Assign it again only after addSplitsBack`;
        }
        earlier.add(id);
      }
      return undefined;
    }
    case 'enumerator.signalledNoMoreSplits': {
      const why = whyUnreachable(context, event.subtaskId);
      return why && `signalled no more splits to reader ${event.subtaskId}, ${why}`;
    }
    case 'enumerator.sentEvent':
      return (findSlot(context, event.subtaskId)?.undelivered.length ?? 0) >= MOST_UNDELIVERED_EVENTS
        ? `sent over ${MOST_UNDELIVERED_EVENTS} events to reader ${event.subtaskId}, which is not registered`
        : undefined;
    default:
      return undefined;
  }
}
