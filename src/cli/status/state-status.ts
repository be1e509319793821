import { decodeCheckpoint } from '../../../actors/serialization/checkpoint-format.ts';
import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import { type Counts, type EncodedSplit, NO_COUNTS, type SourceCheckpoint } from '../../../machines/checkpoint.ts';
import type { StatePlace } from '../state/state-place.ts';

/** What `status --json` prints. The counts are of all runs. */
export interface StateStatus extends Counts {
  /** Null on a server. */
  readonly directory: string | null;
  readonly name: string | null;
  readonly status: 'running' | 'finished' | 'unfinished' | 'moved';
  readonly movedTo?: string | undefined;
  /** Only in a cluster. */
  readonly members?: readonly MemberStatus[] | undefined;
  readonly checkpoint: { readonly id: number; readonly storedAt: string } | null;
  readonly shareDone: number | null;
  /** The last finite one. */
  readonly watermark: number | null;
  readonly sources: readonly SourceStatus[];
}

export interface SourceStatus {
  readonly name: string;
  readonly pendingSplits: number;
  readonly splits: readonly { readonly id: string; readonly subtaskId: number; readonly state: unknown }[];
}

export interface FilePosition {
  readonly path: string;
  readonly start: number;
  readonly position: number;
  readonly end: number;
  readonly unit: 'byte' | 'row';
}

export async function readStatus(place: StatePlace): Promise<StateStatus> {
  const { latest, isInUse, members } = await place.read();
  const stored = latest && decodeCheckpoint(latest.bytes);
  // Until its last commit is recorded, a job may still have files to put in place.
  const isFinished = stored?.finished === true && stored.committed;
  return {
    directory: place.directory ?? null,
    name: stored?.name ?? null,
    status: stored?.moved ? 'moved' : isInUse ? 'running' : isFinished ? 'finished' : 'unfinished',
    movedTo: stored?.moved?.to,
    members,
    checkpoint: stored && stored.id > 0 ? { id: stored.id, storedAt: stored.storedAt } : null,
    ...(stored?.totals ?? NO_COUNTS),
    shareDone: stored?.finished ? 1 : shareDoneOf(stored?.sources ?? []),
    watermark: stored?.watermark ?? null,
    sources: (stored?.sources ?? []).map(({ name, pendingSplits, recalledSplits = [], readers }) => ({
      name,
      pendingSplits: pendingSplits + recalledSplits.length,
      splits: readers.flatMap(({ splits }, subtaskId) =>
        splits.map((split) => ({ id: split.id, subtaskId, state: stateOf(split) })),
      ),
    })),
  };
}

export function isFilePosition(value: unknown): value is FilePosition {
  const { path, start, position, end } = (value ?? {}) as Partial<FilePosition>;
  return typeof path === 'string' && [start, position, end].every(Number.isSafeInteger);
}

function shareDoneOf(sources: readonly SourceCheckpoint[]): number | null {
  const done = sources.reduce((sum, { work }) => sum + work.done, 0);
  const total = sources.reduce((sum, { work }) => sum + (work.total ?? NaN), 0);
  return total > 0 ? Math.min(1, done / total) : null;
}

/** The job's serializer is not at hand, so only splits that are stored as JSON can be shown. */
function stateOf({ data, base64 }: EncodedSplit): unknown {
  let value: unknown;
  try {
    value = base64 ? null : JSON.parse(data);
  } catch {
    return null;
  }
  if (isFilePosition(value)) {
    const { path, start, position, end } = value;
    return { path, start, position, end, unit: 'group' in value ? 'row' : 'byte' };
  }
  // The default serializer wraps the split.
  return (value as { json?: unknown } | null)?.json ?? value;
}
