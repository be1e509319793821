import type { JobEvents, RunningJob, Summary } from '../../../actors/contracts/running-job.ts';
import { explain } from './explanation.ts';
import { counted, grouped, recordCounts, timeSpan } from './figures.ts';
import { warn } from './messages.ts';

export function reportEvents(job: RunningJob): void {
  job.on('warning', ({ message }) => warn(message));
  job.on('restart', (restart) => warn(`Restarting ${partOf(restart)}: ${explain(restart.error)}`));
}

export function closingLine(summary: Summary, elapsedMs: number, howToGoOn: string | undefined): string {
  const { status, read, badRecords, restarts } = summary;
  const time = elapsedMs < 10_000 ? `${(elapsedMs / 1000).toFixed(1)}s` : timeSpan(elapsedMs);
  if (status === 'finished' && read + badRecords === 0) return `Finished in ${time}: nothing new to read.`;
  const parts = [recordCounts(summary), `${grouped((1000 * read) / elapsedMs)} records/s`];
  if (restarts > 0) parts.push(counted(restarts, 'restart'));
  if (status === 'finished') return `Finished in ${time}: ${parts.join(', ')}.`;
  return `Stopped after ${time}: ${parts.join(', ')}.${howToGoOn ? ` ${howToGoOn}` : ''}`;
}

function partOf({ scope, subtaskId }: JobEvents['restart']): string {
  return scope === 'reader' ? `reader ${subtaskId}` : `the ${scope}`;
}
