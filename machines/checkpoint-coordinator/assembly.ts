import { addCounts, type Checkpoint, idsOf, isSameEncoded, type SourceCheckpoint } from '../checkpoint.ts';
import { listSome } from '../failure.ts';
import { present } from '../invariant.ts';
import type { CommitReport, ForwardedAcknowledgement } from '../messages.ts';
import { committedWatermarkOf, finiteOrNull, snapshotOf } from '../watermark.ts';
import { type CheckpointCoordinatorState as State, pendingOf, writingOf } from './protocol.ts';

function assembleSource(context: State, before: SourceCheckpoint, all: ForwardedAcknowledgement[]): SourceCheckpoint {
  const { state, pendingSplits, totalWork } = snapshotOf(pendingOf(context).snapshots, before.name);
  const carried = all.filter(({ sourceName }) => sourceName === before.name);
  const current = carried.filter(({ checkpointId }) => checkpointId === pendingOf(context).id);
  // A reader that got no barrier is down or starting, and counts with what it will restore.
  const readers = [...before.readers];
  for (const { subtaskId, splits, time } of current) {
    readers[subtaskId] = { splits, watermark: finiteOrNull(time.watermark), idle: time.watermark === Infinity };
  }
  const highest = (name: 'maxWatermark' | 'maxTimestamp'): number | null =>
    finiteOrNull(current.reduce((most, { time }) => Math.max(most, time[name]), before[name] ?? -Infinity));
  const doneBefore = context.stored.finished ? 0 : before.work.done;
  return {
    name: before.name,
    enumerator: state,
    pendingSplits,
    readers,
    finishedSplits: carried.flatMap(({ finishedSplits }) => finishedSplits),
    recalledSplits: carried.flatMap(({ subtaskId, recalledSplits }) =>
      recalledSplits.map((split) => ({ subtaskId, split })),
    ),
    events: current.flatMap(({ events }) => events),
    work: { done: carried.reduce((done, { tally }) => done + tally.work, doneBefore), total: totalWork },
    maxWatermark: highest('maxWatermark'),
    maxTimestamp: highest('maxTimestamp'),
  };
}

/** Puts the pending checkpoint together, once every acknowledgement is in. */
export function assemble(context: State): Checkpoint {
  const { stored } = context;
  const { id, snapshots } = pendingOf(context);
  const carried = context.carried.toArray();
  // A reader ends when its last split is recalled, but that split is still to be read.
  const isRecalling = carried.some(({ recalledSplits }) => recalledSplits.length > 0);
  return {
    ...stored,
    id,
    finished: !isRecalling && snapshots.every((snapshot) => snapshot.everyReaderEnded),
    committed: false,
    totals: carried.reduce((totals, { tally }) => addCounts(totals, tally), stored.totals),
    sources: stored.sources.map((source) => assembleSource(context, source, carried)),
    prepared: carried.flatMap(({ prepared }) => prepared),
  };
}

function sourceIsUnchanged(source: SourceCheckpoint, before: SourceCheckpoint): boolean {
  return (
    source.finishedSplits.length === 0 &&
    !source.recalledSplits?.length &&
    source.events.length === 0 &&
    isSameEncoded(source.enumerator, before.enumerator) &&
    source.readers.every(({ splits }, subtaskId) => {
      const held = present(before.readers[subtaskId], 'an epoch keeps its readers').splits;
      return splits.length === held.length && splits.every((split, i) => isSameEncoded(split, held[i]));
    })
  );
}

export function isUnchanged(checkpoint: Checkpoint, before: Checkpoint): boolean {
  return (
    checkpoint.finished === before.finished &&
    checkpoint.watermark === before.watermark &&
    checkpoint.prepared.length === 0 &&
    Object.values(addCounts(checkpoint.totals, before.totals, -1)).every((difference) => difference === 0) &&
    checkpoint.sources.every((source, i) =>
      sourceIsUnchanged(source, present(before.sources[i], 'an epoch keeps its sources')),
    )
  );
}

/** Why a checkpoint that would end the job must not. */
export function unreadWorkIn(context: State): string | undefined {
  const checkpoint = writingOf(context);
  if (!checkpoint.finished) return undefined;
  for (const { name, readers, pendingSplits } of checkpoint.sources) {
    const held = idsOf(readers.flatMap((reader) => reader.splits));
    const ended = `Every reader of source '${name}' has ended, but`;
    if (held.length > 0) {
      return `${ended} they still hold ${listSome(held)}. A reader may end only when snapshotState returns no split.`;
    }
    if (pendingSplits > 0) {
      return `${ended} its enumerator still has ${pendingSplits} pending split(s). Signal no more splits only when none is left.`;
    }
    const { droppedSplits } = snapshotOf(pendingOf(context).snapshots, name);
    if (droppedSplits.length > 0) {
      return `${ended} its enumerator got ${listSome(droppedSplits)} back, and never assigned it again. Keep what addSplitsBack and splitsRecalled are given; if you cut it up, one part must keep its id.`;
    }
  }
  return undefined;
}

/** The report for a commit that an earlier epoch prepared, of which no more than the totals is known. */
export function bareReport(checkpoint: Checkpoint): CommitReport {
  const { id, finished, totals } = checkpoint;
  const watermark = committedWatermarkOf(checkpoint);
  return {
    checkpointId: id,
    finished,
    isRepeat: true,
    totals,
    watermark,
    ticket: 0,
    readers: [],
    progressedEnumerators: [],
  };
}

export function reportFor(context: State, checkpoint: Checkpoint): CommitReport {
  return {
    ...bareReport(checkpoint),
    isRepeat: false,
    ticket: pendingOf(context).ticket,
    readers: context.carried.toArray().map(({ sourceName, subtaskId, attempt, tally, finishedSplits }) => {
      const progressed = tally.read + tally.badRecords + finishedSplits.length > 0;
      return { sourceName, subtaskId, attempt, tally, progressed };
    }),
    progressedEnumerators: checkpoint.sources
      .filter(({ enumerator }, i) => !isSameEncoded(enumerator, context.stored.sources[i]?.enumerator))
      .map(({ name }) => name),
  };
}
