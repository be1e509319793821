import { setup } from 'xstate';
import { ChunkedLog } from '../chunked-log.ts';
import type { Effects } from '../effects.ts';
import type { AnyReaderEffect, ReaderEvent, ReaderInput, ReaderState } from './protocol.ts';
import { pacingActions, pacingGuards } from './pacing-steps.ts';
import { actions, guards } from './steps.ts';

/** One attempt of one reader. It says when records may flow; the records themselves never pass through it. */
export const readerMachine = setup({
  types: {
    context: {} as ReaderState,
    events: {} as ReaderEvent,
    emitted: {} as Effects<AnyReaderEffect>,
    input: {} as ReaderInput,
  },
  guards: { ...guards, ...pacingGuards },
  actions: { ...actions, ...pacingActions },
}).createMachine({
  id: 'reader',
  context: ({ input: { identity, host, restored, limitedPer } }) => ({
    identity,
    host,
    given: new ChunkedLog([restored]),
    waitingCut: null,
    preparingCut: null,
    afterCheckpoint: 'halt',
    everySplitIsPaused: false,
    limitedPer,
    permits: limitedPer ? 0 : Infinity,
    permitPeriod: 0,
    awaitsPermits: false,
  }),
  initial: 'alive',
  states: {
    alive: {
      initial: 'restoring',
      on: {
        'splits.assigned': { actions: ['rememberSplits', 'addSplits', 'holdForBacklog', 'pollAgain'] },
        'splits.exhausted': { actions: ['notifyNoMoreSplits', 'pollAgain'] },
        'enumerator.sentEvent': { actions: ['deliverEvent', 'pollAgain'] },
        'source.requestedSplit': { actions: 'requestSplit' },
        'source.sentEvent': { actions: 'sendEvent' },
        'source.finishedSplit': { actions: 'rememberFinalState' },
        'checkpoint.barrier': { actions: ['noteHalt', 'expirePermits', 'snapshotSplits'] },
        'source.snapshotted': { target: '.checkpointing', actions: ['recordCut', 'giveUpRecalled'] },
        'checkpoint.stored': { actions: ['followJobWatermark', 'notifyCheckpointComplete', 'pollAgain'] },
        'backlog.changed': { actions: 'holdForBacklog' },
        'group.advanced': { actions: 'alignWithOthers' },
        'watermarks.advanced': { actions: 'reportWatermark' },
        'watermarks.drifted': { actions: ['notePauses', 'pauseOrResumeSplits', 'pollAgain'] },
        'permits.granted': [
          { guard: 'inputHasEnded', actions: ['addPermits', 'returnPermits', 'forgetPermits'] },
          { actions: 'addPermits' },
        ],
        'attempt.failed': { target: 'closing', actions: 'reportFailure' },
        close: 'closing',
      },
      states: {
        restoring: {
          entry: ['register', 'restoreSplits'],
          on: {
            'reader.admitted': {
              target: 'reading',
              actions: ['noteAdmission', 'followJobWatermark', 'holdForBacklog'],
            },
          },
        },
        reading: {
          initial: 'polling',
          on: {
            'source.emitted': { actions: 'spendPermits' },
            'input.ended': { target: 'ended', actions: ['noteEnd', 'reportEnd', 'returnPermits', 'forgetPermits'] },
          },
          states: {
            polling: {
              entry: 'startPolling',
              exit: 'stopPolling',
              always: [
                { guard: 'everySplitIsPaused', target: 'waitingForAlignment' },
                { guard: 'isOutOfPermits', target: 'throttled' },
              ],
              on: { 'input.starved': 'waitingForInput', 'output.full': 'backpressured' },
            },
            waitingForInput: {
              entry: ['countIdleness', 'returnPermits', 'forgetPermits'],
              exit: 'suspendIdleness',
              on: { 'input.available': 'polling' },
            },
            backpressured: { on: { 'output.hasRoom': 'polling' } },
            waitingForAlignment: {
              entry: ['returnPermits', 'forgetPermits'],
              always: { guard: 'someSplitMayRun', target: 'polling' },
            },
            throttled: {
              entry: ['askForPermits', 'notePermitsAsked'],
              always: { guard: 'hasPermits', target: 'polling' },
            },
          },
        },
        checkpointing: {
          initial: 'draining',
          on: { 'source.snapshotted': { actions: ['recordCut', 'giveUpRecalled'] } },
          states: {
            draining: { entry: 'drainOutput', on: { 'output.drained': 'preparing' } },
            preparing: {
              entry: ['takeCut', 'prepareOutput'],
              on: { 'output.prepared': { target: 'acknowledged', actions: ['acknowledge', 'forgetCut'] } },
            },
            acknowledged: {
              always: [
                { guard: 'barrierIsWaiting', target: 'draining' },
                { guard: 'inputHasEnded', target: '#reader.alive.ended' },
                { guard: 'jobIsStopping', target: '#reader.alive.halted' },
                { target: '#reader.alive.reading' },
              ],
            },
          },
        },
        // Both still answer barriers.
        ended: {},
        halted: {},
      },
    },
    closing: { entry: 'closeAttempt', on: { 'attempt.closed': 'closed' } },
    closed: { type: 'final', entry: 'reportClosed' },
  },
});
