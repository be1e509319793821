import { backoffMs } from '../backoff.ts';
import { fitsLayout, withCommitRecorded, withLayout } from '../checkpoint.ts';
import { ChunkedLog } from '../chunked-log.ts';
import { stepBuilders } from '../effects.ts';
import { type Failure, fatalFailure } from '../failure.ts';
import { present } from '../invariant.ts';
import { toJob, toMonitor, toSourceCoordinator } from '../mail.ts';
import type { SourceAttempt, SourceCoordinatorMessage } from '../messages.ts';
import { jobWatermarkOf, lowestOfOthers } from '../watermark.ts';
import { assemble, bareReport, isUnchanged, reportFor, unreadWorkIn } from './assembly.ts';
import {
  type AnyCheckpointCoordinatorEffect as Effect,
  type CheckpointCoordinatorEvent as Event,
  type CheckpointCoordinatorState as State,
  pendingOf,
  writingOf,
} from './protocol.ts';

/** After this many the job restarts, and the claim of a new epoch settles whether the write landed. */
const MOST_FAILED_WRITES = 6;
const REPEAT_BACKOFF = { delayMs: 25, maxDelayMs: 400 };
/** Timeouts become a failure of the job when there are this many in a row, and they have lasted this long. */
const TIMEOUT_LIMIT = { inARow: 3, lastingMs: 60_000 };

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

function tellSources({ epoch, layout }: State, message: SourceCoordinatorMessage): Effect[] {
  return layout.sourceNames.map((sourceName) => toSourceCoordinator(epoch, sourceName, message));
}

function fail({ epoch }: State, failure: Failure): Effect[] {
  return [toJob(epoch, { type: 'part.failed', part: { kind: 'job' }, failure })];
}

function isSameReader(a: SourceAttempt, b: SourceAttempt): boolean {
  return a.sourceName === b.sourceName && a.subtaskId === b.subtaskId;
}

function markDue(draft: State, why: 'interval' | 'request'): void {
  if (draft.due !== 'request') draft.due = why;
}

export const guards = {
  commitIsUnrecorded: guard('*', ({ stored }) => !stored.committed),
  storedFitsLayout: guard('sinks.opened', ({ stored, layout }) => fitsLayout(stored, layout)),
  nothingIsToCommit: guard('stop', ({ stored }) => stored.committed),
  hasNothingToRead: guard('sinks.cleanedUp', ({ stopping, endsAs }) => stopping || endsAs !== null),
  checkpointIsDue: guard('*', ({ due }) => due !== null),
  isForPendingCheckpoint: guard('source.snapshotted', ({ pending }, { snapshot }) => {
    return snapshot.checkpointId === pending?.id;
  }),
  everyReaderAcknowledged: guard('*', ({ pending, layout }) => {
    return pending?.snapshots.length === layout.sourceNames.length && pending.missingAcknowledgements === 0;
  }),
  timedOutTooOften: guard('checkpoint.timedOut', ({ timeoutsInARow, timeoutMs }) => {
    const timeouts = timeoutsInARow + 1;
    return timeouts >= TIMEOUT_LIMIT.inARow && timeouts * timeoutMs >= TIMEOUT_LIMIT.lastingMs;
  }),
  endsWithUnreadWork: guard('*', (context) => unreadWorkIn(context) !== undefined),
  nothingToStore: guard('*', (context) => {
    const writing = writingOf(context);
    return !pendingOf(context).requested && !writing.finished && isUnchanged(writing, context.stored);
  }),
  mayRepeatWrite: guard('store.failed', ({ failedWrites }, { failure }) => {
    return !failure.fatal && failedWrites + 1 < MOST_FAILED_WRITES;
  }),
  wasLastCheckpoint: guard('sinks.committed', (context) => context.stored.finished || pendingOf(context).halt),
  cleanUpIsDue: guard('sinks.committed', ({ cleanUpIsDue }) => cleanUpIsDue),
  everySourceClosed: guard('*', ({ unclosedSources }) => unclosedSources === 0),
  endedCleanly: guard('*', ({ endedCleanly }) => endedCleanly),
};

const recoveryActions = {
  openSinks: effects('*', () => [{ type: 'sinks.open' }]),
  interruptSinks: effects('stop', () => [{ type: 'sinks.interrupt' }]),
  reportRepeatedCommit: update('sinks.opened', (draft, _, { stored }) => {
    draft.report = bareReport(stored);
  }),
  dealSplitsOut: update(['sinks.opened', 'sinks.committed'], (draft, _, { stored, layout }) => {
    draft.writing = withLayout(withCommitRecorded(stored), layout);
  }),
  startSources: effects('sinks.cleanedUp', ({ epoch, stored }) => [
    { type: 'sources.start', checkpoint: stored },
    toJob(epoch, { type: 'epoch.recovered' }),
  ]),
  countSources: update('sinks.cleanedUp', (draft) => {
    draft.unclosedSources = draft.layout.sourceNames.length;
  }),
};

const schedulingActions = {
  startInterval: effects('*', ({ intervalMs }) => [
    { type: 'timer.start', name: 'interval', delayMs: intervalMs, event: { type: 'interval.elapsed' } },
  ]),
  noteInterval: update('interval.elapsed', (draft) => markDue(draft, 'interval')),
  noteRequest: update('checkpoint.requested', (draft, { ticket }) => {
    markDue(draft, 'request');
    draft.ticket = Math.max(draft.ticket, ticket);
  }),
  noteStop: update('stop', (draft) => {
    markDue(draft, 'request');
    draft.stopping = true;
  }),
  noteSourceEnded: update('source.ended', (draft, { sourceName }) => {
    if (!draft.endedSources.includes(sourceName)) draft.endedSources.push(sourceName);
    if (draft.endedSources.length === draft.layout.sourceNames.length) markDue(draft, 'request');
  }),
};

const alignmentActions = {
  noteSourceWatermark: update('source.advanced', (draft, { sourceName, lowest }) => {
    const known = draft.lowestWatermarks.find((entry) => entry.sourceName === sourceName);
    if (known) known.lowest = lowest;
    else draft.lowestWatermarks.push({ sourceName, lowest });
  }),
  tellGroup: effects('source.advanced', ({ epoch, alignmentGroups, lowestWatermarks }, { sourceName }) => {
    const group = alignmentGroups.find((names) => names.includes(sourceName)) ?? [];
    const lowestOf = (name: string): number =>
      lowestWatermarks.find((entry) => entry.sourceName === name)?.lowest ?? -Infinity;
    return lowestOfOthers(group.map(lowestOf)).flatMap((lowest, i) => {
      const name = present(group[i], 'each source of a group has a watermark');
      return name === sourceName
        ? []
        : [toSourceCoordinator(epoch, name, { type: 'group.advanced', lowestOfOthers: lowest })];
    });
  }),
};

const collectingActions = {
  beginCheckpoint: update('*', (draft) => {
    const { due, stopping: halt, ticket } = draft;
    const id = ++draft.lastBegunId;
    draft.pending = { id, requested: due === 'request', halt, ticket, snapshots: [], missingAcknowledgements: 0 };
    draft.due = null;
  }),
  askSources: effects('*', (context) => {
    const { id, halt } = pendingOf(context);
    return tellSources(context, { type: 'checkpoint.begun', checkpointId: id, halt });
  }),
  startStopwatch: effects('*', () => [{ type: 'stopwatch.start' }]),
  startTimeout: effects('*', ({ timeoutMs }) => [
    { type: 'timer.start', name: 'timeout', delayMs: timeoutMs, event: { type: 'checkpoint.timedOut' } },
  ]),
  cancelTimeout: effects('*', () => [{ type: 'timer.cancel', name: 'timeout' }]),
  recordSnapshot: update('source.snapshotted', (draft, { snapshot }) => {
    const pending = pendingOf(draft);
    pending.snapshots.push(snapshot);
    pending.missingAcknowledgements += snapshot.barriersSent;
  }),
  recordAcknowledgement: update('reader.acknowledged', (draft, { acknowledgement }) => {
    draft.carried = draft.carried.append(acknowledgement);
    if (acknowledgement.checkpointId === draft.pending?.id) draft.pending.missingAcknowledgements--;
  }),
  /** Another is tried at once, so that the healthy readers' work is committed and whoever asked is answered. */
  abortKeepingPrepared: update(['reader.failed', 'checkpoint.timedOut'], (draft) => {
    markDue(draft, pendingOf(draft).requested ? 'request' : 'interval');
    draft.pending = null;
  }),
  announceAbort: effects(['reader.failed', 'checkpoint.timedOut'], (context) =>
    tellSources(context, { type: 'checkpoint.aborted' }),
  ),
  countTimeout: update('checkpoint.timedOut', (draft) => {
    draft.timeoutsInARow++;
  }),
  warnOfTimeout: effects('checkpoint.timedOut', (context) => [
    toMonitor({
      type: 'warning',
      message: `Checkpoint ${pendingOf(context).id} timed out after ${context.timeoutMs} ms. What it prepared goes into the next.`,
    }),
  ]),
  reportTimeouts: effects('checkpoint.timedOut', (context) =>
    fail(context, {
      fatal: false,
      code: 'CHECKPOINT_TIMEOUT',
      message:
        `${context.timeoutsInARow + 1} checkpoints in a row timed out after ${context.timeoutMs} ms each. ` +
        'Look for a sink or a transform that hangs, or raise checkpointTimeout.',
    }),
  ),
  assembleCheckpoint: update('*', (draft, _, before) => {
    draft.writing = assemble(before);
  }),
  advanceWatermark: update('*', (draft, _, before) => {
    const writing = writingOf(before);
    draft.writing = { ...writing, watermark: jobWatermarkOf(writing, pendingOf(before).snapshots) };
  }),
  /** From here on, what was carried is in the checkpoint. */
  sealCheckpoint: update('*', (draft, _, before) => {
    draft.report = reportFor(before, writingOf(before));
    Object.assign(draft, { sealed: before.carried, carried: new ChunkedLog(), timeoutsInARow: 0 });
  }),
  reportUnreadWork: effects('*', (context) =>
    fail(context, fatalFailure('UNREAD_SPLITS', present(unreadWorkIn(context), 'work is left unread'))),
  ),
  announceUnchanged: effects('*', (context) => tellSources(context, { type: 'checkpoint.unchanged' })),
  forgetPending: update('*', (draft) => {
    Object.assign(draft, { pending: null, sealed: new ChunkedLog(), writing: null, report: null });
  }),
};

const storingActions = {
  writeToStore: effects('*', (context) => [
    { type: 'store.write', revision: context.revision + 1, checkpoint: writingOf(context) },
  ]),
  countFailedWrite: update('store.failed', (draft) => {
    draft.failedWrites++;
  }),
  scheduleRepeat: effects('store.failed', ({ failedWrites }) => {
    const delayMs = backoffMs(REPEAT_BACKOFF, failedWrites);
    return [{ type: 'timer.start', name: 'repeat', delayMs, hasJitter: true, event: { type: 'store.repeatIsDue' } }];
  }),
  rememberStored: update('store.written', (draft, _, { writing, revision }) => {
    Object.assign(draft, { stored: writing, revision: revision + 1, writing: null, failedWrites: 0 });
  }),
  announceStored: effects('store.written', ({ epoch, stored, sealed }) =>
    stored.sources.map((source) =>
      toSourceCoordinator(epoch, source.name, {
        type: 'checkpoint.stored',
        checkpointId: stored.id,
        source,
        watermark: stored.watermark ?? -Infinity,
        loads: sealed
          .toArray()
          .flatMap(({ sourceName, subtaskId, load }) => (sourceName === source.name ? { ...load, subtaskId } : [])),
      }),
    ),
  ),
  commit: effects(['sinks.opened', 'store.written'], ({ stored }) => [{ type: 'sinks.commit', checkpoint: stored }]),
  reportCommit: effects('sinks.committed', ({ epoch, report }) => [
    toJob(epoch, { type: 'checkpoint.committed', report: present(report, 'a commit has its report') }),
  ]),
  noteCommitDone: update('*', (draft, _, { stored }) => {
    draft.writing = withCommitRecorded(stored);
  }),
};

const failoverActions = {
  holdFailure: update('reader.failed', (draft, { reader }) => {
    draft.unreleased.push(reader);
  }),
  releaseReaders: effects(['reader.failed', 'store.written'], ({ epoch, unreleased }) =>
    unreleased.map(({ sourceName, subtaskId }) =>
      toSourceCoordinator(epoch, sourceName, { type: 'reader.released', subtaskId }),
    ),
  ),
  dropUnstoredWork: update(['reader.failed', 'store.written'], (draft, _, { unreleased, carried, dead }) => {
    if (unreleased.length === 0) return;
    const isSpared = (reader: SourceAttempt): boolean => !unreleased.some((failed) => isSameReader(failed, reader));
    draft.carried = new ChunkedLog(carried.toArray().filter(isSpared));
    Object.assign(draft, { dead: [...dead.filter(isSpared), ...unreleased], unreleased: [], cleanUpIsDue: true });
  }),
  cleanUpDeadAttempts: effects(['sinks.opened', 'store.written', 'sinks.committed'], ({ dead }) => [
    { type: 'sinks.cleanUp', dead },
  ]),
  noteCleanUp: update('sinks.committed', (draft) => {
    draft.cleanUpIsDue = false;
  }),
  reportFailure: effects(['sinks.failed', 'store.failed'], (context, { failure }) => fail(context, failure)),
};

const endingActions = {
  noteCleanEnd: update(['sinks.cleanedUp', 'store.written'], (draft) => {
    draft.endedCleanly = true;
  }),
  /** A finished checkpoint that an earlier epoch stored says nothing of whether there is new input. */
  reportEnd: effects(['stop', 'sinks.cleanedUp', 'store.written'], ({ epoch, stored, pending, endsAs }) => [
    toJob(epoch, { type: 'epoch.ended', status: endsAs ?? (pending && stored.finished ? 'finished' : 'stopped') }),
  ]),
  closeSources: effects('close', (context) =>
    context.unclosedSources > 0 ? tellSources(context, { type: 'close' }) : [],
  ),
  countClosedSource: update('source.closed', (draft) => {
    draft.unclosedSources--;
  }),
  cleanUpEverything: effects('*', () => [{ type: 'sinks.cleanUp', dead: 'all' }]),
  closeSinks: effects('*', () => [{ type: 'sinks.close' }]),
  reportClosed: effects('sinks.closed', ({ epoch }) => [toJob(epoch, { type: 'epoch.closed' })]),
};

export const actions = {
  ...recoveryActions,
  ...schedulingActions,
  ...alignmentActions,
  ...collectingActions,
  ...storingActions,
  ...failoverActions,
  ...endingActions,
};
