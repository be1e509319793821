import { backoffMs } from '../backoff.ts';
import type { Checkpoint } from '../checkpoint.ts';
import { stepBuilders } from '../effects.ts';
import { type Failure, fatalFailure } from '../failure.ts';
import { present } from '../invariant.ts';
import { toCheckpointCoordinator, toSourceCoordinator } from '../mail.ts';
import type { Part } from '../messages.ts';
import type { AnyJobEffect as Effect, FailureRun, JobEvent, JobState, RestartScope } from './protocol.ts';

const { update, effects, guard } = stepBuilders<JobState, JobEvent, Effect>();

const JOB: Part = { kind: 'job' };

function keyOf(part: Part): string {
  if (part.kind === 'job') return 'job';
  return part.kind === 'reader' ? `reader:${part.sourceName}/${part.subtaskId}` : `enumerator:${part.sourceName}`;
}

function runWith({ failures }: JobState, part: Part, failure: Failure): FailureRun {
  const run = failure.isIsolated ? undefined : failures[keyOf(part)];
  return { count: (run?.count ?? 0) + 1, first: run?.first ?? failure };
}

function restartDelayMs({ restart, failures }: JobState, part: Part): number {
  return backoffMs(restart, present(failures[keyOf(part)], 'a part that restarts has failed').count);
}

function scopeOf({ failover }: JobState, part: Part): RestartScope {
  return failover === 'job' || (part.kind === 'enumerator' && !part.canReplay) ? 'job' : part.kind;
}

function backoffTimer(part: Part, delayMs: number): Effect {
  return { type: 'timer.start', name: keyOf(part), delayMs, hasJitter: true, event: { type: 'backoff.elapsed', part } };
}

/** Why this job must not resume from the checkpoint. */
function mismatchWith(stored: Checkpoint, { name, sourceNames }: JobState): Failure | undefined {
  if (name !== null && stored.name !== null && name !== stored.name) {
    return fatalFailure(
      'STATE_MISMATCH',
      `The state belongs to the job '${stored.name}', not to '${name}'. Give this job a state of its own, or that name.`,
    );
  }
  const unclaimed = stored.sources.find((source) => !sourceNames.includes(source.name));
  return (
    unclaimed &&
    fatalFailure(
      'STATE_MISMATCH',
      `The state holds a source named '${unclaimed.name}', which this job does not have. ` +
        'Give the source that name again, or start with a new state.',
    )
  );
}

export const guards = {
  stateIsAnotherJobs: guard('state.claimed', (context, { stored }) => mismatchWith(stored, context) !== undefined),
  isFatal: guard('part.failed', (_, { failure }) => failure.fatal),
  restartsAreUsedUp: guard('part.failed', (context, { part, failure }) => {
    return runWith(context, part, failure).count > context.restart.attempts;
  }),
  needsJobRestart: guard('part.failed', (context, { part }) => scopeOf(context, part) === 'job'),
  isNewCommit: guard('checkpoint.committed', ({ committedId }, { report }) => report.checkpointId > committedId),
  stoppedOnlyToRescale: guard('epoch.ended', ({ isRescaling, stopRequested }, { status }) => {
    return status === 'stopped' && isRescaling && !stopRequested;
  }),
  hasFinished: guard('job.released', ({ outcome }) => outcome?.status === 'finished'),
  hasStopped: guard('job.released', ({ outcome }) => outcome?.status === 'stopped'),
  hasOutcome: guard(['job.opened', 'epoch.closed'], ({ outcome }) => outcome !== null),
};

export const actions = {
  openJob: effects('*', () => [{ type: 'job.open' }]),
  rememberSources: update('job.opened', (draft, { sourceNames }) => {
    draft.sourceNames = sourceNames;
  }),
  claimState: effects(['job.opened', 'backoff.elapsed', 'stop'], () => [{ type: 'state.claim' }]),
  enterEpoch: update('state.claimed', (draft, { epoch, stored }) => {
    Object.assign(draft, { epoch, isRescaling: false });
    if (draft.baseline) return;
    Object.assign(draft, {
      baseline: stored.totals,
      baselineId: stored.id,
      totals: stored.totals,
      committedId: stored.id,
    });
  }),
  /** A last checkpoint that this very run stored needs only its commit; one from an earlier run begins a rerun. */
  startEpoch: effects('state.claimed', (context, { epoch, revision, stored }) => {
    const { name, sourceNames, parallelism, baselineId, stopRequested } = context;
    const endsAs = stored.finished && stored.id > baselineId ? 'finished' : stopRequested ? 'stopped' : null;
    return [{ type: 'epoch.start', epoch, revision, stored, layout: { name, sourceNames, parallelism }, endsAs }];
  }),

  noteStop: update('stop', (draft) => {
    draft.stopRequested = true;
  }),
  noteRescale: update('rescale', (draft, { parallelism }) => {
    Object.assign(draft, { parallelism, isRescaling: true });
  }),
  noteTicket: update('checkpoint', (draft, { ticket }) => {
    draft.requestedTicket = ticket;
  }),
  /** Also at the start of each epoch, so that a request outlives a restart. */
  passOnRequests: effects('*', ({ epoch, stopRequested, isRescaling, requestedTicket: ticket, answeredTicket }) => [
    ...(ticket > answeredTicket ? [toCheckpointCoordinator(epoch, { type: 'checkpoint.requested', ticket })] : []),
    ...(stopRequested || isRescaling ? [toCheckpointCoordinator(epoch, { type: 'stop' })] : []),
  ]),

  forgiveWhatProgressed: update('checkpoint.committed', (draft, { report }) => {
    const parts: Part[] = [
      ...report.readers.filter((reader) => reader.progressed).map((reader) => ({ ...reader, kind: 'reader' as const })),
      ...report.progressedEnumerators.map((sourceName) => ({
        kind: 'enumerator' as const,
        sourceName,
        canReplay: true,
      })),
    ];
    if (!report.isRepeat || report.totals.read > draft.totals.read) parts.push(JOB);
    for (const part of parts) delete draft.failures[keyOf(part)];
  }),
  countCommit: update('checkpoint.committed', (draft, { report }) => {
    Object.assign(draft, { totals: report.totals, committedId: report.checkpointId });
    draft.answeredTicket = Math.max(draft.answeredTicket, report.ticket);
    draft.checkpoints++;
  }),
  announceCheckpoint: effects('checkpoint.committed', (_, { report }) => [{ type: 'announce.checkpoint', report }]),

  countFailure: update('part.failed', (draft, { part, failure }) => {
    draft.failures[keyOf(part)] = runWith(draft, part, failure);
    draft.restarts++;
  }),
  announceRestart: effects('part.failed', (context, { part, failure }) => [
    { type: 'announce.restart', scope: scopeOf(context, part), part, failure },
  ]),
  backOffPart: effects('part.failed', (context, { part }) => [backoffTimer(part, restartDelayMs(context, part))]),
  restartPart: effects('backoff.elapsed', ({ epoch }, { part }) => {
    if (part.kind === 'job') return [];
    return [
      toSourceCoordinator(
        epoch,
        part.sourceName,
        part.kind === 'reader' ? { type: 'reader.restart', subtaskId: part.subtaskId } : { type: 'enumerator.restart' },
      ),
    ];
  }),
  /** A part's restart belongs to its epoch: in the next it would deploy a reader that is already running. */
  cancelPartBackoffs: effects('*', ({ waiting }) =>
    Object.keys(waiting).map((name) => ({ type: 'timer.cancel', name })),
  ),
  noteWaitingPart: update('part.failed', (draft, { part }) => {
    draft.waiting[keyOf(part)] = part;
  }),
  forgetWaitingPart: update('backoff.elapsed', (draft, { part }) => {
    delete draft.waiting[keyOf(part)];
  }),
  forgetWaitingParts: update('*', (draft) => {
    draft.waiting = {};
  }),
  /** The last checkpoint can do without a reader, but not without an enumerator. */
  hurryEnumerators: effects(['stop', 'rescale'], ({ waiting }) =>
    Object.values(waiting).flatMap((part) => (part.kind === 'enumerator' ? [backoffTimer(part, 0)] : [])),
  ),
  skipJobBackoff: update(['epoch.ended', 'stop'], (draft) => {
    draft.jobBackoffMs = 0;
  }),
  chooseJobBackoff: update('part.failed', (draft, { part }) => {
    draft.jobBackoffMs = restartDelayMs(draft, part);
  }),
  backOffJob: effects(['part.failed', 'epoch.closed'], ({ jobBackoffMs }) => [backoffTimer(JOB, jobBackoffMs)]),
  cancelJobBackoff: effects('*', () => [{ type: 'timer.cancel', name: keyOf(JOB) }]),

  noteEnd: update('epoch.ended', (draft, { status }) => {
    draft.outcome = { status };
  }),
  noteCancel: update('cancel', (draft) => {
    draft.outcome ??= { status: 'stopped' };
  }),
  noteFailure: update('part.failed', (draft, { failure }) => {
    draft.outcome = { status: 'failed', failure };
  }),
  giveUp: update('part.failed', (draft, { part, failure }) => {
    draft.outcome = { status: 'gaveUp', part, run: runWith(draft, part, failure), last: failure };
  }),
  refuseState: update('state.claimed', (draft, { stored }) => {
    draft.outcome = { status: 'failed', failure: present(mismatchWith(stored, draft), 'a refused state does not fit') };
  }),
  closeEpoch: effects(['part.failed', 'epoch.ended', 'cancel'], ({ epoch }) => [
    toCheckpointCoordinator(epoch, { type: 'close' }),
  ]),
  releaseJob: effects('*', () => [{ type: 'job.release' }]),
  reportEnd: effects('job.released', () => [{ type: 'job.ended' }]),
};
