import { not, or, setup } from 'xstate';
import { idsOf } from '../checkpoint.ts';
import { ChunkedLog } from '../chunked-log.ts';
import type { Effects } from '../effects.ts';
import { IdSet } from '../id-set.ts';
import { openBank } from '../rate-limit.ts';
import { permitActions, permitGuards } from './permit-steps.ts';
import type {
  AnySourceCoordinatorEffect,
  SourceCoordinatorEvent,
  SourceCoordinatorInput,
  SourceCoordinatorState,
} from './protocol.ts';
import { freshSlot, inRows } from './slots.ts';
import { actions, guards } from './steps.ts';
import { timeActions, timeGuards } from './time-steps.ts';

function initialState(input: SourceCoordinatorInput): SourceCoordinatorState {
  const { epoch, stored, isRerun, watermark, alignment, rateLimit } = input;
  return {
    epoch,
    sourceName: stored.name,
    stored,
    isRerun,
    slotRows: inRows(stored.readers.map(() => freshSlot(0, 'starting'))),
    log: new ChunkedLog(),
    outstanding: new IdSet().with(idsOf(stored.readers.flatMap((reader) => reader.splits))),
    returned: new IdSet(),
    barrier: null,
    mark: 0,
    halting: false,
    watermark,
    hasBacklog: true,
    alignment,
    lowestOfOtherSources: alignment === 'in-group' ? -Infinity : Infinity,
    reportedLowest: -Infinity,
    bank: rateLimit && openBank(rateLimit),
    unclosed: new IdSet(),
  };
}

/** Stands between one enumerator and its readers, and keeps the log by which either can fail alone. */
export const sourceCoordinatorMachine = setup({
  types: {
    context: {} as SourceCoordinatorState,
    events: {} as SourceCoordinatorEvent,
    emitted: {} as Effects<AnySourceCoordinatorEffect>,
    input: {} as SourceCoordinatorInput,
  },
  guards: {
    ...guards,
    ...timeGuards,
    ...permitGuards,
    isFromLiveAttempt: not('isFromDeadAttempt'),
    needsAnswer: not(or(['isFromDeadAttempt', 'wasToldNoMoreSplits'])),
  },
  actions: { ...actions, ...timeActions, ...permitActions },
}).createMachine({
  id: 'source-coordinator',
  context: ({ input }) => initialState(input),
  initial: 'coordinating',
  on: { 'reader.closed': { actions: 'noteClosed' } },
  states: {
    coordinating: {
      initial: 'starting',
      always: [
        { guard: 'alignmentIsStale', actions: ['announceAlignment', 'noteAlignmentAnnounced'] },
        { guard: 'canGrantPermits', actions: ['grantPermits', 'withdrawPermits'] },
        { guard: 'bankNeedsTicking', actions: ['startTick', 'noteTicking'] },
      ],
      on: {
        'reader.registered': {
          guard: 'isFromLiveAttempt',
          actions: ['registerReader', 'admitReader', 'forgetUndelivered'],
        },
        'reader.requestedSplit': { guard: 'needsAnswer', actions: ['openRequest', 'passRequest'] },
        'reader.sentEvent': {
          guard: 'isFromLiveAttempt',
          actions: ['logEvent', 'saveEventCrossingTheCut', 'passEvent'],
        },
        'reader.acknowledged': { guard: 'isFromLiveAttempt', actions: ['forwardAcknowledgement', 'stopAwaiting'] },
        'reader.ended': { guard: 'isFromLiveAttempt', actions: ['noteEnd', 'reportEndOfAll'] },

        'reader.advanced': { guard: 'isFromLiveAttempt', actions: 'noteReaderWatermark' },
        'group.advanced': { actions: 'noteGroupWatermark' },
        'enumerator.backlogChanged': { actions: ['noteBacklog', 'announceBacklog'] },
        'reader.settled': { guard: 'isFromLiveAttempt', actions: 'settlePermits' },
        'bank.ticked': { actions: 'refillForTime' },

        // A reader's failover: fence it, wait until the checkpoint that it restores from is certain, take back what it
        // was assigned since, and deploy it again when the job says so.
        'reader.failed': { guard: 'isFromLiveAttempt', actions: ['fenceAttempt', 'askForRelease', 'reportIfFatal'] },
        'reader.released': {
          actions: [
            'reportReaderFailure',
            'rewindReaders',
            'noteReturnedBacklog',
            'giveSplitsBack',
            'logReturn',
            'resetSlot',
            'stopWaitingForPermits',
          ],
        },
        'reader.restart': { actions: ['beginAttempt', 'redeployFromCheckpoint'] },

        'checkpoint.begun': { actions: ['holdBarrier', 'snapshotEnumerator'] },
        'checkpoint.aborted': { actions: 'forgetCheckpoint' },
        'checkpoint.unchanged': { actions: ['trimLogToMark', 'refillForCheckpoint'] },
        'checkpoint.stored': {
          actions: [
            'trimLogToMark',
            'rememberStored',
            'announceFinished',
            'notifyCheckpointComplete',
            'refillForCheckpoint',
          ],
        },
        'splits.finished': { actions: ['logFinished', 'notifySplitsFinished'] },
        'event.restored': { actions: ['logEvent', 'passEvent'] },

        'enumerator.assigned': { target: 'misused', actions: 'reportEarlyAssignment' },
        'enumerator.signalledNoMoreSplits': { target: 'misused', actions: 'reportEarlyAssignment' },
        'enumerator.sentEvent': [
          { guard: 'isMistake', target: 'misused', actions: 'reportMistake' },
          { guard: 'recipientIsUnknown', actions: 'warnOfUnknownRecipient' },
          { guard: 'recipientIsRegistered', actions: 'sendEvent' },
          { actions: 'holdEvent' },
        ],
        'enumerator.recorded': { actions: 'logNote' },
        'enumerator.requestedCheckpoint': { actions: 'requestCheckpoint' },
        'enumerator.failed': { target: '.enumeratorDown', actions: 'reportEnumeratorFailure' },
        close: 'closing',
      },
      states: {
        starting: {
          entry: 'restoreEnumerator',
          on: {
            'enumerator.restored': {
              target: 'enumerating',
              actions: ['startEnumerator', 'handOverCheckpoint', 'beginFirstAttempts', 'deployReaders'],
            },
          },
        },
        enumerating: {
          on: {
            'enumerator.assigned': [
              { guard: 'isMistake', target: '#source-coordinator.misused', actions: 'reportMistake' },
              { actions: ['logAssignment', 'sendSplits'] },
            ],
            'enumerator.signalledNoMoreSplits': [
              { guard: 'isMistake', target: '#source-coordinator.misused', actions: 'reportMistake' },
              { guard: 'wasToldNoMoreSplits' },
              { actions: ['noteNoMoreSplits', 'sendNoMoreSplits'] },
            ],
            // One step, so that each split is with the enumerator or ahead of the barrier in its reader's mailbox.
            'enumerator.snapshotted': { actions: ['sendBarriers', 'markLog', 'closePeriod'] },
          },
        },
        enumeratorDown: { entry: 'closeEnumerator', on: { 'enumerator.restart': 'replaying' } },
        replaying: {
          entry: 'restoreAndReplay',
          on: {
            'enumerator.restored': {
              target: 'enumerating',
              actions: ['startEnumerator', 'replayReaders', 'replayRequests', 'closeRequests', 'snapshotEnumerator'],
            },
          },
        },
      },
    },
    misused: { on: { close: 'closing' } },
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
