import type { EnumeratorOrder } from '../subtask/protocol.ts';
import { parallelismOf, type SourceCoordinatorState } from './protocol.ts';

const MOST_UNDELIVERED_EVENTS = 10_000;

function whyUnreachable(context: SourceCoordinatorState, subtaskId: number): string | undefined {
  const subtask = context.subtasks.find(subtaskId);
  if (!subtask) return `which is unknown: the readers are 0 to ${parallelismOf(context) - 1}`;
  if (subtask.hasTag('known')) return undefined;
  const why = subtask.hasTag('down') ? 'is down and not registered' : 'is not registered';
  return `which ${why}. Wait until addReader is called for it`;
}

function whyNotAssignable(context: SourceCoordinatorState, subtaskId: number): string | undefined {
  const subtask = context.subtasks.find(subtaskId);
  if (subtask?.hasTag('ended')) return 'which has ended';
  if (subtask?.hasTag('toldNoMore')) return 'which was told that there are no more splits';
  return whyUnreachable(context, subtaskId);
}

/** What is wrong with a thing that the enumerator just did, in words for its author. */
export function mistakeIn(context: SourceCoordinatorState, order: EnumeratorOrder): string | undefined {
  const { subtaskId } = order;
  switch (order.type) {
    case 'enumerator.assigned': {
      const why = whyNotAssignable(context, subtaskId);
      if (why) return `assigned split '${order.splits[0]?.id}' to reader ${subtaskId}, ${why}`;
      const earlier = new Set<string>();
      for (const { id } of order.splits) {
        if (context.outstanding.has(id) || earlier.has(id)) {
          return `assigned split '${id}' twice: it is already with a reader. Assign it again only after addSplitsBack or splitsRecalled`;
        }
        earlier.add(id);
      }
      return undefined;
    }
    case 'enumerator.recalled': {
      const why = whyUnreachable(context, subtaskId);
      return why && `recalled split '${order.splitIds[0]}' from reader ${subtaskId}, ${why}`;
    }
    case 'enumerator.signalledNoMoreSplits': {
      const why = whyUnreachable(context, subtaskId);
      return why && `signalled no more splits to reader ${subtaskId}, ${why}`;
    }
    case 'enumerator.sentEvent': {
      const subtask = context.subtasks.find(subtaskId);
      return subtask && !subtask.hasTag('known') && subtask.context.undelivered.length >= MOST_UNDELIVERED_EVENTS
        ? `sent over ${MOST_UNDELIVERED_EVENTS} events to reader ${subtaskId}, which is not registered`
        : undefined;
    }
  }
}
