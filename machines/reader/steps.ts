import { idsOf } from '../checkpoint.ts';
import { ChunkedLog } from '../chunked-log.ts';
import { stepBuilders } from '../effects.ts';
import { fromReader } from '../mail.ts';
import type { AnyReaderEffect, ReaderEvent, ReaderState } from './protocol.ts';

const { update, effects, guard } = stepBuilders<ReaderState, ReaderEvent, AnyReaderEffect>();

export const guards = {
  barrierIsWaiting: guard('*', ({ waitingCut }) => waitingCut !== null),
  inputHasEnded: guard('*', ({ afterCheckpoint }) => afterCheckpoint === 'end'),
  jobIsStopping: guard('*', ({ afterCheckpoint }) => afterCheckpoint === 'halt'),
};

export const actions = {
  register: effects('*', ({ identity, host }) => [fromReader(identity, { type: 'reader.registered', host })]),
  restoreSplits: effects('*', ({ given }) => [{ type: 'attempt.open', splits: given.toArray().flat() }]),

  requestSplit: effects('*', ({ identity }) => [fromReader(identity, { type: 'reader.requestedSplit' })]),
  rememberSplits: update('splits.assigned', (draft, { splits }) => {
    draft.given = draft.given.append(splits);
  }),
  addSplits: effects('splits.assigned', (_, { splits }) => [{ type: 'source.addSplits', splits }]),
  notifyNoMoreSplits: effects('*', () => [{ type: 'source.notifyNoMoreSplits' }]),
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
  noteEnd: update('*', (draft) => {
    draft.afterCheckpoint = 'end';
  }),
  reportEnd: effects('*', ({ identity }) => [fromReader(identity, { type: 'reader.ended' })]),

  noteHalt: update('checkpoint.barrier', (draft, { halt }) => {
    if (halt && draft.afterCheckpoint === 'read') draft.afterCheckpoint = 'halt';
  }),
  /** At once, however busy the writer is: splits that follow the barrier in the mailbox must not be in the snapshot. */
  snapshotSplits: effects('checkpoint.barrier', (_, { checkpointId }) => [{ type: 'source.snapshot', checkpointId }]),
  /** A cut that still waits is of an aborted checkpoint, so the new one takes its place and its finished splits. */
  recordCut: update('source.snapshotted', (draft, { checkpointId, splits, time }) => {
    const gone = new Map(draft.given.toArray().flatMap((some) => some.map((split) => [split.id, split] as const)));
    for (const id of idsOf(splits)) gone.delete(id);
    const finishedSplits = [...(draft.waitingCut?.finishedSplits ?? []), ...gone.values()];
    draft.waitingCut = { checkpointId, splits, finishedSplits, time };
    draft.given = new ChunkedLog([splits]);
  }),
  drainOutput: effects('*', () => [{ type: 'output.drain' }]),
  takeCut: update('*', (draft) => {
    draft.preparingCut = draft.waitingCut;
    draft.waitingCut = null;
  }),
  prepareOutput: effects('*', ({ preparingCut }) => [
    { type: 'output.prepare', checkpointId: preparingCut!.checkpointId },
  ]),
  acknowledge: effects('output.prepared', ({ identity, preparingCut }, { prepared, tally }) => [
    fromReader(identity, { type: 'reader.acknowledged', acknowledgement: { ...preparingCut!, prepared, tally } }),
  ]),
  forgetCut: update('*', (draft) => {
    draft.preparingCut = null;
  }),
  notifyCheckpointComplete: effects('checkpoint.stored', (_, { checkpointId }) => [
    { type: 'source.notifyCheckpointComplete', checkpointId },
  ]),

  reportFailure: effects('attempt.failed', ({ identity }, { failure }) => [
    fromReader(identity, { type: 'reader.failed', failure }),
  ]),
  closeAttempt: effects('*', () => [{ type: 'attempt.close' }]),
  reportClosed: effects('*', ({ identity }) => [fromReader(identity, { type: 'reader.closed' })]),
};
