import { setup } from 'xstate';
import type { Effects } from '../effects.ts';
import type { ReaderIdentity } from '../messages.ts';
import type { SubtaskEffect, SubtaskEvent, SubtaskState } from './protocol.ts';
import { actions, freshAttempt, guards } from './steps.ts';

/** `known`: the enumerator counts it among its registered readers. */
export type SubtaskTag = 'known' | 'registered' | 'running' | 'toldNoMore' | 'ended' | 'down';

/**
 * A reader's life through all its attempts, as its source coordinator sees it. It has no actor: the coordinator keeps a
 * snapshot for each reader, and steps it with `transition`.
 */
export const subtaskMachine = setup({
  types: {
    context: {} as SubtaskState,
    events: {} as SubtaskEvent,
    emitted: {} as Effects<SubtaskEffect>,
    input: {} as ReaderIdentity,
    tags: {} as SubtaskTag,
  },
  guards,
  actions,
}).createMachine({
  id: 'subtask',
  context: ({ input }) => freshAttempt(input),
  initial: 'unregistered',
  states: {
    unregistered: {
      initial: 'undeployed',
      on: { 'enumerator.sentEvent': { actions: 'holdEvent' } },
      states: {
        undeployed: { on: { deploy: 'restoring' } },
        restarting: { tags: 'down', entry: 'beginNextAttempt', on: { deploy: 'restoring' } },
        restoring: {
          entry: 'restoreFromCheckpoint',
          on: {
            'reader.registered': { guard: 'isFromThisAttempt', target: '#subtask.registered' },
            'reader.failed': { guard: 'isFromThisAttempt', target: '#subtask.fenced' },
          },
        },
      },
    },
    registered: {
      tags: ['known', 'registered'],
      entry: ['noteHost', 'askForAdmission', 'sendHeldEvents', 'addReader'],
      initial: 'running',
      on: {
        'reader.sentEvent': { guard: 'isFromThisAttempt', actions: ['saveEvent', 'passEvent'] },
        'enumerator.sentEvent': { actions: 'sendEvent' },
        'enumerator.replaced': { actions: 'addReader' },
        'checkpoint.barrier': { actions: ['sendBarrier', 'startAfreshAtBarrier'] },
        'reader.acknowledged': { guard: 'isFromThisAttempt', actions: 'forwardAcknowledgement' },
        'reader.failed': { guard: 'isFromThisAttempt', target: 'fenced' },
      },
      states: {
        running: {
          tags: 'running',
          initial: 'takingSplits',
          on: {
            'enumerator.recalled': { actions: 'holdRecall' },
            'reader.ended': { guard: 'isFromThisAttempt', target: 'ended' },
          },
          states: {
            takingSplits: {
              on: {
                'reader.requestedSplit': { guard: 'isFromThisAttempt', actions: ['openRequest', 'passRequest'] },
                'enumerator.assigned': { actions: ['answerRequests', 'sendSplits'] },
                'enumerator.replaced': { actions: ['addReader', 'repeatRequests', 'forgetRequests'] },
                'enumerator.signalledNoMoreSplits': 'toldNoMore',
              },
            },
            // A request that crossed that word in the mail is already answered.
            toldNoMore: { tags: 'toldNoMore', entry: 'sendNoMoreSplits' },
          },
        },
        ended: { tags: 'ended' },
      },
    },
    // Nothing from the attempt counts any more, and nothing goes to it. A checkpoint that is being stored decides what
    // the next one restores, so the enumerator is not told yet, and what it assigns meanwhile will go back too.
    fenced: {
      tags: 'known',
      entry: ['keepFailure', 'askForRelease'],
      on: { 'reader.released': 'released' },
    },
    // Before the backoff, so that other readers can take the splits over meanwhile.
    released: { entry: 'giveSplitsBack', always: { target: 'unregistered.restarting', actions: 'askForRestart' } },
  },
});
