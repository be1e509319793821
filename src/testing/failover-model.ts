import { assign, setup } from 'xstate';

/** Enough for a record that is committed, one that is only stored and one that is neither. */
const MOST_RECORDS = 3;

export interface FailoverModelContext {
  /** How many records the input has offered, all in one split. */
  readonly offered: number;
  /** How many of them a stored checkpoint covers. */
  readonly stored: number;
  /** How many are in the output: the first so many, each once. */
  readonly committed: number;
}

export type FailoverModelEvent =
  | { readonly type: 'input.offer' }
  | { readonly type: 'input.end' }
  | { readonly type: 'checkpoint' }
  | { readonly type: 'reader.fail' }
  | { readonly type: 'reader.restart' }
  | { readonly type: 'enumerator.fail' }
  | { readonly type: 'enumerator.restart' }
  | { readonly type: 'process.crash' }
  /** A checkpoint is stored, and the process dies before the sink commits it. */
  | { readonly type: 'process.crashBeforeCommit' }
  | { readonly type: 'process.start' }
  | { readonly type: 'stop' };

/**
 * What a user can observe of a job through failures, as a statechart for `xstate/graph`. It is finite, and its events
 * carry nothing, so the searches need no options.
 */
export const failoverModel = setup({
  types: { context: {} as FailoverModelContext, events: {} as FailoverModelEvent },
  guards: { inputHasMore: ({ context }) => context.offered < MOST_RECORDS },
  actions: {
    offerRecord: assign({ offered: ({ context }) => context.offered + 1 }),
    storeWhatWasRead: assign({ stored: ({ context }) => context.offered }),
    commitWhatIsStored: assign({ committed: ({ context }) => context.stored }),
  },
}).createMachine({
  id: 'failover',
  context: { offered: 0, stored: 0, committed: 0 },
  initial: 'running',
  on: { 'input.offer': { guard: 'inputHasMore', actions: 'offerRecord' } },
  states: {
    running: {
      on: {
        checkpoint: { actions: ['storeWhatWasRead', 'commitWhatIsStored'] },
        'input.end': { target: 'finished', actions: ['storeWhatWasRead', 'commitWhatIsStored'] },
        stop: { target: 'stopped', actions: ['storeWhatWasRead', 'commitWhatIsStored'] },
        'reader.fail': 'readerDown',
        'enumerator.fail': 'enumeratorDown',
        'process.crash': 'crashed',
        'process.crashBeforeCommit': { target: 'crashed', actions: 'storeWhatWasRead' },
      },
    },
    // Checkpoints go on, but what the reader had read since the last is gone until it reads it again.
    readerDown: {
      on: {
        checkpoint: { actions: 'commitWhatIsStored' },
        stop: 'stopped',
        'reader.restart': 'running',
        'process.crash': 'crashed',
      },
    },
    // The reader reads on, and a checkpoint waits for the enumerator.
    enumeratorDown: { on: { 'enumerator.restart': 'running', 'process.crash': 'crashed' } },
    crashed: { on: { 'process.start': { target: 'running', actions: 'commitWhatIsStored' } } },
    stopped: { on: { 'process.start': 'running' } },
    finished: { type: 'final' },
  },
});
