import { setup } from 'xstate';
import { ChunkedLog } from '../chunked-log.ts';
import type { AnyReaderEffect, ReaderEvent, ReaderInput, ReaderState } from './protocol.ts';
import { actions, guards } from './steps.ts';

/** One attempt of one reader. It says when records may flow; the records themselves never pass through it. */
export const readerMachine = setup({
  types: {
    context: {} as ReaderState,
    events: {} as ReaderEvent,
    emitted: {} as AnyReaderEffect,
    input: {} as ReaderInput,
  },
  guards,
  actions,
}).createMachine({
  id: 'reader',
  context: ({ input: { identity, host, restored } }) => ({
    identity,
    host,
    given: new ChunkedLog([restored]),
    waitingCut: null,
    preparingCut: null,
    afterCheckpoint: 'read',
  }),
  initial: 'alive',
  states: {
    alive: {
      initial: 'restoring',
      on: {
        'splits.assigned': { actions: ['rememberSplits', 'addSplits', 'pollAgain'] },
        'splits.exhausted': { actions: ['notifyNoMoreSplits', 'pollAgain'] },
        'enumerator.sentEvent': { actions: ['deliverEvent', 'pollAgain'] },
        'source.requestedSplit': { actions: 'requestSplit' },
        'source.sentEvent': { actions: 'sendEvent' },
        'source.finishedSplit': { actions: 'rememberFinalState' },
        'checkpoint.barrier': { actions: ['noteHalt', 'snapshotSplits'] },
        'source.snapshotted': { target: '.checkpointing', actions: 'recordCut' },
        'checkpoint.stored': { actions: ['notifyCheckpointComplete', 'pollAgain'] },
        'attempt.failed': { target: 'closing', actions: 'reportFailure' },
        close: 'closing',
      },
      states: {
        restoring: { entry: ['register', 'restoreSplits'], on: { 'reader.admitted': 'reading' } },
        reading: {
          initial: 'polling',
          states: {
            polling: {
              entry: 'startPolling',
              exit: 'stopPolling',
              on: {
                'input.starved': 'waitingForInput',
                'output.full': 'backpressured',
                'input.ended': { target: '#reader.alive.ended', actions: ['noteEnd', 'reportEnd'] },
              },
            },
            waitingForInput: { on: { 'input.available': 'polling' } },
            backpressured: { on: { 'output.hasRoom': 'polling' } },
          },
        },
        checkpointing: {
          initial: 'draining',
          on: { 'source.snapshotted': { actions: 'recordCut' } },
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
