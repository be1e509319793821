import { idsOf } from '../checkpoint.ts';
import { ChunkedLog } from '../chunked-log.ts';
import { stepBuilders } from '../effects.ts';
import { fatalFailure } from '../failure.ts';
import { addresses, type Mail, toCheckpointCoordinator, toJob, toMonitor } from '../mail.ts';
import { splitsOwedBy } from './assignment-log.ts';
import { mistakeIn } from './mistakes.ts';
import {
  type AnySourceCoordinatorEffect as Effect,
  type EnumeratorCall,
  identityOf,
  isRegistered,
  type SourceCoordinatorEvent as Event,
  type SourceCoordinatorState as State,
} from './protocol.ts';
import {
  addressOf,
  currentAttempt,
  findSlot,
  freshSlot,
  haveAllEnded,
  slotOf,
  slotsOf,
  subtasksWhere,
  tell,
} from './slots.ts';

/** Longer than a reader's own limit on closing, so this ends only the wait for a thread that is stuck. */
const CLOSE_TIMEOUT_MS = 35_000;

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

const call = (what: EnumeratorCall): Effect => ({ type: 'enumerator.call', call: what });
const proceed = (event: Event): Effect => ({ type: 'proceed', event });

function deploy(context: State, subtaskId: number): Effect {
  const identity = identityOf(context, currentAttempt(context, subtaskId));
  return { type: 'reader.deploy', identity, splits: context.stored.readers[subtaskId]!.splits };
}

function restore({ stored, isRerun, log }: State, replay: boolean): Effect {
  return { type: 'enumerator.restore', state: stored.enumerator, isRerun, log: replay ? log.toArray() : null };
}

function announceFinished({ stored }: State): Effect[] {
  return stored.finishedSplits.length > 0 ? [proceed({ type: 'splits.finished', splits: stored.finishedSplits })] : [];
}

function reportMistake({ epoch, sourceName }: State, mistake: string): Effect[] {
  const failure = fatalFailure('ENUMERATOR_MISTAKE', `The enumerator of source '${sourceName}' ${mistake}.`);
  return [toJob(epoch, { type: 'part.failed', part: { kind: 'enumerator', sourceName, canReplay: false }, failure })];
}

export const guards = {
  isFromDeadAttempt: guard('*', (context, event) => {
    if (!('attempt' in event)) return false;
    const slot = slotOf(context, event.subtaskId);
    return slot.attempt !== event.attempt || slot.status === 'failed';
  }),
  /** A request that crossed "no more splits" in the mail is already answered. */
  wasToldNoMoreSplits: guard('*', (context, event) => {
    return 'subtaskId' in event && slotOf(context, event.subtaskId).toldNoMoreSplits;
  }),
  isMistake: guard('*', (context, event) => mistakeIn(context, event) !== undefined),
  recipientIsUnknown: guard('enumerator.sentEvent', (context, { subtaskId }) => !findSlot(context, subtaskId)),
  recipientIsRegistered: guard('enumerator.sentEvent', (context, event) =>
    isRegistered(slotOf(context, event.subtaskId)),
  ),
  everyReaderClosed: guard('*', ({ unclosed }) => unclosed.size === 0),
};

const startActions = {
  restoreEnumerator: effects('*', (context) => [restore(context, false)]),
  handOverCheckpoint: effects('*', (context) => [
    ...announceFinished(context),
    ...context.stored.events.map((saved) => proceed({ type: 'event.restored', ...saved })),
  ]),
  beginFirstAttempts: update('*', (draft, _, before) => {
    draft.unclosed = before.unclosed.with(slotsOf(before).map((_slot, subtaskId) => addressOf(before, subtaskId)));
  }),
  deployReaders: effects('*', (context) => slotsOf(context).map((_, subtaskId) => deploy(context, subtaskId))),
  startEnumerator: effects('*', () => [call({ method: 'start' })]),

  registerReader: update('reader.registered', (draft, { subtaskId, host }) => {
    Object.assign(slotOf(draft, subtaskId), { status: 'running', host });
  }),
  /** A reader that joins a stopping job is not admitted, since nothing that it read would be committed. */
  admitReader: effects('reader.registered', (context, { subtaskId }) => [
    ...(context.halting
      ? []
      : [
          tell(context, subtaskId, {
            type: 'reader.admitted',
            watermark: context.watermark,
            hasBacklog: context.hasBacklog,
          }),
        ]),
    ...slotOf(context, subtaskId)
      .undelivered.toArray()
      .map((event) => tell(context, subtaskId, { type: 'enumerator.sentEvent', event })),
    call({ method: 'addReader', subtaskId }),
  ]),
  forgetUndelivered: update('reader.registered', (draft, { subtaskId }) => {
    slotOf(draft, subtaskId).undelivered = new ChunkedLog();
  }),
};

const assignmentActions = {
  openRequest: update('reader.requestedSplit', (draft, { subtaskId }) => {
    slotOf(draft, subtaskId).openRequests++;
  }),
  passRequest: effects('reader.requestedSplit', (context, { subtaskId }) => [
    call({ method: 'handleSplitRequest', subtaskId, host: slotOf(context, subtaskId).host }),
  ]),
  logAssignment: update('enumerator.assigned', (draft, { subtaskId, splits }) => {
    const slot = slotOf(draft, subtaskId);
    slot.openRequests = Math.max(0, slot.openRequests - splits.length);
    draft.log = draft.log.append({ type: 'assigned', subtaskId, splits });
    draft.outstanding = draft.outstanding.with(idsOf(splits));
    draft.returned = draft.returned.without(idsOf(splits));
  }),
  sendSplits: effects('enumerator.assigned', (context, { subtaskId, splits, hasBacklog }) => [
    tell(context, subtaskId, { type: 'splits.assigned', splits, hasBacklog }),
  ]),
  noteNoMoreSplits: update('enumerator.signalledNoMoreSplits', (draft, { subtaskId }) => {
    Object.assign(slotOf(draft, subtaskId), { toldNoMoreSplits: true, openRequests: 0 });
  }),
  sendNoMoreSplits: effects('enumerator.signalledNoMoreSplits', (context, { subtaskId }) => [
    tell(context, subtaskId, { type: 'splits.exhausted' }),
  ]),
  noteEnd: update('reader.ended', (draft, { subtaskId }) => {
    Object.assign(slotOf(draft, subtaskId), { status: 'ended', openRequests: 0, lowest: Infinity });
  }),
  reportEndOfAll: effects('*', (context) => {
    const { epoch, sourceName } = context;
    return haveAllEnded(context) ? [toCheckpointCoordinator(epoch, { type: 'source.ended', sourceName })] : [];
  }),
  logNote: update('enumerator.recorded', (draft, { note }) => {
    draft.log = draft.log.append({ type: 'note', note });
  }),
  reportMistake: effects('*', (context, event) => reportMistake(context, mistakeIn(context, event)!)),
  reportEarlyAssignment: effects('*', (context) =>
    reportMistake(context, 'assigned splits, or signalled their end, before start() was called'),
  ),
};

const sourceEventActions = {
  logEvent: update('*', (draft, sent) => {
    if ('event' in sent) draft.log = draft.log.append({ type: 'event', subtaskId: sent.subtaskId, event: sent.event });
  }),
  passEvent: effects('*', (_, sent) =>
    'event' in sent ? [call({ method: 'handleSourceEvent', subtaskId: sent.subtaskId, event: sent.event })] : [],
  ),
  saveEventCrossingTheCut: update('reader.sentEvent', (draft, { subtaskId, event }) => {
    const { awaited } = slotOf(draft, subtaskId);
    if (awaited) awaited.events = awaited.events.append({ subtaskId, event });
  }),
  sendEvent: effects('enumerator.sentEvent', (context, { subtaskId, event }) => [
    tell(context, subtaskId, { type: 'enumerator.sentEvent', event }),
  ]),
  holdEvent: update('enumerator.sentEvent', (draft, { subtaskId, event }) => {
    const slot = slotOf(draft, subtaskId);
    slot.undelivered = slot.undelivered.append(event);
  }),
  /** Not a mistake: a saved event may be from a reader that a lower parallelism no longer has. */
  warnOfUnknownRecipient: effects('enumerator.sentEvent', ({ sourceName }, { subtaskId }) => [
    toMonitor({
      type: 'warning',
      message: `Source '${sourceName}' has no reader ${subtaskId}, so its enumerator's event was dropped.`,
    }),
  ]),
};

const checkpointActions = {
  requestCheckpoint: effects('*', ({ epoch }) => [
    toCheckpointCoordinator(epoch, { type: 'checkpoint.requested', ticket: 0 }),
  ]),
  holdBarrier: update('checkpoint.begun', (draft, { checkpointId, halt }) => {
    draft.barrier = { checkpointId, halt };
    draft.halting ||= halt;
  }),
  snapshotEnumerator: effects('*', ({ barrier }) =>
    barrier ? [call({ method: 'snapshotState', checkpointId: barrier.checkpointId })] : [],
  ),
  sendBarriers: effects('enumerator.snapshotted', (context, { snapshot }) => {
    const { epoch, sourceName } = context;
    const barrier = context.barrier!;
    const registered = subtasksWhere(context, isRegistered);
    const everyReaderEnded = haveAllEnded(context);
    const droppedSplits = everyReaderEnded ? context.returned.toJSON() : [];
    const facts = {
      checkpointId: barrier.checkpointId,
      sourceName,
      barriersSent: registered.length,
      everyReaderEnded,
      droppedSplits,
    };
    return [
      toCheckpointCoordinator(epoch, { type: 'source.snapshotted', snapshot: { ...snapshot, ...facts } }),
      ...registered.map((subtaskId) => tell(context, subtaskId, { type: 'checkpoint.barrier', ...barrier })),
    ];
  }),
  markLog: update('*', (draft) => {
    const { checkpointId } = draft.barrier!;
    draft.mark = draft.log.length;
    draft.barrier = null;
    for (const slot of slotsOf(draft))
      if (isRegistered(slot)) slot.awaited = { checkpointId, events: new ChunkedLog() };
  }),
  forwardAcknowledgement: effects('reader.acknowledged', (context, { subtaskId, attempt, acknowledgement }) => {
    const { awaited } = slotOf(context, subtaskId);
    const events = awaited?.checkpointId === acknowledgement.checkpointId ? awaited.events.toArray() : [];
    const forwarded = { ...acknowledgement, sourceName: context.sourceName, subtaskId, attempt, events };
    return [toCheckpointCoordinator(context.epoch, { type: 'reader.acknowledged', acknowledgement: forwarded })];
  }),
  stopAwaiting: update('reader.acknowledged', (draft, { subtaskId, acknowledgement }) => {
    const slot = slotOf(draft, subtaskId);
    if (slot.awaited?.checkpointId === acknowledgement.checkpointId) slot.awaited = null;
  }),
  forgetCheckpoint: update('*', (draft) => {
    draft.barrier = null;
    for (const slot of slotsOf(draft)) slot.awaited = null;
  }),
  trimLogToMark: update('*', (draft) => {
    draft.log = draft.log.from(draft.mark);
    draft.mark = 0;
  }),
  rememberStored: update('checkpoint.stored', (draft, { source, watermark }) => {
    draft.stored = source;
    draft.watermark = watermark;
    draft.isRerun = false;
  }),
  announceFinished: effects('*', announceFinished),
  notifyCheckpointComplete: effects('checkpoint.stored', (context, { checkpointId, watermark }) => [
    call({ method: 'notifyCheckpointComplete', checkpointId }),
    ...subtasksWhere(context, isRegistered).map((subtaskId) =>
      tell(context, subtaskId, { type: 'checkpoint.stored', checkpointId, watermark }),
    ),
  ]),
  logFinished: update('splits.finished', (draft, { splits }) => {
    draft.log = draft.log.append({ type: 'finished', splits });
    // A reader may hold a new split under the id of one that it finished.
    const held = idsOf(draft.stored.readers.flatMap((reader) => reader.splits));
    draft.outstanding = draft.outstanding.without(idsOf(splits)).with(held);
  }),
  notifySplitsFinished: effects('splits.finished', (_, { splits }) => [
    call({ method: 'notifySplitsFinished', splits }),
  ]),
};

const failoverActions = {
  fenceAttempt: update('reader.failed', (draft, { subtaskId, failure }) => {
    Object.assign(slotOf(draft, subtaskId), { status: 'failed', failure });
  }),
  askForRelease: effects('reader.failed', ({ epoch, sourceName }, { subtaskId, attempt }) => [
    toCheckpointCoordinator(epoch, { type: 'reader.failed', reader: { sourceName, subtaskId, attempt } }),
  ]),
  /** At once, or a failure of the store in the meantime would restart a job that cannot succeed. */
  reportIfFatal: effects('reader.failed', ({ epoch, sourceName }, { subtaskId, failure }) =>
    failure.fatal
      ? [toJob(epoch, { type: 'part.failed', part: { kind: 'reader', sourceName, subtaskId }, failure })]
      : [],
  ),
  reportReaderFailure: effects('reader.released', (context, { subtaskId }) => [
    toJob(context.epoch, {
      type: 'part.failed',
      part: { kind: 'reader', sourceName: context.sourceName, subtaskId },
      failure: slotOf(context, subtaskId).failure!,
    }),
  ]),
  giveSplitsBack: effects('reader.released', ({ log }, { subtaskId }) => [
    call({ method: 'addSplitsBack', subtaskId, splits: splitsOwedBy(log, subtaskId) }),
  ]),
  logReturn: update('reader.released', (draft, { subtaskId }) => {
    const splits = splitsOwedBy(draft.log, subtaskId);
    draft.log = draft.log.append({ type: 'returned', subtaskId, splits });
    draft.outstanding = draft.outstanding.without(idsOf(splits));
    draft.returned = draft.returned.with(idsOf(splits));
  }),
  resetSlot: update('reader.released', (draft, { subtaskId }) => {
    const slot = slotOf(draft, subtaskId);
    Object.assign(slot, freshSlot(slot.attempt + 1, 'down'));
  }),
  beginAttempt: update('reader.restart', (draft, { subtaskId }) => {
    slotOf(draft, subtaskId).status = 'starting';
    draft.unclosed = draft.unclosed.with([addressOf(draft, subtaskId)]);
  }),
  redeployFromCheckpoint: effects('reader.restart', (context, { subtaskId }) => [deploy(context, subtaskId)]),

  reportEnumeratorFailure: effects('enumerator.failed', ({ epoch, sourceName }, { failure, canReplay }) => [
    toJob(epoch, { type: 'part.failed', part: { kind: 'enumerator', sourceName, canReplay }, failure }),
  ]),
  restoreAndReplay: effects('*', (context) => [restore(context, true)]),
  replayReaders: effects('*', (context) =>
    subtasksWhere(context, isRegistered).map((subtaskId) => call({ method: 'addReader', subtaskId })),
  ),
  replayRequests: effects('*', (context) =>
    slotsOf(context).flatMap(({ attempt, openRequests }, subtaskId) =>
      Array.from({ length: openRequests }, () => proceed({ type: 'reader.requestedSplit', subtaskId, attempt })),
    ),
  ),
  /** They are counted again as they are replayed. */
  closeRequests: update('*', (draft) => {
    for (const slot of slotsOf(draft)) slot.openRequests = 0;
  }),
};

const closeActions = {
  closeReaders: effects('*', ({ unclosed }) =>
    unclosed.toJSON().map((to): Mail => ({ type: 'mail', to, message: { type: 'close' } })),
  ),
  closeEnumerator: effects('*', () => [{ type: 'enumerator.close' }]),
  awaitEnumeratorClosed: effects('*', () => [{ type: 'enumerator.awaitClosed' }]),
  startCloseTimer: effects('*', () => [
    { type: 'timer.start', name: 'close', delayMs: CLOSE_TIMEOUT_MS, event: { type: 'close.timedOut' } },
  ]),
  noteClosed: update('reader.closed', (draft, attempt) => {
    draft.unclosed = draft.unclosed.without([addresses.reader(identityOf(draft, attempt))]);
  }),
  reportClosed: effects('*', ({ epoch }) => [toCheckpointCoordinator(epoch, { type: 'source.closed' })]),
};

export const actions = {
  ...startActions,
  ...assignmentActions,
  ...sourceEventActions,
  ...checkpointActions,
  ...failoverActions,
  ...closeActions,
};
