import { stepBuilders } from '../effects.ts';
import { present } from '../invariant.ts';
import { toCheckpointCoordinator } from '../mail.ts';
import { lowestOfOthers } from '../watermark.ts';
import type {
  Alignment,
  AnySourceCoordinatorEffect as Effect,
  SourceCoordinatorEvent as Event,
  SourceCoordinatorInput,
  SourceCoordinatorState as State,
} from './protocol.ts';
import { tell } from './subtasks.ts';

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

export function openAlignment({ alignment, stored }: SourceCoordinatorInput): Alignment | null {
  if (alignment === 'none') return null;
  const isInGroup = alignment === 'in-group';
  return {
    isInGroup,
    readers: stored.readers.map(() => ({ lowest: -Infinity, toldLowest: -Infinity })),
    lowestOfOtherSources: isInGroup ? -Infinity : Infinity,
    reportedLowest: -Infinity,
  };
}

function alignmentOf({ alignment }: State): Alignment {
  return present(alignment, 'an aligned source keeps its watermarks');
}

function readerIn(context: State, subtaskId: number): Alignment['readers'][number] {
  return present(alignmentOf(context).readers[subtaskId], 'every reader of an aligned source has a watermark');
}

interface AlignmentNews {
  readonly toReaders: readonly { readonly subtaskId: number; readonly lowest: number }[];
  readonly toGroup: number | undefined;
}

function alignmentNewsOf(context: State): AlignmentNews {
  const { subtasks } = context;
  const { readers, isInGroup, lowestOfOtherSources, reportedLowest } = alignmentOf(context);
  const holds = readers.map(({ lowest }, subtaskId) => (subtasks.get(subtaskId).hasTag('ended') ? Infinity : lowest));
  const toReaders = lowestOfOthers(holds).flatMap((ofOtherReaders, subtaskId) => {
    const lowest = Math.min(ofOtherReaders, lowestOfOtherSources);
    const isNews = lowest !== readerIn(context, subtaskId).toldLowest && subtasks.get(subtaskId).hasTag('running');
    return isNews ? [{ subtaskId, lowest }] : [];
  });
  const own = holds.reduce((least, lowest) => Math.min(least, lowest), Infinity);
  return { toReaders, toGroup: isInGroup && own !== reportedLowest ? own : undefined };
}

function tellRunningReaders({ subtasks, hasBacklog }: State, rewind: boolean): Effect[] {
  return subtasks.that('running').map((subtask) => tell(subtask, { type: 'backlog.changed', hasBacklog, rewind }));
}

export const timeGuards = {
  isAligned: guard('*', ({ alignment }) => alignment !== null),
  alignmentIsStale: guard('*', (context) => {
    const { toReaders, toGroup } = alignmentNewsOf(context);
    return toReaders.length > 0 || toGroup !== undefined;
  }),
};

export const timeActions = {
  noteBacklog: update('enumerator.backlogChanged', (draft, { hasBacklog }) => {
    draft.hasBacklog = hasBacklog;
  }),
  announceBacklog: effects('enumerator.backlogChanged', (context) => tellRunningReaders(context, false)),
  noteReturnedBacklog: update('splits.returning', (draft) => {
    draft.hasBacklog = true;
  }),
  /** Ahead of the splits themselves, whose records would otherwise be late for the reader that takes them over. */
  rewindReaders: effects('splits.returning', (context) => tellRunningReaders(context, true)),

  noteReaderWatermark: update('reader.advanced', (draft, { subtaskId, lowest }) => {
    readerIn(draft, subtaskId).lowest = lowest;
  }),
  /** A group waits for a reader to start, but not for one to restart. */
  stopWaitingForReader: update('reader.released', (draft, { subtaskId }) => {
    Object.assign(readerIn(draft, subtaskId), { lowest: Infinity, toldLowest: -Infinity });
  }),
  noteGroupWatermark: update('group.advanced', (draft, event) => {
    alignmentOf(draft).lowestOfOtherSources = event.lowestOfOthers;
  }),
  announceAlignment: effects('*', (context) => {
    const { epoch, sourceName, subtasks } = context;
    const { toReaders, toGroup } = alignmentNewsOf(context);
    return [
      ...toReaders.map(({ subtaskId, lowest }) =>
        tell(subtasks.get(subtaskId), { type: 'group.advanced', lowestOfOthers: lowest }),
      ),
      ...(toGroup === undefined
        ? []
        : [toCheckpointCoordinator(epoch, { type: 'source.advanced', sourceName, lowest: toGroup })]),
    ];
  }),
  noteAlignmentAnnounced: update('*', (draft, _, before) => {
    const { toReaders, toGroup } = alignmentNewsOf(before);
    for (const { subtaskId, lowest } of toReaders) readerIn(draft, subtaskId).toldLowest = lowest;
    if (toGroup !== undefined) alignmentOf(draft).reportedLowest = toGroup;
  }),
};
