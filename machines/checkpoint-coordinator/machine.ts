import { setup, stateIn } from 'xstate';
import { ChunkedLog } from '../chunked-log.ts';
import type { Effects } from '../effects.ts';
import type {
  AnyCheckpointCoordinatorEffect,
  CheckpointCoordinatorEvent,
  CheckpointCoordinatorInput,
  CheckpointCoordinatorState,
} from './protocol.ts';
import { actions, guards } from './steps.ts';

const chart = setup({
  types: {
    context: {} as CheckpointCoordinatorState,
    events: {} as CheckpointCoordinatorEvent,
    emitted: {} as Effects<AnyCheckpointCoordinatorEffect>,
    input: {} as CheckpointCoordinatorInput,
  },
  guards: { ...guards, isCollecting: stateIn({ running: 'collecting' }), isStoring: stateIn({ running: 'storing' }) },
  actions,
});

/** A write that fails may still land, so the same one is repeated until the answer is definite. */
const writingUntilDefinite = chart.createStateConfig({
  initial: 'writing',
  states: {
    writing: {
      entry: 'writeToStore',
      on: {
        'store.failed': [
          { guard: 'mayRepeatWrite', target: 'waitingToRepeat', actions: 'countFailedWrite' },
          { target: '#failed', actions: 'reportFailure' },
        ],
      },
    },
    waitingToRepeat: { entry: 'scheduleRepeat', on: { 'store.repeatIsDue': 'writing' } },
  },
});

/** One epoch of a job: recovers the last checkpoint, then takes, stores and commits one at a time. */
export const checkpointCoordinatorMachine = chart.createMachine({
  id: 'checkpoint-coordinator',
  context: ({ input }) => ({
    ...input,
    lastBegunId: input.stored.id,
    due: null,
    ticket: 0,
    stopping: false,
    endedSources: [],
    lowestWatermarks: [],
    pending: null,
    timeoutsInARow: 0,
    carried: new ChunkedLog(),
    sealed: new ChunkedLog(),
    writing: null,
    failedWrites: 0,
    report: null,
    unreleased: [],
    dead: [],
    cleanUpIsDue: false,
    unclosedSources: 0,
    endedCleanly: false,
  }),
  initial: 'recovering',
  on: { 'checkpoint.requested': { actions: 'noteRequest' }, stop: { actions: 'noteStop' } },
  states: {
    recovering: {
      initial: 'openingSinks',
      on: { 'sinks.failed': { target: 'failed', actions: 'reportFailure' }, close: 'closing' },
      states: {
        openingSinks: {
          entry: 'openSinks',
          on: {
            // A destination that cannot be reached must not hold up a stop that has no need of it.
            stop: { guard: 'nothingIsToCommit', target: '#abandoned', actions: 'interruptSinks' },
            'sinks.opened': [
              { guard: 'commitIsUnrecorded', target: 'repeatingCommit' },
              { guard: 'storedFitsLayout', target: 'cleaningUp' },
              { target: 'storingLayout' },
            ],
          },
        },
        repeatingCommit: {
          entry: ['reportRepeatedCommit', 'commit'],
          on: { 'sinks.committed': { target: 'storingLayout', actions: 'reportCommit' } },
        },
        // Stored before any reader starts: a reader that fails must restore the splits that it was dealt.
        storingLayout: {
          ...writingUntilDefinite,
          entry: 'dealSplitsOut',
          on: { 'store.written': { target: 'cleaningUp', actions: 'rememberStored' } },
        },
        cleaningUp: {
          entry: 'cleanUpDeadAttempts',
          on: {
            'sinks.cleanedUp': [
              { guard: 'hasNothingToRead', target: '#ended' },
              { target: '#running', actions: ['countSources', 'startSources', 'startInterval'] },
            ],
          },
        },
      },
    },
    running: {
      id: 'running',
      initial: 'idle',
      on: {
        'interval.elapsed': { actions: 'noteInterval' },
        'source.ended': { actions: 'noteSourceEnded' },
        'source.advanced': { actions: ['noteSourceWatermark', 'tellGroup'] },
        'reader.acknowledged': { actions: 'recordAcknowledgement' },
        'reader.failed': [
          {
            guard: 'isCollecting',
            target: '.idle',
            actions: ['abortKeepingPrepared', 'announceAbort', 'holdFailure', 'releaseReaders', 'dropUnstoredWork'],
          },
          // Which checkpoint the reader restores from is not known until the store has answered.
          { guard: 'isStoring', actions: 'holdFailure' },
          { actions: ['holdFailure', 'releaseReaders', 'dropUnstoredWork'] },
        ],
        'sinks.failed': { target: 'failed', actions: 'reportFailure' },
        close: 'closing',
      },
      states: {
        idle: { always: { guard: 'checkpointIsDue', target: 'collecting' } },
        collecting: {
          entry: ['beginCheckpoint', 'askSources', 'startStopwatch', 'startTimeout', 'startInterval'],
          exit: 'cancelTimeout',
          on: {
            'source.snapshotted': { guard: 'isForPendingCheckpoint', actions: 'recordSnapshot' },
            'checkpoint.timedOut': [
              { guard: 'timedOutTooOften', target: '#failed', actions: 'reportTimeouts' },
              { target: 'idle', actions: ['warnOfTimeout', 'countTimeout', 'abortKeepingPrepared', 'announceAbort'] },
            ],
          },
          always: {
            guard: 'everyReaderAcknowledged',
            target: 'assembled',
            actions: ['assembleCheckpoint', 'advanceWatermark', 'sealCheckpoint'],
          },
        },
        assembled: {
          always: [
            { guard: 'endsWithUnreadWork', target: '#failed', actions: 'reportUnreadWork' },
            { guard: 'nothingToStore', target: 'goingIdle', actions: ['announceUnchanged', 'forgetPending'] },
            { target: 'storing' },
          ],
        },
        storing: {
          ...writingUntilDefinite,
          on: {
            'store.written': {
              target: 'committing',
              actions: ['rememberStored', 'announceStored', 'releaseReaders', 'dropUnstoredWork'],
            },
          },
        },
        committing: {
          entry: 'commit',
          on: {
            'sinks.committed': [
              { guard: 'wasLastCheckpoint', target: 'recordingLastCommit', actions: 'reportCommit' },
              { guard: 'cleanUpIsDue', target: 'cleaningUp', actions: ['reportCommit', 'forgetPending'] },
              { target: 'idle', actions: ['reportCommit', 'forgetPending'] },
            ],
          },
        },
        cleaningUp: { entry: ['cleanUpDeadAttempts', 'noteCleanUp'], on: { 'sinks.cleanedUp': 'idle' } },
        goingIdle: { always: [{ guard: 'commitIsUnrecorded', target: 'recordingCommit' }, { target: 'idle' }] },
        recordingCommit: {
          ...writingUntilDefinite,
          entry: 'noteCommitDone',
          on: { 'store.written': { target: 'idle', actions: 'rememberStored' } },
        },
        recordingLastCommit: {
          ...writingUntilDefinite,
          entry: 'noteCommitDone',
          on: { 'store.written': { target: '#ended', actions: 'rememberStored' } },
        },
      },
    },
    ended: { id: 'ended', entry: ['noteCleanEnd', 'reportEnd'], on: { close: 'closing' } },
    abandoned: { id: 'abandoned', entry: 'reportEnd', on: { close: 'closing' } },
    failed: { id: 'failed', on: { close: 'closing' } },
    closing: {
      initial: 'sources',
      // A commit that was under way still counts.
      on: { 'sinks.committed': { actions: 'reportCommit' } },
      states: {
        sources: {
          entry: 'closeSources',
          on: { 'source.closed': { actions: 'countClosedSource' } },
          always: { guard: 'everySourceClosed', target: 'sourcesClosed' },
        },
        // After a failure, what lies about may belong to a checkpoint that did land.
        sourcesClosed: { always: [{ guard: 'endedCleanly', target: 'cleaningUp' }, { target: 'sinks' }] },
        cleaningUp: { entry: 'cleanUpEverything', on: { 'sinks.cleanedUp': 'sinks' } },
        sinks: { entry: 'closeSinks', on: { 'sinks.closed': '#checkpoint-coordinator.closed' } },
      },
    },
    closed: { type: 'final', entry: 'reportClosed' },
  },
});
