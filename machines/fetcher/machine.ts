import { setup } from 'xstate';
import { type CommonEffect, type Effects, stepBuilders } from '../effects.ts';
import { ChunkedLog } from '../chunked-log.ts';
import { IdSet } from '../id-set.ts';

export interface FetcherChange {
  readonly kind: 'added' | 'removed' | 'paused' | 'resumed';
  readonly ids: readonly string[];
}

export interface FetcherInput {
  /** A fetcher that was made for one split goes when the split does. */
  readonly closesWhenEmpty: boolean;
  readonly closeTimeoutMs: number;
}

export interface FetcherContext extends FetcherInput {
  splits: IdSet;
  paused: IdSet;
  /** Changes wait here while a fetch is under way. */
  changes: ChunkedLog<FetcherChange>;
}

export type FetcherEvent =
  | { readonly type: 'splits.changed'; readonly change: FetcherChange }
  | { readonly type: 'fetch.returned'; readonly finished: readonly string[]; readonly queueIsFull: boolean }
  | { readonly type: 'queue.hasRoom' }
  | { readonly type: 'splitReader.failed' }
  | { readonly type: 'splitReader.closed' }
  | { readonly type: 'close' }
  | { readonly type: 'close.timedOut' };

export type FetcherEffect =
  | { readonly type: 'splitReader.change'; readonly change: FetcherChange }
  | { readonly type: 'splitReader.fetch' }
  | { readonly type: 'splitReader.wakeUp' }
  | { readonly type: 'splitReader.close' }
  | { readonly type: 'fetcher.ended'; readonly timedOut: boolean };

type Effect = FetcherEffect | CommonEffect<FetcherEvent>;

const { update, effects, guard } = stepBuilders<FetcherContext, FetcherEvent, Effect>();

/** Plays the waiting changes, leaving out splits that finished first. */
function playChanges(context: FetcherContext): { splits: IdSet; paused: IdSet; applied: FetcherChange[] } {
  let { splits, paused } = context;
  const applied: FetcherChange[] = [];
  for (const { kind, ids: asked } of context.changes.toArray()) {
    const ids = kind === 'added' ? asked : asked.filter((id) => splits.has(id));
    if (kind === 'added') splits = splits.with(ids);
    if (kind === 'removed') splits = splits.without(ids);
    paused = kind === 'paused' ? paused.with(ids) : paused.without(ids);
    if (ids.length > 0) applied.push({ kind, ids });
  }
  return { splits, paused, applied };
}

/** Drives one `SplitReader`: fetches while a split is readable and the queue has room, and changes it only between. */
export const fetcherMachine = setup({
  types: {
    context: {} as FetcherContext,
    events: {} as FetcherEvent,
    emitted: {} as Effects<Effect>,
    input: {} as FetcherInput,
  },
  guards: {
    hasChanges: guard('*', ({ changes }) => changes.length > 0),
    hasReadableSplit: guard('*', ({ splits, paused }) => splits.size > paused.size),
    hasNothingLeft: guard('*', ({ closesWhenEmpty, splits }) => closesWhenEmpty && splits.size === 0),
    queueIsFull: guard('fetch.returned', (_, event) => event.queueIsFull),
  },
  actions: {
    holdChange: update('splits.changed', (draft, { change }) => {
      draft.changes = draft.changes.append(change);
    }),
    tellSplitReader: effects('*', (context) =>
      playChanges(context).applied.map((change) => ({ type: 'splitReader.change', change })),
    ),
    applyChanges: update('*', (draft) => {
      const { splits, paused } = playChanges(draft);
      Object.assign(draft, { splits, paused, changes: new ChunkedLog() });
    }),
    forgetFinished: update('fetch.returned', (draft, { finished }) => {
      draft.splits = draft.splits.without(finished);
      draft.paused = draft.paused.without(finished);
    }),
    fetch: effects('*', () => [{ type: 'splitReader.fetch' }]),
    wakeUp: effects(['close', 'splits.changed'], () => [{ type: 'splitReader.wakeUp' }]),
    closeSplitReader: effects('*', () => [{ type: 'splitReader.close' }]),
    startCloseTimer: effects('*', ({ closeTimeoutMs }) => [
      { type: 'timer.start', name: 'close', delayMs: closeTimeoutMs, event: { type: 'close.timedOut' } },
    ]),
    reportEnd: effects(['close.timedOut', 'splitReader.closed'], (_, event) => [
      { type: 'fetcher.ended', timedOut: event.type === 'close.timedOut' },
    ]),
  },
}).createMachine({
  id: 'fetcher',
  context: ({ input }) => ({ ...input, splits: new IdSet(), paused: new IdSet(), changes: new ChunkedLog() }),
  initial: 'open',
  states: {
    open: {
      initial: 'idle',
      on: { 'splitReader.failed': 'failed', close: 'closing.closingSplitReader' },
      states: {
        idle: { on: { 'splits.changed': { target: 'betweenFetches', actions: 'holdChange' } } },
        betweenFetches: {
          always: [
            { guard: 'hasChanges', actions: ['tellSplitReader', 'applyChanges'] },
            { guard: 'hasReadableSplit', target: 'fetching' },
            { guard: 'hasNothingLeft', target: '#fetcher.closing.closingSplitReader' },
            { target: 'idle' },
          ],
        },
        fetching: {
          entry: 'fetch',
          initial: 'undisturbed',
          on: {
            'fetch.returned': [
              { guard: 'queueIsFull', target: 'backpressured', actions: 'forgetFinished' },
              { target: 'betweenFetches', actions: 'forgetFinished' },
            ],
            close: { target: '#fetcher.closing.awaitingFetch', actions: 'wakeUp' },
          },
          states: {
            undisturbed: { on: { 'splits.changed': { target: 'wakingUp', actions: ['holdChange', 'wakeUp'] } } },
            wakingUp: { on: { 'splits.changed': { actions: 'holdChange' } } },
          },
        },
        backpressured: { on: { 'splits.changed': { actions: 'holdChange' }, 'queue.hasRoom': 'betweenFetches' } },
      },
    },
    failed: { on: { close: 'closing.closingSplitReader' } },
    closing: {
      entry: 'startCloseTimer',
      initial: 'awaitingFetch',
      states: {
        awaitingFetch: {
          on: {
            'fetch.returned': 'closingSplitReader',
            'splitReader.failed': 'closingSplitReader',
            // Closing it may be the only thing that ends the fetch.
            'close.timedOut': { target: '#fetcher.closed', actions: 'closeSplitReader' },
          },
        },
        closingSplitReader: {
          entry: 'closeSplitReader',
          on: { 'splitReader.closed': '#fetcher.closed', 'close.timedOut': '#fetcher.closed' },
        },
      },
    },
    closed: { type: 'final', entry: 'reportEnd' },
  },
});
