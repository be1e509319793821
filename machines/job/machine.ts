import { setup } from 'xstate';
import { NO_COUNTS } from '../checkpoint.ts';
import type { Effects } from '../effects.ts';
import type { AnyJobEffect, JobEvent, JobInput, JobState } from './protocol.ts';
import { actions, guards } from './steps.ts';

/** The supervisor: takes the state, runs one epoch after another, and decides what restarts, when, and how often. */
export const jobMachine = setup({
  types: {
    context: {} as JobState,
    events: {} as JobEvent,
    emitted: {} as Effects<AnyJobEffect>,
    input: {} as JobInput,
  },
  guards,
  actions,
}).createMachine({
  id: 'job',
  context: ({ input }) => ({
    ...input,
    sourceNames: [],
    epoch: 0,
    stopRequested: false,
    isRescaling: false,
    requestedTicket: 0,
    answeredTicket: 0,
    failures: {},
    waiting: {},
    jobBackoffMs: 0,
    baseline: null,
    baselineId: 0,
    totals: NO_COUNTS,
    committedId: 0,
    checkpoints: 0,
    restarts: 0,
    outcome: null,
  }),
  initial: 'opening',
  on: {
    stop: { actions: 'noteStop' },
    checkpoint: { actions: 'noteTicket' },
    rescale: { actions: 'noteRescale' },
    'checkpoint.committed': {
      guard: 'isNewCommit',
      actions: ['forgiveWhatProgressed', 'countCommit', 'announceCheckpoint'],
    },
  },
  states: {
    opening: {
      entry: 'openJob',
      on: {
        'job.opened': [
          { guard: 'hasOutcome', target: 'releasing' },
          { target: 'claiming', actions: 'rememberSources' },
        ],
        cancel: { actions: 'noteCancel' },
        'part.failed': { target: 'releasing', actions: 'noteFailure' },
      },
    },
    claiming: {
      entry: 'claimState',
      on: {
        'state.claimed': [
          { guard: 'stateIsAnotherJobs', target: 'releasing', actions: 'refuseState' },
          { target: 'running', actions: ['enterEpoch', 'startEpoch', 'passOnRequests'] },
        ],
        'part.failed': [
          { guard: 'isFatal', target: 'releasing', actions: 'noteFailure' },
          { guard: 'restartsAreUsedUp', target: 'releasing', actions: 'giveUp' },
          { target: 'backingOff', actions: ['countFailure', 'chooseJobBackoff', 'announceRestart'] },
        ],
        cancel: { target: 'releasing', actions: 'noteCancel' },
      },
    },
    running: {
      initial: 'recovering',
      exit: ['cancelPartBackoffs', 'forgetWaitingParts'],
      on: {
        stop: { actions: ['noteStop', 'passOnRequests', 'hurryEnumerators'] },
        checkpoint: { actions: ['noteTicket', 'passOnRequests'] },
        rescale: { actions: ['noteRescale', 'passOnRequests', 'hurryEnumerators'] },
        'part.failed': [
          { guard: 'isFatal', target: 'closingEpoch', actions: 'noteFailure' },
          { guard: 'restartsAreUsedUp', target: 'closingEpoch', actions: 'giveUp' },
          {
            guard: 'needsJobRestart',
            target: 'closingEpoch',
            actions: ['countFailure', 'chooseJobBackoff', 'announceRestart'],
          },
          { actions: ['countFailure', 'noteWaitingPart', 'backOffPart', 'announceRestart'] },
        ],
        'backoff.elapsed': { actions: ['restartPart', 'forgetWaitingPart'] },
        'epoch.ended': [
          { guard: 'stoppedOnlyToRescale', target: 'closingEpoch', actions: 'skipJobBackoff' },
          { target: 'closingEpoch', actions: 'noteEnd' },
        ],
        cancel: { target: 'closingEpoch', actions: 'noteCancel' },
      },
      states: { recovering: { on: { 'epoch.recovered': 'reading' } }, reading: {} },
    },
    closingEpoch: {
      entry: 'closeEpoch',
      on: {
        'epoch.closed': [{ guard: 'hasOutcome', target: 'releasing' }, { target: 'backingOff' }],
        stop: { actions: ['noteStop', 'skipJobBackoff'] },
        cancel: { actions: 'noteCancel' },
      },
    },
    backingOff: {
      entry: 'backOffJob',
      exit: 'cancelJobBackoff',
      on: {
        'backoff.elapsed': 'claiming',
        // Stopping cleanly takes one more epoch, since a commit may be pending; it need not wait.
        stop: { target: 'claiming', actions: 'noteStop' },
        cancel: { target: 'releasing', actions: 'noteCancel' },
      },
    },
    releasing: {
      entry: 'releaseJob',
      on: {
        'job.released': [
          { guard: 'hasFinished', target: 'finished' },
          { guard: 'hasStopped', target: 'stopped' },
          { target: 'failed' },
        ],
      },
    },
    finished: { type: 'final', entry: 'reportEnd' },
    stopped: { type: 'final', entry: 'reportEnd' },
    failed: { type: 'final', entry: 'reportEnd' },
  },
});
