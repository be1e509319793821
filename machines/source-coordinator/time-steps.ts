import { stepBuilders } from '../effects.ts';
import { toCheckpointCoordinator } from '../mail.ts';
import { lowestOfOthers } from '../watermark.ts';
import { splitsOwedBy } from './assignment-log.ts';
import type {
  AnySourceCoordinatorEffect as Effect,
  SourceCoordinatorEvent as Event,
  SourceCoordinatorState as State,
} from './protocol.ts';
import { slotOf, slotsOf, subtasksWhere, tell } from './slots.ts';

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

interface AlignmentNews {
  readonly toReaders: readonly { readonly subtaskId: number; readonly lowest: number }[];
  readonly toGroup: number | undefined;
}

function alignmentNewsOf(context: State): AlignmentNews {
  const { alignment, lowestOfOtherSources, reportedLowest } = context;
  const slots = slotsOf(context);
  const toReaders = lowestOfOthers(slots.map((slot) => slot.lowest)).flatMap((ofOtherReaders, subtaskId) => {
    const { status, toldLowest } = slots[subtaskId]!;
    const lowest = Math.min(ofOtherReaders, lowestOfOtherSources);
    return status === 'running' && lowest !== toldLowest ? [{ subtaskId, lowest }] : [];
  });
  const own = slots.reduce((least, slot) => Math.min(least, slot.lowest), Infinity);
  return { toReaders, toGroup: alignment === 'in-group' && own !== reportedLowest ? own : undefined };
}

function tellRunningReaders(context: State, hasBacklog: boolean, rewind: boolean): Effect[] {
  return subtasksWhere(context, (slot) => slot.status === 'running').map((subtaskId) =>
    tell(context, subtaskId, { type: 'backlog.changed', hasBacklog, rewind }),
  );
}

export const timeGuards = {
  alignmentIsStale: guard('*', (context) => {
    if (context.alignment === 'none') return false;
    const { toReaders, toGroup } = alignmentNewsOf(context);
    return toReaders.length > 0 || toGroup !== undefined;
  }),
};

export const timeActions = {
  noteBacklog: update('enumerator.backlogChanged', (draft, { hasBacklog }) => {
    draft.hasBacklog = hasBacklog;
  }),
  announceBacklog: effects('*', (context) => tellRunningReaders(context, context.hasBacklog, false)),
  /** Ahead of the splits themselves, whose records would otherwise be late for the reader that takes them over. */
  rewindReaders: effects('reader.released', (context, { subtaskId }) =>
    splitsOwedBy(context.log, subtaskId).length > 0 ? tellRunningReaders(context, true, true) : [],
  ),
  noteReturnedBacklog: update('reader.released', (draft, { subtaskId }, { log }) => {
    draft.hasBacklog ||= splitsOwedBy(log, subtaskId).length > 0;
  }),

  noteReaderWatermark: update('reader.advanced', (draft, { subtaskId, lowest }) => {
    const slot = slotOf(draft, subtaskId);
    if (slot.status === 'running') slot.lowest = lowest;
  }),
  noteGroupWatermark: update('group.advanced', (draft, event) => {
    draft.lowestOfOtherSources = event.lowestOfOthers;
  }),
  announceAlignment: effects('*', (context) => {
    const { epoch, sourceName } = context;
    const { toReaders, toGroup } = alignmentNewsOf(context);
    return [
      ...toReaders.map(({ subtaskId, lowest }) =>
        tell(context, subtaskId, { type: 'group.advanced', lowestOfOthers: lowest }),
      ),
      ...(toGroup === undefined
        ? []
        : [toCheckpointCoordinator(epoch, { type: 'source.advanced', sourceName, lowest: toGroup })]),
    ];
  }),
  noteAlignmentAnnounced: update('*', (draft, _, before) => {
    const { toReaders, toGroup } = alignmentNewsOf(before);
    for (const { subtaskId, lowest } of toReaders) slotOf(draft, subtaskId).toldLowest = lowest;
    draft.reportedLowest = toGroup ?? draft.reportedLowest;
  }),
};
