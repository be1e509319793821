import { addCounts, type Checkpoint, type Counts } from '../../machines/checkpoint.ts';
import type { CommitReport, Part } from '../../machines/messages.ts';
import type { ActorView, Observation } from '../../machines/observations.ts';
import type { JobPlan } from '../contracts/job-plan.ts';
import type { JobStatus } from '../contracts/job-status.ts';
import { addTallies, NO_TALLY, SourceMonitor } from '../coordinators/source-monitor.ts';

export type Figures = Counts & Pick<JobStatus, 'shareDone' | 'watermark' | 'lastCheckpoint' | 'sources'>;

/** Gathers what `status()` shows. It decides nothing. */
export class Monitor {
  readonly #sources = new Map<string, SourceMonitor>();
  /** Undefined between epochs. */
  #epoch: number | undefined;
  #committedWork = 0;
  #watermark = -Infinity;
  #lastCheckpoint: JobStatus['lastCheckpoint'];

  open({ sources }: JobPlan, parallelism: number): void {
    for (const plan of sources) this.#sources.set(plan.name, new SourceMonitor(plan, parallelism));
  }

  source(name: string): SourceMonitor {
    return this.#sources.get(name)!;
  }

  beginEpoch(epoch: number, stored: Checkpoint, parallelism: number): void {
    this.#epoch = epoch;
    // A finished job that runs again measures only what is new.
    this.#committedWork = stored.finished ? 0 : stored.sources.reduce((done, { work }) => done + work.done, 0);
    if (this.#watermark === -Infinity) this.#watermark = stored.watermark ?? -Infinity;
    for (const source of this.#sources.values()) source.beginEpoch(parallelism);
  }

  endEpoch(): void {
    this.#epoch = undefined;
    for (const source of this.#sources.values()) source.endEpoch();
  }

  observe(observation: Exclude<Observation, { type: 'warning' }>): void {
    if (observation.type === 'checkpoint.measured') {
      const { id, durationMs, bytes } = observation;
      this.#lastCheckpoint = { id, durationMs, bytes };
    } else if (observation.reader.epoch === this.#epoch) {
      this.source(observation.reader.sourceName).measured(observation.reader, observation.figures);
    }
  }

  /** Returns whether the watermark has moved. */
  committed({ readers, watermark, finished, isRepeat }: CommitReport): boolean {
    if (finished && !isRepeat) for (const source of this.#sources.values()) source.finished();
    for (const reader of readers) {
      this.#committedWork += reader.tally.work;
      this.source(reader.sourceName).committed(reader, reader.tally);
    }
    const hasMoved = watermark > this.#watermark;
    if (hasMoved) this.#watermark = watermark;
    return hasMoved;
  }

  failed(part: Part): void {
    if (part.kind !== 'job') this.source(part.sourceName).failed(part.kind === 'reader' ? part.subtaskId : undefined);
  }

  /** Readers and their fetchers. */
  views(): ActorView[] {
    return this.#epoch === undefined ? [] : [...this.#sources.values()].flatMap((source) => source.views());
  }

  figures(committed: Counts, nowMs: number): Figures {
    const sources = [...this.#sources.values()];
    const uncommitted = sources.reduce((sum, source) => addTallies(sum, source.uncommitted()), NO_TALLY);
    const totalWork = sources.reduce((sum, source) => sum + (source.measureEnumerator?.().totalWork ?? NaN), 0);
    const share = (this.#committedWork + uncommitted.work) / totalWork;
    return {
      ...addCounts(committed, uncommitted),
      shareDone: totalWork > 0 ? Math.max(0, Math.min(1, share)) : undefined,
      watermark: this.#watermark,
      lastCheckpoint: this.#lastCheckpoint,
      sources: sources.map((source) => source.status(nowMs)),
    };
  }
}
