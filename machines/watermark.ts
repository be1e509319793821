import type { Checkpoint, SourceCheckpoint } from './checkpoint.ts';
import { present } from './invariant.ts';
import type { SourceSnapshot } from './messages.ts';

export function finiteOrNull(time: number): number | null {
  return Number.isFinite(time) ? time : null;
}

/** What sinks and listeners are told once the checkpoint is stored. */
export function committedWatermarkOf({ finished, watermark }: Checkpoint): number {
  return finished ? Infinity : (watermark ?? -Infinity);
}

export function snapshotOf(snapshots: readonly SourceSnapshot[], name: string): SourceSnapshot {
  const snapshot = snapshots.find(({ sourceName }) => sourceName === name);
  return present(snapshot, 'a checkpoint has a snapshot of every enumerator');
}

/** Where the source holds the job's watermark; `Infinity` if it does not. */
function holdOf(source: SourceCheckpoint, { pendingSplits, upcoming }: SourceSnapshot): number {
  const { readers, recalledSplits, maxWatermark } = source;
  if (pendingSplits > 0 || recalledSplits?.length || upcoming === 'earlier') return -Infinity;
  const least = readers.reduce(
    (low, { idle, watermark }) => (idle ? low : Math.min(low, watermark ?? -Infinity)),
    Infinity,
  );
  return least === Infinity && upcoming === 'later' ? (maxWatermark ?? -Infinity) : least;
}

/**
 * The least of the active readers, never less than the checkpoint's own. With no active reader it is the highest that
 * any split has had, which does not depend on the order in which they went idle or finished.
 */
export function jobWatermarkOf(checkpoint: Checkpoint, snapshots: readonly SourceSnapshot[]): number | null {
  const { sources, watermark } = checkpoint;
  const holds = sources.map((source) => holdOf(source, snapshotOf(snapshots, source.name)));
  const least = Math.min(...holds);
  const reached = least === Infinity ? Math.max(...sources.map((source) => source.maxWatermark ?? -Infinity)) : least;
  return finiteOrNull(Math.max(reached, watermark ?? -Infinity));
}

/**
 * For each member of an alignment group, the lowest watermark of the rest. A member that does not hear its own echo can
 * go on for as long as it is the lowest, without waiting for any mail.
 */
export function lowestOfOthers(watermarks: readonly number[]): number[] {
  let [lowest, second] = [Infinity, Infinity];
  for (const watermark of watermarks) {
    second = Math.min(second, Math.max(lowest, watermark));
    lowest = Math.min(lowest, watermark);
  }
  return watermarks.map((own) => (own === lowest ? second : lowest));
}
