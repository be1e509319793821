import type { Checkpoint, Encoded, EncodedSplit, RecalledSplit, SourceCheckpoint } from '../../machines/checkpoint.ts';
import { FatalError } from '../contracts/errors.ts';

/** Described in docs/checkpoint-format.md. A later version must still read this one. */
const FORMAT = 1;

export interface DatedCheckpoint extends Checkpoint {
  /** ISO 8601. */
  readonly storedAt: string;
  /** Set where the state has been moved away. */
  readonly moved?: Move | undefined;
}

export interface Move {
  /** The new place, in words and without secrets. */
  readonly to: string;
  /** False until the new place is known to have it. */
  readonly hasArrived: boolean;
}

type Check = (value: unknown) => boolean;

const isString: Check = (value) => typeof value === 'string';
const isBoolean: Check = (value) => typeof value === 'boolean';
const isAmount: Check = (value) => typeof value === 'number' && Number.isFinite(value);
const isCount: Check = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const orNull =
  (check: Check): Check =>
  (value) =>
    value === null || check(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);

function shaped<T>(fields: { [Name in keyof T]-?: Check }): Check {
  const checks = Object.entries<Check>(fields);
  return (value) =>
    typeof value === 'object' &&
    value !== null &&
    checks.every(([name, check]) => check((value as Record<string, unknown>)[name]));
}

const encodedFields = { version: isAmount, data: isString, base64: (value: unknown) => (value ?? true) === true };
const isEncoded = shaped<Encoded>(encodedFields);
const isSplitList = listOf(shaped<EncodedSplit>({ id: isString, ...encodedFields }));

const isCheckpoint = shaped<DatedCheckpoint>({
  storedAt: isString,
  moved: (value) => value === undefined || shaped<Move>({ to: isString, hasArrived: isBoolean })(value),
  jobId: isString,
  name: orNull(isString),
  id: isCount,
  finished: isBoolean,
  committed: isBoolean,
  totals: shaped({ read: isCount, written: isCount, badRecords: isCount, lateRecords: isCount }),
  watermark: orNull(isAmount),
  sources: listOf(
    shaped<Omit<SourceCheckpoint, 'recalledSplits'>>({
      name: isString,
      enumerator: orNull(isEncoded),
      pendingSplits: isAmount,
      readers: listOf(shaped({ splits: isSplitList, watermark: orNull(isAmount), idle: isBoolean })),
      finishedSplits: isSplitList,
      events: listOf(shaped({ subtaskId: isCount, event: isEncoded })),
      work: shaped({ done: isAmount, total: orNull(isAmount) }),
      maxWatermark: orNull(isAmount),
      maxTimestamp: orNull(isAmount),
    }),
  ),
  prepared: listOf(shaped({ sink: isString, value: isEncoded })),
});

type StoredSplit = EncodedSplit & { readonly recalled?: true };

/** A recalled split is stored, marked, with the reader that gave it up: a version that knows no recalls reads on there. */
function withRecallsMarked({ recalledSplits = [], ...source }: SourceCheckpoint): SourceCheckpoint {
  if (recalledSplits.length === 0) return source;
  const readers = source.readers.map((reader, id) => {
    const own = recalledSplits.filter(({ subtaskId }) => subtaskId === id);
    return {
      ...reader,
      splits: [...reader.splits, ...own.map(({ split }): StoredSplit => ({ ...split, recalled: true }))],
    };
  });
  return { ...source, readers };
}

function withRecallsApart(source: SourceCheckpoint): SourceCheckpoint {
  const recalledSplits: RecalledSplit[] = [];
  const readers = source.readers.map((reader, subtaskId) => {
    const stored: readonly StoredSplit[] = reader.splits;
    for (const { recalled, ...split } of stored) if (recalled) recalledSplits.push({ subtaskId, split });
    return { ...reader, splits: stored.filter(({ recalled }) => !recalled) };
  });
  return recalledSplits.length > 0 ? { ...source, readers, recalledSplits } : source;
}

export function encodeCheckpoint(checkpoint: Checkpoint & Pick<DatedCheckpoint, 'moved'>, nowMs: number): Uint8Array {
  const sources = checkpoint.sources.map(withRecallsMarked);
  const dated = { format: FORMAT, ...checkpoint, sources, storedAt: new Date(nowMs).toISOString() };
  if (!isCheckpoint(dated)) throw new FatalError('A malformed checkpoint was about to be stored.', { code: 'DEFECT' });
  return new TextEncoder().encode(JSON.stringify(dated));
}

export function decodeCheckpoint(bytes: Uint8Array): DatedCheckpoint {
  let parsed: { format?: unknown } | null = null;
  try {
    parsed = JSON.parse(new TextDecoder().decode(bytes)) as typeof parsed;
  } catch {
    // Refused below, like any other damage.
  }
  const { format, ...checkpoint } = parsed ?? ({} as { format?: unknown });
  if (typeof format === 'number' && format > FORMAT) {
    throw new FatalError(
      `The last checkpoint is in format ${format}, and this version of Headwater reads up to ${FORMAT}. Upgrade Headwater.`,
      { code: 'STATE_TOO_NEW' },
    );
  }
  if (format === FORMAT && isCheckpoint(checkpoint)) {
    const stored = checkpoint as DatedCheckpoint;
    return { ...stored, sources: stored.sources.map(withRecallsApart) };
  }
  throw new FatalError(
    'The last checkpoint is damaged. Restore the state from a backup, or start again with a new state and an empty output.',
    { code: 'STATE_DAMAGED' },
  );
}

export function stateMoved({ to, hasArrived }: Move): FatalError {
  const wayOut = hasArrived ? 'Run the job there, or move the state back.' : 'Repeat the move to complete it.';
  return new FatalError(`This state ${hasArrived ? 'was' : 'is being'} moved to ${to}. ${wayOut}`, {
    code: 'STATE_MOVED',
  });
}

/** Two places that both went on from one checkpoint would each commit what follows it. */
export function decodeResumable(bytes: Uint8Array): DatedCheckpoint {
  const checkpoint = decodeCheckpoint(bytes);
  if (checkpoint.moved) throw stateMoved(checkpoint.moved);
  return checkpoint;
}
