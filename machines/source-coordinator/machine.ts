import { setup } from 'xstate';
import { idsOf } from '../checkpoint.ts';
import { ChunkedLog } from '../chunked-log.ts';
import type { Effects } from '../effects.ts';
import { IdSet } from '../id-set.ts';
import { openBank } from '../rate-limit.ts';
import { subtaskMachine } from '../subtask/machine.ts';
import { permitActions, permitGuards } from './permit-steps.ts';
import type {
  AnySourceCoordinatorEffect,
  SourceCoordinatorEvent,
  SourceCoordinatorInput,
  SourceCoordinatorState,
} from './protocol.ts';
import { actions, guards } from './steps.ts';
import { subtaskActions } from './subtask-steps.ts';
import { Subtasks } from './subtasks.ts';
import { openAlignment, timeActions, timeGuards } from './time-steps.ts';

function initialState(input: SourceCoordinatorInput): SourceCoordinatorState {
  const { epoch, stored, isRerun, watermark, rateLimit } = input;
  const sourceName = stored.name;
  const firstAttempts = stored.readers.map((_, subtaskId) => ({ epoch, sourceName, subtaskId, attempt: 0 }));
  return {
    epoch,
    sourceName,
    stored,
    isRerun,
    subtasks: Subtasks.of(input.subtaskMachine ?? subtaskMachine, firstAttempts),
    log: new ChunkedLog(),
    outstanding: new IdSet().with(idsOf(stored.readers.flatMap((reader) => reader.splits))),
    returned: new IdSet(),
    barrier: null,
    mark: 0,
    halting: false,
    watermark,
    hasBacklog: true,
    alignment: openAlignment(input),
    bank: rateLimit && openBank(rateLimit),
    unclosed: new IdSet(),
  };
}

const chart = setup({
  types: {
    context: {} as SourceCoordinatorState,
    events: {} as SourceCoordinatorEvent,
    emitted: {} as Effects<AnySourceCoordinatorEffect>,
    input: {} as SourceCoordinatorInput,
  },
  guards: { ...guards, ...timeGuards, ...permitGuards },
  actions: { ...actions, ...subtaskActions, ...timeActions, ...permitActions },
});

const REFUSED = { guard: 'isMistake', target: '#misused', actions: 'reportMistake' } as const;
const TOO_EARLY = { target: '#misused', actions: 'reportEarlyOrder' } as const;

/** Where each split is, and the log by which a reader or the enumerator can fail alone. */
const protocol = chart.createStateConfig({
  initial: 'starting',
  on: {
    // A reader's own life is the chart of its subtask, which reports what concerns the others.
    'reader.registered': { actions: 'passToSubtask' },
    'reader.requestedSplit': { actions: 'passToSubtask' },
    'reader.sentEvent': { actions: 'passToSubtask' },
    'reader.acknowledged': { actions: 'passToSubtask' },
    'reader.ended': { actions: ['passToSubtask', 'reportEndOfAll'] },
    'reader.failed': { actions: 'passToSubtask' },
    'reader.released': { actions: 'releaseSubtask' },
    'reader.restart': { actions: 'redeploySubtask' },
    'subtask.deployed': { actions: 'noteDeployed' },
    'subtask.registered': { guard: 'jobGoesOn', actions: 'admitReader' },
    'subtask.fenced': { guard: 'isFatal', actions: 'reportFatalFailure' },

    // Whatever the enumerator is told is logged, since it may be down, or fail before its next snapshot.
    'subtask.gaveBack': { actions: ['logReturn', 'announceReturn', 'addSplitsBack'] },
    'splits.recalled': { actions: ['logReturn', 'announceReturn', 'notifySplitsRecalled'] },
    'splits.finished': { actions: ['logFinished', 'notifySplitsFinished'] },
    'subtask.heard': { actions: ['logEvent', 'handleSourceEvent'] },
    'event.restored': { actions: ['logEvent', 'handleSourceEvent'] },
    'enumerator.recorded': { actions: 'logNote' },

    'enumerator.requestedCheckpoint': { actions: 'requestCheckpoint' },
    'checkpoint.begun': { actions: ['holdBarrier', 'snapshotEnumerator'] },
    'checkpoint.aborted': { actions: 'forgetBarrier' },
    'checkpoint.unchanged': { actions: 'trimLogToMark' },
    'checkpoint.stored': {
      actions: ['trimLogToMark', 'rememberStored', 'handOverFinished', 'handOverRecalled', 'notifyCheckpointComplete'],
    },

    'enumerator.assigned': TOO_EARLY,
    'enumerator.recalled': TOO_EARLY,
    'enumerator.signalledNoMoreSplits': TOO_EARLY,
    'enumerator.sentEvent': [
      REFUSED,
      { guard: 'recipientIsUnknown', actions: 'warnOfUnknownRecipient' },
      { actions: 'passToSubtask' },
    ],
    'enumerator.failed': { target: '.enumeratorDown', actions: 'reportEnumeratorFailure' },
  },
  states: {
    starting: {
      entry: 'restoreEnumerator',
      on: {
        'enumerator.restored': {
          target: 'enumerating',
          actions: ['startEnumerator', 'handOverFinished', 'handOverRecalled', 'handOverSavedEvents', 'deploySubtasks'],
        },
      },
    },
    enumerating: {
      on: {
        'enumerator.assigned': [REFUSED, { actions: ['logAssignment', 'passToSubtask'] }],
        'enumerator.recalled': [REFUSED, { actions: 'passRecall' }],
        'enumerator.signalledNoMoreSplits': [REFUSED, { actions: 'passToSubtask' }],
        // One step, so that each split is with the enumerator or ahead of the barrier in its reader's mailbox.
        'enumerator.snapshotted': { actions: ['reportSnapshot', 'sendBarriers', 'markLog', 'forgetBarrier'] },
      },
    },
    enumeratorDown: { entry: 'closeEnumerator', on: { 'enumerator.restart': 'replaying' } },
    replaying: {
      entry: 'restoreAndReplay',
      on: {
        'enumerator.restored': {
          target: 'enumerating',
          actions: ['startEnumerator', 'reintroduceSubtasks', 'snapshotEnumerator'],
        },
      },
    },
  },
});

/** Who may emit how many records under a rate limit. */
const permits = chart.createStateConfig({
  initial: 'unlimited',
  states: {
    unlimited: {
      always: [
        { guard: 'isLimitedPerSecond', target: 'limited.full' },
        { guard: 'isLimitedPerCheckpoint', target: 'limited.rationed' },
      ],
    },
    limited: {
      initial: 'full',
      always: { guard: 'canGrantPermits', actions: ['grantPermits', 'withdrawPermits'] },
      on: {
        'reader.settled': { guard: 'isFromLiveAttempt', actions: 'settlePermits' },
        'subtask.fenced': { actions: 'stopWaitingForPermits' },
      },
      states: {
        full: { always: { guard: 'bankHasRoom', target: 'refilling' } },
        refilling: { entry: 'startTick', on: { 'bank.ticked': { target: 'full', actions: 'refillForTime' } } },
        rationed: {
          on: {
            'enumerator.snapshotted': { actions: 'closePeriod' },
            'checkpoint.stored': { actions: 'refillForCheckpoint' },
            'checkpoint.unchanged': { actions: 'refillForCheckpoint' },
          },
        },
      },
    },
  },
});

/** What holds the readers' watermarks, and how far each may run ahead of the others. */
const eventTime = chart.createStateConfig({
  initial: 'unaligned',
  on: {
    'enumerator.backlogChanged': { actions: ['noteBacklog', 'announceBacklog'] },
    'splits.returning': { actions: ['noteReturnedBacklog', 'rewindReaders'] },
  },
  states: {
    unaligned: { always: { guard: 'isAligned', target: 'aligned' } },
    aligned: {
      always: { guard: 'alignmentIsStale', actions: ['announceAlignment', 'noteAlignmentAnnounced'] },
      on: {
        'reader.advanced': { guard: 'isFromLiveAttempt', actions: 'noteReaderWatermark' },
        'reader.released': { actions: 'stopWaitingForReader' },
        'group.advanced': { actions: 'noteGroupWatermark' },
      },
    },
  },
});

/** Stands between one enumerator and its readers. */
export const sourceCoordinatorMachine = chart.createMachine({
  id: 'source-coordinator',
  context: ({ input }) => initialState(input),
  initial: 'coordinating',
  on: { 'reader.closed': { actions: 'noteClosed' } },
  states: {
    coordinating: { type: 'parallel', on: { close: 'closing' }, states: { protocol, permits, eventTime } },
    misused: { id: 'misused', on: { close: 'closing' } },
    closing: {
      entry: ['closeReaders', 'closeEnumerator', 'startCloseTimer'],
      initial: 'enumerator',
      on: { 'close.timedOut': 'closed' },
      states: {
        enumerator: { entry: 'awaitEnumeratorClosed', on: { 'enumerator.closed': 'readers' } },
        readers: { always: { guard: 'everyReaderClosed', target: '#source-coordinator.closed' } },
      },
    },
    closed: { type: 'final', entry: 'reportClosed' },
  },
});
