import { type EncodedSplit, idsOf } from '../checkpoint.ts';
import { ChunkedLog } from '../chunked-log.ts';
import { stepBuilders } from '../effects.ts';
import { present } from '../invariant.ts';
import { fromReader } from '../mail.ts';
import type { AnyReaderEffect, Cut, ReaderEvent, ReaderState } from './protocol.ts';

const { update, effects, guard } = stepBuilders<ReaderState, ReaderEvent, AnyReaderEffect>();

function cutBeingPrepared({ preparingCut }: ReaderState): Cut {
  return present(preparingCut, 'output is prepared for a cut');
}

/** A recalled split that the reader does not hold has finished, or was never its own. */
function among(splits: readonly EncodedSplit[], recall: readonly string[]): EncodedSplit[] {
  const ids = new Set(recall);
  return splits.filter(({ id }) => ids.has(id));
}

export const guards = {
  barrierIsWaiting: guard('*', ({ waitingCut }) => waitingCut !== null),
  inputHasEnded: guard('*', ({ afterCheckpoint }) => afterCheckpoint === 'end'),
  jobIsStopping: guard('*', ({ afterCheckpoint }) => afterCheckpoint === 'halt'),
};

export const actions = {
  register: effects('*', ({ identity, host }) => [fromReader(identity, { type: 'reader.registered', host })]),
  restoreSplits: effects('*', ({ given }) => [{ type: 'attempt.open', splits: given.toArray().flat() }]),
  noteAdmission: update('reader.admitted', (draft) => {
    draft.afterCheckpoint = 'read';
  }),

  requestSplit: effects('source.requestedSplit', ({ identity }, { payload }) => [
    fromReader(identity, { type: 'reader.requestedSplit', payload }),
  ]),
  rememberSplits: update('splits.assigned', (draft, { splits }) => {
    draft.given = draft.given.append(splits);
  }),
  addSplits: effects('splits.assigned', (_, { splits }) => [{ type: 'source.addSplits', splits }]),
  notifyNoMoreSplits: effects('splits.exhausted', () => [{ type: 'source.notifyNoMoreSplits' }]),
  rememberFinalState: update('source.finishedSplit', (draft, { split }) => {
    draft.given = draft.given.append([split]);
  }),
  sendEvent: effects('source.sentEvent', ({ identity }, { event }) => [
    fromReader(identity, { type: 'reader.sentEvent', event }),
  ]),
  deliverEvent: effects('enumerator.sentEvent', (_, { event }) => [{ type: 'source.handleEvent', event }]),

  startPolling: effects('*', () => [{ type: 'polling.start' }]),
  stopPolling: effects('*', () => [{ type: 'polling.stop' }]),
  /** Whatever the source reader was just told may have given it something to emit, or ended it. */
  pollAgain: effects('*', () => [{ type: 'proceed', event: { type: 'input.available' } }]),
  noteEnd: update('input.ended', (draft) => {
    draft.afterCheckpoint = 'end';
  }),
  reportEnd: effects('input.ended', ({ identity }) => [fromReader(identity, { type: 'reader.ended' })]),

  noteHalt: update('checkpoint.barrier', (draft, { halt }) => {
    if (halt && draft.afterCheckpoint === 'read') draft.afterCheckpoint = 'halt';
  }),
  /** At once, however busy the writer is: splits that follow the barrier in the mailbox must not be in the snapshot. */
  snapshotSplits: effects('checkpoint.barrier', (_, { checkpointId, recall }) => [
    { type: 'source.snapshot', checkpointId, recall },
  ]),
  /** A cut that still waits is of an aborted checkpoint, so the new one takes its place, and the splits that left in it. */
  recordCut: update('source.snapshotted', (draft, { checkpointId, splits: held, recall, load, time }, before) => {
    const gone = new Map(before.given.toArray().flatMap((some) => some.map((split) => [split.id, split] as const)));
    for (const id of idsOf(held)) gone.delete(id);
    const recalled = new Set(among(held, recall));
    const splits = held.filter((split) => !recalled.has(split));
    const finishedSplits = [...(before.waitingCut?.finishedSplits ?? []), ...gone.values()];
    const recalledSplits = [...(before.waitingCut?.recalledSplits ?? []), ...recalled];
    draft.waitingCut = { checkpointId, splits, finishedSplits, recalledSplits, load, time };
    draft.given = new ChunkedLog([splits]);
  }),
  /** In the step of the snapshot, so that no record comes between the position that is handed over and the stop. */
  giveUpRecalled: effects('source.snapshotted', (_, { splits, recall }) => {
    const ids = idsOf(among(splits, recall));
    return ids.length > 0 ? [{ type: 'source.giveUpSplits', ids }] : [];
  }),
  drainOutput: effects('*', () => [{ type: 'output.drain' }]),
  takeCut: update('output.drained', (draft) => {
    draft.preparingCut = draft.waitingCut;
    draft.waitingCut = null;
  }),
  prepareOutput: effects('output.drained', (context) => [
    { type: 'output.prepare', checkpointId: cutBeingPrepared(context).checkpointId },
  ]),
  acknowledge: effects('output.prepared', (context, { prepared, tally }) => {
    const acknowledgement = { ...cutBeingPrepared(context), prepared, tally };
    return [fromReader(context.identity, { type: 'reader.acknowledged', acknowledgement })];
  }),
  forgetCut: update('output.prepared', (draft) => {
    draft.preparingCut = null;
  }),
  notifyCheckpointComplete: effects('checkpoint.stored', (_, { checkpointId }) => [
    { type: 'source.notifyCheckpointComplete', checkpointId },
  ]),

  reportFailure: effects('attempt.failed', ({ identity }, { failure }) => [
    fromReader(identity, { type: 'reader.failed', failure }),
  ]),
  closeAttempt: effects(['attempt.failed', 'close'], () => [{ type: 'attempt.close' }]),
  reportClosed: effects('attempt.closed', ({ identity }) => [fromReader(identity, { type: 'reader.closed' })]),
};
