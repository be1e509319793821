import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import { counted, grouped, percentage, timeSpan } from './figures.ts';

const MAX_SAMPLES = 40;

interface Sample extends Pick<JobStatus, 'read' | 'shareDone'> {
  readonly atMs: number;
}

/** Works out speed and time left from the last few seconds, so that what earlier runs did does not count. */
export class ProgressMeter {
  #samples: Sample[] = [];

  /** Takes a sample, and describes the job as it is now. */
  measure(atMs: number, status: Pick<JobStatus, 'state' | 'read' | 'badRecords' | 'shareDone'>): string {
    const { state, read, badRecords, shareDone } = status;
    // A restart takes back what was not committed.
    const earlier = this.#samples.filter((sample) => sample.read <= read);
    this.#samples = [...earlier.slice(1 - MAX_SAMPLES), { atMs, read, shareDone }];
    const parts = [
      shareDone !== undefined && percentage(shareDone),
      counted(read, 'record'),
      badRecords > 0 && `${grouped(badRecords)} bad`,
      ...(state === 'running' ? [this.#speed(), this.#timeLeft()] : [state]),
    ];
    return parts.filter(Boolean).join('  ');
  }

  #speed(): string | undefined {
    const [first, last] = [this.#samples[0]!, this.#samples.at(-1)!];
    if (last.atMs <= first.atMs) return undefined;
    return `${grouped((1000 * (last.read - first.read)) / (last.atMs - first.atMs))} records/s`;
  }

  #timeLeft(): string | undefined {
    const first = this.#samples.find(({ shareDone }) => shareDone !== undefined);
    const { shareDone, atMs } = this.#samples.at(-1)!;
    if (first?.shareDone === undefined || shareDone === undefined || shareDone <= first.shareDone) return undefined;
    return `${timeSpan(((1 - shareDone) * (atMs - first.atMs)) / (shareDone - first.shareDone))} left`;
  }
}
