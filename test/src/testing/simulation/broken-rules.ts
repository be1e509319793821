import { assign, createMachine, emit, enqueueActions } from 'xstate';
import { ChunkedLog } from '../../../../machines/chunked-log.ts';
import { machines } from '../../../../machines/index.ts';
import { actions as checkpointActions } from '../../../../machines/checkpoint-coordinator/steps.ts';
import { actions as sourceActions } from '../../../../machines/source-coordinator/steps.ts';
import { actions as subtaskActions } from '../../../../machines/subtask/steps.ts';
import { jobWatermarkOf } from '../../../../machines/watermark.ts';

const nothing = () => {};
const emitting = (describe) => emit(({ context, event }) => ({ type: 'effects', effects: describe(context, event) }));
/** The product's own action, and then more. */
const following = (action, more) =>
  enqueueActions(({ enqueue }) => {
    enqueue(action);
    enqueue(more);
  });
const source = (parts) => ({ machines: { sourceCoordinator: machines.sourceCoordinator.provide(parts) } });
const subtask = (parts) => ({ machines: { subtask: machines.subtask.provide(parts) } });
const reader = (parts) => ({ machines: { reader: machines.reader.provide(parts) } });
const checkpoints = (parts) => ({ machines: { checkpointCoordinator: machines.checkpointCoordinator.provide(parts) } });

const givingBack = (splitsOf) =>
  source({
    actions: {
      addSplitsBack: emitting(({ log }, { subtaskId }) => [
        {
          type: 'enumerator.call',
          call: { method: 'addSplitsBack', subtaskId, splits: splitsOf(log.toArray(), subtaskId) },
        },
      ]),
    },
  });

/** The enumerator is called as soon as a reader acknowledges, before the checkpoint is stored. */
const atAcknowledgement = (eventFor) =>
  subtask({
    actions: {
      forwardAcknowledgement: following(
        subtaskActions.forwardAcknowledgement,
        emitting((_, event) =>
          eventFor(event).splits.length > 0 ? [{ type: 'proceed', event: eventFor(event) }] : [],
        ),
      ),
    },
  });

const onlyAt = (type, action) => enqueueActions(({ event, enqueue }) => event.type === type && enqueue(action));

const advancingWatermark = (watermarkOf) =>
  checkpoints({
    actions: {
      advanceWatermark: assign({ writing: ({ context }) => ({ ...context.writing, watermark: watermarkOf(context) }) }),
    },
  });

/** Each rule of the protocol, broken from outside the product. */
export const BROKEN_RULES = {
  'fifo-barrier': {
    wrapEnvironment: (environment) => ({
      now: () => environment.now(),
      elapsedMs: () => environment.elapsedMs(),
      randomId: () => environment.randomId(),
      random: () => environment.random(),
      setTimer: (delayMs, callback) => environment.setTimer(delayMs, callback),
      defer: (callback) => environment.defer(callback),
      deliver: (from, mail, handOver) =>
        environment.deliver(mail.message.type === 'checkpoint.barrier' ? 'a mailbox of its own' : from, mail, handOver),
    }),
  },
  'give-back': givingBack(() => []),
  'give-back-once': givingBack((log, subtaskId) => {
    const assigned = log.filter((entry) => entry.type === 'assigned' && entry.subtaskId === subtaskId);
    return [...new Map(assigned.flatMap(({ splits }) => splits).map((split) => [split.id, split])).values()];
  }),
  'trim-at-barrier': source({ actions: { trimLogToMark: assign({ log: () => new ChunkedLog(), mark: 0 }) } }),
  'abort-on-failure': checkpoints({ guards: { isCollecting: () => false } }),
  'wait-for-store': checkpoints({ guards: { isStoring: () => false } }),
  'fence-attempts': subtask({
    // Reports of a failure stay fenced, so that it is a dead attempt's ordinary mail that does the harm.
    guards: {
      isFromThisAttempt: ({ context, event }) =>
        event.type !== 'reader.failed' || context.identity.attempt === event.attempt,
    },
  }),
  'carry-prepared': checkpoints({
    actions: {
      abortKeepingPrepared: following(
        checkpointActions.abortKeepingPrepared,
        assign({ carried: () => new ChunkedLog() }),
      ),
    },
  }),
  'drop-prepared': checkpoints({ actions: { dropUnstoredWork: assign({ unreleased: [] }) } }),
  'commit-after-store': checkpoints({
    actions: {
      writeToStore: following(
        checkpointActions.writeToStore,
        emitting(({ writing }) => (writing.committed ? [] : [{ type: 'sinks.commit', checkpoint: writing }])),
      ),
    },
  }),
  recommit: checkpoints({ guards: { commitIsUnrecorded: () => false } }),
  'durable-finish': atAcknowledgement(({ acknowledgement }) => ({
    type: 'splits.finished',
    splits: acknowledgement.finishedSplits,
  })),
  'replay-finish': source({
    actions: { handOverFinished: onlyAt('checkpoint.stored', sourceActions.handOverFinished) },
  }),
  'stop-at-recall': reader({ actions: { giveUpRecalled: nothing } }),
  'durable-recall': {
    machines: {
      ...atAcknowledgement(({ subtaskId, acknowledgement }) => ({
        type: 'splits.recalled',
        subtaskId,
        splits: acknowledgement.recalledSplits,
      })).machines,
      ...source({ actions: { handOverRecalled: onlyAt('enumerator.restored', sourceActions.handOverRecalled) } })
        .machines,
    },
  },
  'replay-recall': source({
    actions: { handOverRecalled: onlyAt('checkpoint.stored', sourceActions.handOverRecalled) },
  }),
  'rewind-for-returns': source({ actions: { rewindReaders: nothing } }),
  'replay-log': source({
    actions: {
      restoreAndReplay: emitting(({ stored, isRerun }) => [
        { type: 'enumerator.restore', state: stored.enumerator, isRerun, log: [] },
      ]),
    },
  }),
  'replay-requests': subtask({ actions: { repeatRequests: nothing } }),
  'reset-no-more': { machines: { subtask: stayingToldNoMore() } },

  // The rules below have no name in the model of the protocol, which leaves them out.
  'save the events that cross the cut': subtask({ actions: { saveEvent: nothing } }),
  'clean up only after a clean end': checkpoints({ guards: { endedCleanly: () => true } }),
  'hold the watermark for pending splits': advancingWatermark(({ writing, pending }) =>
    jobWatermarkOf(
      writing,
      pending.snapshots.map((snapshot) => ({ ...snapshot, pendingSplits: 0 })),
    ),
  ),
  'never take the watermark back': advancingWatermark(({ writing, pending }) =>
    jobWatermarkOf({ ...writing, watermark: null }, pending.snapshots),
  ),
  'move the watermark at all': advancingWatermark(() => null),
  "hold a reader's watermark for pending splits": source({ actions: { noteBacklog: assign({ hasBacklog: false }) } }),
  'tell an alignment group how far each reader is': source({ actions: { noteReaderWatermark: nothing } }),
  'ration the records of each checkpoint': source({
    actions: {
      withdrawPermits: assign({ bank: ({ context }) => ({ ...context.bank, waiting: context.bank.waiting.slice(1) }) }),
    },
  }),
  'deal every split out when the parallelism changes': checkpoints({
    actions: {
      dealSplitsOut: following(
        checkpointActions.dealSplitsOut,
        assign({ writing: ({ context }) => withOwnSplitsOnly(context) }),
      ),
    },
  }),
};

/** The chart itself holds this rule, so it takes another chart to break it. */
function stayingToldNoMore() {
  const config = structuredClone({ ...machines.subtask.config, context: undefined });
  const { takingSplits, toldNoMore } = config.states.registered.states.running.states;
  takingSplits.always = { guard: ({ context }) => context.wasTold, target: 'toldNoMore' };
  takingSplits.on['enumerator.signalledNoMoreSplits'] = { target: 'toldNoMore', actions: toldNoMore.entry };
  toldNoMore.entry = assign({ wasTold: true });
  return createMachine({ ...config, context: machines.subtask.config.context }, machines.subtask.implementations);
}

function withOwnSplitsOnly({ writing, stored }) {
  const sources = writing.sources.map((dealt, i) => ({
    ...dealt,
    readers: dealt.readers.map(
      (_, subtaskId) => stored.sources[i]?.readers[subtaskId] ?? { splits: [], watermark: null, idle: true },
    ),
  }));
  return { ...writing, sources };
}

const { guards, actions } = machines.subtask.implementations;

/** Each guard and action of the subtask's chart, broken in each way. */
export const BROKEN_SUBTASK_STEPS = Object.fromEntries([
  ...Object.keys(guards).flatMap((name) => [
    [`${name} always holds`, subtask({ guards: { [name]: () => true } })],
    [`${name} never holds`, subtask({ guards: { [name]: () => false } })],
  ]),
  ...Object.keys(actions).map((name) => [`${name} does nothing`, subtask({ actions: { [name]: nothing } })]),
]);
