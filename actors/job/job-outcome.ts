import { addCounts, type Counts } from '../../machines/checkpoint.ts';
import type { Machines } from '../../machines/index.ts';
import type { JobState, Outcome } from '../../machines/job/protocol.ts';
import type { Part } from '../../machines/messages.ts';
import type { SnapshotFrom } from 'xstate';
import { HeadwaterError, isFatal } from '../contracts/errors.ts';
import type { JobStatus } from '../contracts/job-status.ts';
import { errorOf } from '../runtime/failures.ts';

export function committedInThisRun({ totals, baseline }: JobState): Counts {
  return addCounts(totals, baseline ?? totals, -1);
}

export function stateOf(snapshot: SnapshotFrom<Machines['job']>): JobStatus['state'] {
  const { outcome, stopRequested, restarts } = snapshot.context;
  if (snapshot.status === 'done') return snapshot.value as 'finished' | 'stopped' | 'failed';
  if (outcome || stopRequested) return 'stopping';
  if (snapshot.matches({ running: 'reading' })) return 'running';
  return restarts > 0 ? 'restarting' : 'starting';
}

function nameOf(part: Part): string {
  if (part.kind === 'job') return 'The job';
  const owner = `of source '${part.sourceName}'`;
  return part.kind === 'reader' ? `Reader ${part.subtaskId} ${owner}` : `The enumerator ${owner}`;
}

export function errorFor(outcome: Exclude<Outcome, { status: 'finished' | 'stopped' }>): Error {
  if (outcome.status === 'failed') {
    const error = errorOf(outcome.failure);
    return isFatal(error) ? error : new HeadwaterError(error.message, { cause: error });
  }
  const { part, run, last } = outcome;
  const times = run.count === 1 ? '' : ` ${run.count} times without progress`;
  const latest = last.message === run.first.message ? '' : ` (the last time: ${last.message})`;
  return new HeadwaterError(`${nameOf(part)} failed${times}: ${run.first.message}${latest}`, {
    code: 'RESTART_LIMIT',
    cause: errorOf(run.first),
  });
}
