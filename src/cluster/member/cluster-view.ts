import { HeadwaterError } from '../../../actors/contracts/errors.ts';
import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import type { Summary } from '../../../actors/contracts/running-job.ts';
import { JobEventEmitter } from '../../../actors/job/job-events.ts';
import { addCounts, type Counts, NO_COUNTS } from '../../../machines/checkpoint.ts';
import type { Ending } from '../../../machines/member/protocol.ts';
import type { Announcement, StatusNotice, Progress } from '../mail/notices.ts';

export function errorFrom({ code, message }: NonNullable<Ending['failure']>): HeadwaterError {
  return new HeadwaterError(message, { code });
}

/** The whole cluster's work as one member sees it, counted from when that member joined. */
export class ClusterView {
  readonly events = new JobEventEmitter();
  #atJoining = NO_COUNTS;
  #progress: Progress = { epoch: 0, checkpointId: 0, totals: NO_COUNTS };
  #lastNotice: StatusNotice | undefined;
  #checkpoints = 0;
  #restarts = 0;

  get epoch(): number {
    return this.#progress.epoch;
  }

  get checkpointId(): number {
    return this.#progress.checkpointId;
  }

  get totals(): Counts {
    return this.#progress.totals;
  }

  get lastNotice(): StatusNotice | undefined {
    return this.#lastNotice;
  }

  joinAt(checkpointId: number, totals: Counts): void {
    this.#atJoining = totals;
    this.#progress = { epoch: 0, checkpointId, totals };
  }

  /** False for the word of a coordinator that has been superseded. */
  advance({ epoch, checkpointId, totals }: Progress): boolean {
    if (epoch < this.epoch) return false;
    const known = checkpointId < this.checkpointId ? this.#progress : { checkpointId, totals };
    this.#progress = { ...known, epoch };
    return true;
  }

  show(notice: StatusNotice | undefined): void {
    this.#lastNotice = notice ?? this.#lastNotice;
  }

  announce(announcement: Announcement): void {
    if (announcement.name === 'checkpoint') this.#checkpoints++;
    if (announcement.name !== 'restart') return this.events.emit(announcement.name, announcement.event as never);
    this.#restarts++;
    this.events.emit('restart', { ...announcement.event, error: errorFrom(announcement.failure) });
  }

  /** The coordinator's death is a restart of the job, though nobody is left to announce it. */
  announceTakeover(): void {
    const failure = { code: 'COORDINATOR_LOST', message: 'The member that coordinated the job stopped answering.' };
    this.announce({ name: 'restart', event: { scope: 'job', subtaskId: undefined }, failure });
  }

  summary(status: Summary['status']): Summary {
    return { status, ...this.#committed(), checkpoints: this.#checkpoints, restarts: this.#restarts };
  }

  /** @param state Where the member's own differs from the job's. */
  status(state: JobStatus['state'] | undefined): JobStatus {
    const { status, baseline = this.#atJoining } = this.#lastNotice ?? {};
    const committed = this.#committed();
    const counts = addCounts(status ?? NO_COUNTS, addCounts(baseline, this.#atJoining, -1));
    return {
      ...{ shareDone: undefined, watermark: -Infinity, lastCheckpoint: undefined, sources: [], members: [] },
      ...status,
      // A coordinator that stops is only handing over.
      state: state ?? (status?.state === 'running' ? 'running' : this.#restarts > 0 ? 'restarting' : 'starting'),
      read: Math.max(counts.read, committed.read),
      written: Math.max(counts.written, committed.written),
      badRecords: Math.max(counts.badRecords, committed.badRecords),
      lateRecords: Math.max(counts.lateRecords, 0),
      committed,
      checkpoints: this.#checkpoints,
      restarts: this.#restarts,
    };
  }

  #committed(): JobStatus['committed'] {
    const { read, written, badRecords } = addCounts(this.#progress.totals, this.#atJoining, -1);
    return { read, written, badRecords };
  }
}
