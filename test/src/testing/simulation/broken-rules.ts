import { assign, emit, enqueueActions } from 'xstate';
import { ChunkedLog } from '../../../../machines/chunked-log.ts';
import { machines } from '../../../../machines/index.ts';
import { actions as checkpointActions } from '../../../../machines/checkpoint-coordinator/steps.ts';
import { freshSlot, inRows, slotOf, slotsOf } from '../../../../machines/source-coordinator/slots.ts';
import { actions as sourceActions } from '../../../../machines/source-coordinator/steps.ts';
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
const checkpoints = (parts) => ({ machines: { checkpointCoordinator: machines.checkpointCoordinator.provide(parts) } });

const givingBack = (splitsOf) =>
  source({
    actions: {
      giveSplitsBack: emitting(({ log }, { subtaskId }) => [
        {
          type: 'enumerator.call',
          call: { method: 'addSplitsBack', subtaskId, splits: splitsOf(log.toArray(), subtaskId) },
        },
      ]),
    },
  });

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
  'fence-attempts': source({
    // Reports of a failure stay fenced, so that it is a dead attempt's ordinary mail that does the harm.
    guards: {
      isFromLiveAttempt: ({ context, event }) => {
        const slot = slotOf(context, event.subtaskId);
        return event.type !== 'reader.failed' || (slot.attempt === event.attempt && slot.status !== 'failed');
      },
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
  'durable-finish': source({
    actions: {
      forwardAcknowledgement: following(
        sourceActions.forwardAcknowledgement,
        emitting((_, { acknowledgement }) => [
          { type: 'enumerator.call', call: { method: 'notifySplitsFinished', splits: acknowledgement.finishedSplits } },
        ]),
      ),
    },
  }),
  'replay-finish': source({
    actions: {
      handOverCheckpoint: emitting(({ stored }) =>
        stored.events.map((saved) => ({ type: 'proceed', event: { type: 'event.restored', ...saved } })),
      ),
    },
  }),
  'replay-log': source({
    actions: {
      restoreAndReplay: emitting(({ stored, isRerun }) => [
        { type: 'enumerator.restore', state: stored.enumerator, isRerun, log: [] },
      ]),
    },
  }),
  'replay-requests': source({ actions: { replayRequests: nothing } }),
  'reset-no-more': source({
    actions: {
      resetSlot: assign({
        slotRows: ({ context, event: { subtaskId } }) => {
          const slots = slotsOf(context);
          const { attempt, toldNoMoreSplits } = slots[subtaskId];
          return inRows(slots.with(subtaskId, { ...freshSlot(attempt + 1, 'down'), toldNoMoreSplits }));
        },
      }),
    },
  }),

  // The rules below have no name in the model of the protocol, which leaves them out.
  'save the events that cross the cut': source({ actions: { saveEventCrossingTheCut: nothing } }),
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

function withOwnSplitsOnly({ writing, stored }) {
  const sources = writing.sources.map((dealt, i) => ({
    ...dealt,
    readers: dealt.readers.map(
      (_, subtaskId) => stored.sources[i]?.readers[subtaskId] ?? { splits: [], watermark: null, idle: true },
    ),
  }));
  return { ...writing, sources };
}
