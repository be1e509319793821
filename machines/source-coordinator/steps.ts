import { type EncodedSplit, idsOf } from '../checkpoint.ts';
import { stepBuilders } from '../effects.ts';
import { fatalFailure } from '../failure.ts';
import { present } from '../invariant.ts';
import { addresses, type Mail, toCheckpointCoordinator, toJob, toMonitor } from '../mail.ts';
import { mistakeIn } from './mistakes.ts';
import type {
  AnySourceCoordinatorEffect as Effect,
  EnumeratorCall,
  SourceCoordinatorEvent as Event,
  SourceCoordinatorState as State,
} from './protocol.ts';
import { tell } from './subtasks.ts';

/** Longer than a reader's own limit on closing, so this ends only the wait for a thread that is stuck. */
const CLOSE_TIMEOUT_MS = 35_000;

const SPLIT_ORDERS = ['enumerator.assigned', 'enumerator.recalled', 'enumerator.signalledNoMoreSplits'] as const;
const ORDERS = [...SPLIT_ORDERS, 'enumerator.sentEvent'] as const;
const RETURNS = ['subtask.gaveBack', 'splits.recalled'] as const;

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

const call = (what: EnumeratorCall): Effect => ({ type: 'enumerator.call', call: what });
const proceed = (event: Event): Effect => ({ type: 'proceed', event });

function restore({ stored, isRerun, log }: State, replay: boolean): Effect {
  return { type: 'enumerator.restore', state: stored.enumerator, isRerun, log: replay ? log.toArray() : null };
}

function reportMistake({ epoch, sourceName }: State, mistake: string): Effect[] {
  const failure = fatalFailure('ENUMERATOR_MISTAKE', `The enumerator of source '${sourceName}' ${mistake}.`);
  return [toJob(epoch, { type: 'part.failed', part: { kind: 'enumerator', sourceName, canReplay: false }, failure })];
}

export const guards = {
  isMistake: guard(ORDERS, (context, order) => mistakeIn(context, order) !== undefined),
  recipientIsUnknown: guard('enumerator.sentEvent', ({ subtasks }, { subtaskId }) => !subtasks.find(subtaskId)),
  /** Nothing that a reader read after the barrier of a stop would be committed. */
  jobGoesOn: guard('subtask.registered', ({ halting }) => !halting),
  /** The job hears of it at once, or a failure of the store meanwhile would restart a job that cannot succeed. */
  isFatal: guard('subtask.fenced', (_, { failure }) => failure.fatal),
  isFromLiveAttempt: guard(['reader.settled', 'reader.advanced'], ({ subtasks }, { subtaskId, attempt }) => {
    const subtask = subtasks.get(subtaskId);
    return subtask.hasTag('registered') && subtask.context.identity.attempt === attempt;
  }),
  everyReaderClosed: guard('*', ({ unclosed }) => unclosed.size === 0),
};

const enumeratorActions = {
  restoreEnumerator: effects('*', (context) => [restore(context, false)]),
  restoreAndReplay: effects('enumerator.restart', (context) => [restore(context, true)]),
  startEnumerator: effects('enumerator.restored', () => [call({ method: 'start' })]),
  logNote: update('enumerator.recorded', (draft, { note }) => {
    draft.log = draft.log.append({ type: 'note', note });
  }),
  reportEnumeratorFailure: effects('enumerator.failed', ({ epoch, sourceName }, { failure, canReplay }) => [
    toJob(epoch, { type: 'part.failed', part: { kind: 'enumerator', sourceName, canReplay }, failure }),
  ]),
  reportMistake: effects(ORDERS, (context, order) =>
    reportMistake(context, present(mistakeIn(context, order), 'what is refused is a mistake')),
  ),
  reportEarlyOrder: effects(SPLIT_ORDERS, (context) =>
    reportMistake(context, 'assigned or recalled splits, or signalled their end, before start() was called'),
  ),
};

const readerActions = {
  noteDeployed: update('subtask.deployed', (draft, { subtaskId }, { subtasks }) => {
    draft.unclosed = draft.unclosed.with([addresses.reader(subtasks.get(subtaskId).context.identity)]);
  }),
  admitReader: effects('subtask.registered', ({ subtasks, watermark, hasBacklog }, { subtaskId }) => [
    tell(subtasks.get(subtaskId), { type: 'reader.admitted', watermark, hasBacklog }),
  ]),
  reportEndOfAll: effects('reader.ended', ({ epoch, sourceName, subtasks }) =>
    subtasks.haveAllEnded() ? [toCheckpointCoordinator(epoch, { type: 'source.ended', sourceName })] : [],
  ),
  reportFatalFailure: effects('subtask.fenced', ({ epoch, sourceName }, { subtaskId, failure }) => [
    toJob(epoch, { type: 'part.failed', part: { kind: 'reader', sourceName, subtaskId }, failure }),
  ]),
};

const splitActions = {
  logAssignment: update('enumerator.assigned', (draft, { subtaskId, splits }) => {
    draft.log = draft.log.append({ type: 'assigned', subtaskId, splits });
    draft.outstanding = draft.outstanding.with(idsOf(splits));
    draft.returned = draft.returned.without(idsOf(splits));
  }),
  logReturn: update(RETURNS, (draft, { type, subtaskId, splits }) => {
    draft.log = draft.log.append({ type: type === 'splits.recalled' ? 'recalled' : 'returned', subtaskId, splits });
    draft.outstanding = draft.outstanding.without(idsOf(splits));
    draft.returned = draft.returned.with(idsOf(splits));
  }),
  /** Right before the enumerator hears of them: any call in between would find that it has no backlog. */
  announceReturn: effects(RETURNS, (_, { splits }) =>
    splits.length > 0 ? [proceed({ type: 'splits.returning' })] : [],
  ),
  addSplitsBack: effects('subtask.gaveBack', (_, { subtaskId, splits }) => [
    call({ method: 'addSplitsBack', subtaskId, splits }),
  ]),
  notifySplitsRecalled: effects('splits.recalled', (_, { subtaskId, splits }) => [
    call({ method: 'splitsRecalled', subtaskId, splits }),
  ]),
  logFinished: update('splits.finished', (draft, { splits }, { stored }) => {
    draft.log = draft.log.append({ type: 'finished', splits });
    // A reader may have been given a new split under the id of one that it finished.
    const held = stored.readers.flatMap((reader) => reader.splits);
    draft.outstanding = draft.outstanding.without(idsOf(splits)).with(idsOf(held));
  }),
  notifySplitsFinished: effects('splits.finished', (_, { splits }) => [
    call({ method: 'notifySplitsFinished', splits }),
  ]),
};

const sourceEventActions = {
  logEvent: update(['subtask.heard', 'event.restored'], (draft, { subtaskId, event }) => {
    draft.log = draft.log.append({ type: 'event', subtaskId, event });
  }),
  handleSourceEvent: effects(['subtask.heard', 'event.restored'], (_, { subtaskId, event }) => [
    call({ method: 'handleSourceEvent', subtaskId, event }),
  ]),
  /** Not a mistake: a saved event may be from a reader that a lower parallelism no longer has. */
  warnOfUnknownRecipient: effects('enumerator.sentEvent', ({ sourceName }, { subtaskId }) => [
    toMonitor({
      type: 'warning',
      message: `Source '${sourceName}' has no reader ${subtaskId}, so its enumerator's event was dropped.`,
    }),
  ]),
};

const checkpointActions = {
  requestCheckpoint: effects('enumerator.requestedCheckpoint', ({ epoch }) => [
    toCheckpointCoordinator(epoch, { type: 'checkpoint.requested', ticket: 0 }),
  ]),
  holdBarrier: update('checkpoint.begun', (draft, { checkpointId, halt }) => {
    draft.barrier = { checkpointId, halt };
    draft.halting ||= halt;
  }),
  snapshotEnumerator: effects(['checkpoint.begun', 'enumerator.restored'], ({ barrier }) =>
    barrier ? [call({ method: 'snapshotState', checkpointId: barrier.checkpointId })] : [],
  ),
  reportSnapshot: effects('enumerator.snapshotted', ({ epoch, sourceName, subtasks, barrier, returned }, event) => {
    const everyReaderEnded = subtasks.haveAllEnded();
    const snapshot = {
      ...event.snapshot,
      checkpointId: present(barrier, 'a snapshot has a barrier').checkpointId,
      sourceName,
      barriersSent: subtasks.that('registered').length,
      everyReaderEnded,
      droppedSplits: everyReaderEnded ? returned.toJSON() : [],
    };
    return [toCheckpointCoordinator(epoch, { type: 'source.snapshotted', snapshot })];
  }),
  markLog: update('enumerator.snapshotted', (draft) => {
    draft.mark = draft.log.length;
  }),
  forgetBarrier: update(['enumerator.snapshotted', 'checkpoint.aborted'], (draft) => {
    draft.barrier = null;
  }),
  trimLogToMark: update(['checkpoint.stored', 'checkpoint.unchanged'], (draft) => {
    draft.log = draft.log.from(draft.mark);
    draft.mark = 0;
  }),
  rememberStored: update('checkpoint.stored', (draft, { source, watermark }) => {
    draft.stored = source;
    draft.watermark = watermark;
    draft.isRerun = false;
  }),
  handOverFinished: effects(['checkpoint.stored', 'enumerator.restored'], ({ stored: { finishedSplits: splits } }) =>
    splits.length > 0 ? [proceed({ type: 'splits.finished', splits })] : [],
  ),
  handOverRecalled: effects(['checkpoint.stored', 'enumerator.restored'], ({ stored }) => {
    const bySubtask = new Map<number, EncodedSplit[]>();
    for (const { subtaskId, split } of stored.recalledSplits ?? [])
      if (!bySubtask.get(subtaskId)?.push(split)) bySubtask.set(subtaskId, [split]);
    return [...bySubtask].map(([subtaskId, splits]) => proceed({ type: 'splits.recalled', subtaskId, splits }));
  }),
  handOverSavedEvents: effects('enumerator.restored', ({ stored }) =>
    stored.events.map((saved) => proceed({ type: 'event.restored', ...saved })),
  ),
  notifyCheckpointComplete: effects('checkpoint.stored', ({ subtasks }, { checkpointId, watermark, loads }) => [
    call({ method: 'notifySplitLoads', loads }),
    call({ method: 'notifyCheckpointComplete', checkpointId }),
    ...subtasks
      .that('registered')
      .map((subtask) => tell(subtask, { type: 'checkpoint.stored', checkpointId, watermark })),
  ]),
};

const closeActions = {
  closeReaders: effects('close', ({ unclosed }) =>
    unclosed.toJSON().map((to): Mail => ({ type: 'mail', to, message: { type: 'close' } })),
  ),
  closeEnumerator: effects(['close', 'enumerator.failed'], () => [{ type: 'enumerator.close' }]),
  awaitEnumeratorClosed: effects('close', () => [{ type: 'enumerator.awaitClosed' }]),
  startCloseTimer: effects('close', () => [
    { type: 'timer.start', name: 'close', delayMs: CLOSE_TIMEOUT_MS, event: { type: 'close.timedOut' } },
  ]),
  noteClosed: update('reader.closed', (draft, { subtaskId, attempt }, { epoch, sourceName }) => {
    draft.unclosed = draft.unclosed.without([addresses.reader({ epoch, sourceName, subtaskId, attempt })]);
  }),
  reportClosed: effects('*', ({ epoch }) => [toCheckpointCoordinator(epoch, { type: 'source.closed' })]),
};

export const actions = {
  ...enumeratorActions,
  ...readerActions,
  ...splitActions,
  ...sourceEventActions,
  ...checkpointActions,
  ...closeActions,
};
