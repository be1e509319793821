import { addCounts, NO_COUNTS } from '../../machines/checkpoint.ts';
import type { Attempt, Tally } from '../../machines/messages.ts';
import type { ActorView, MetricValues, ReaderFigures } from '../../machines/observations.ts';
import { SplitCodec } from '../serialization/codec.ts';
import type { SourcePlan } from '../contracts/job-plan.ts';
import type { ReaderStatus, SourceStatus } from '../contracts/job-status.ts';

export const NO_TALLY: Tally = { ...NO_COUNTS, work: 0 };

export function addTallies(a: Tally, b: Tally, sign: 1 | -1 = 1): Tally {
  return { ...addCounts(a, b, sign), work: a.work + sign * b.work };
}

export interface EnumeratorFigures {
  readonly totalWork: number | null;
  readonly pendingSplits: number | undefined;
  readonly metrics: MetricValues;
}

interface Subtask {
  /** Word from an earlier attempt than this is stale. */
  attempt: number;
  figures: ReaderFigures | undefined;
  /** Of this attempt. */
  committed: Tally;
  /** Those of `figures`, decoded when they are first asked for. */
  splits?: ReaderStatus['splits'] | undefined;
  isDown: boolean;
  restarts: number;
}

function newSubtask(): Subtask {
  return { attempt: 0, figures: undefined, committed: NO_TALLY, isDown: false, restarts: 0 };
}

function sumInto(sums: Map<string, number>, values: Iterable<readonly [string, number]>): void {
  for (const [name, value] of values) sums.set(name, (sums.get(name) ?? 0) + value);
}

/** Follows one source and its readers through a run, for `status()`. */
export class SourceMonitor {
  /** Of the epoch's coordinator, which is always in this process. */
  measureEnumerator: (() => EnumeratorFigures) | undefined;
  readonly #name: string;
  readonly #splits: SplitCodec;
  #subtasks: Subtask[];
  /** Counters of attempts that have ended. */
  readonly #pastCounters = new Map<string, number>();
  #committed = NO_TALLY;
  #failures = 0;
  /** Of every reader, once the epoch is over: their last figures are from the middle of a checkpoint. */
  #lastState: 'ended' | 'stopped' | undefined;

  constructor({ name, source }: SourcePlan, parallelism: number) {
    this.#name = name;
    this.#splits = new SplitCodec(name, source);
    this.#subtasks = Array.from({ length: parallelism }, newSubtask);
  }

  beginEpoch(parallelism: number): void {
    sumInto(this.#pastCounters, this.measureEnumerator?.().metrics.counters ?? []);
    this.measureEnumerator = undefined;
    this.#lastState = undefined;
    for (const subtask of this.#subtasks) this.#beginAttempt(subtask, 0);
    this.#subtasks = Array.from({ length: parallelism }, (_, subtaskId) => this.#subtasks[subtaskId] ?? newSubtask());
  }

  measured({ subtaskId, attempt }: Attempt, figures: ReaderFigures): void {
    const subtask = this.#subtasks[subtaskId]!;
    if (attempt === subtask.attempt) Object.assign(subtask, { figures, splits: undefined, isDown: false });
  }

  committed({ subtaskId, attempt }: Attempt, tally: Tally): void {
    const subtask = this.#subtasks[subtaskId]!;
    this.#committed = addTallies(this.#committed, tally);
    if (attempt === subtask.attempt) subtask.committed = addTallies(subtask.committed, tally);
  }

  /** @param subtaskId Left out for the enumerator. */
  failed(subtaskId: number | undefined): void {
    this.#failures++;
    const subtask = this.#subtasks[subtaskId ?? -1];
    if (!subtask) return;
    this.#beginAttempt(subtask, subtask.attempt + 1);
    subtask.isDown = true;
    subtask.restarts++;
  }

  /** What the readers have not committed is lost, since their epoch is over. */
  endEpoch(): void {
    for (const subtask of this.#subtasks) subtask.committed = subtask.figures?.tally ?? NO_TALLY;
    this.#lastState ??= 'stopped';
  }

  finished(): void {
    this.#lastState = 'ended';
  }

  uncommitted(): Tally {
    return this.#subtasks.reduce((sum, { figures, committed }) => {
      const { tally = NO_TALLY } = figures ?? {};
      // The figures may be older than the commit.
      const isAhead = tally.read + tally.badRecords > committed.read + committed.badRecords;
      return isAhead ? addTallies(sum, addTallies(tally, committed, -1)) : sum;
    }, NO_TALLY);
  }

  views(): ActorView[] {
    return this.#subtasks.flatMap(({ figures }) => figures?.actors ?? []);
  }

  status(nowMs: number): SourceStatus {
    const enumerator = this.measureEnumerator?.();
    const figures = this.#subtasks.flatMap((subtask) => subtask.figures ?? []);
    const { read, badRecords, lateRecords } = addTallies(this.#committed, this.uncommitted());
    const sums = new Map(this.#pastCounters);
    for (const { metrics } of enumerator ? [...figures, enumerator] : figures)
      sumInto(sums, [...metrics.counters, ...metrics.gauges]);
    const { bytesIn, errors = 0, pendingRecords, ...metrics } = Object.fromEntries(sums);
    const lags = figures.flatMap(({ eventTimeLagMs }) => eventTimeLagMs ?? []);
    const active = figures.filter(({ splits }) => splits.some(({ isIdle }) => !isIdle));
    const watermark = Math.min(...(active.length > 0 ? active : figures).map((reader) => reader.watermark));
    return {
      name: this.#name,
      recordsIn: read,
      bytesIn,
      errors: errors + badRecords + this.#failures,
      lateRecords,
      pendingRecords,
      unassignedSplits: enumerator?.pendingSplits,
      idleMs: figures.length > 0 ? Math.max(0, nowMs - Math.max(...figures.map((reader) => reader.lastRecordAtMs))) : 0,
      eventTimeLagMs: lags.length > 0 ? Math.max(...lags) : undefined,
      watermarkLagMs: Number.isFinite(watermark) ? nowMs - watermark : undefined,
      metrics,
      readers: this.#subtasks.map((subtask, subtaskId) => this.#readerStatus(subtask, subtaskId)),
    };
  }

  #readerStatus(subtask: Subtask, subtaskId: number): ReaderStatus {
    const { figures, isDown, restarts } = subtask;
    const splits = (subtask.splits ??= (figures?.splits ?? []).map(({ split, watermark, isIdle, isPaused }) => {
      return { id: split.id, position: this.#decode(split), watermark, idle: isIdle, paused: isPaused };
    }));
    const state = this.#lastState ?? (isDown ? 'restarting' : (figures?.activity ?? 'starting'));
    return { subtaskId, host: figures?.host, state, restarts, watermark: figures?.watermark ?? -Infinity, splits };
  }

  #decode(split: ReaderFigures['splits'][number]['split']): unknown {
    try {
      return this.#splits.decode([split])[0];
    } catch {
      // It fails the job where it matters, at a restore; looking at the job should not.
      return undefined;
    }
  }

  #beginAttempt(subtask: Subtask, attempt: number): void {
    sumInto(this.#pastCounters, subtask.figures?.metrics.counters ?? []);
    Object.assign(subtask, { attempt, figures: undefined, splits: undefined, committed: NO_TALLY, isDown: false });
  }
}
