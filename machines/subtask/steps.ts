import { ChunkedLog } from '../chunked-log.ts';
import { stepBuilders } from '../effects.ts';
import { IdSet } from '../id-set.ts';
import { present } from '../invariant.ts';
import { toCheckpointCoordinator, toJob, toReader } from '../mail.ts';
import type { ReaderIdentity } from '../messages.ts';
import type {
  SubtaskCall,
  SubtaskEffect as Effect,
  SubtaskEvent as Event,
  SubtaskReport,
  SubtaskState as State,
} from './protocol.ts';

/** A reader may ask for ever without an answer, so a new enumerator is asked only the latest of so many. */
const MOST_OPEN_REQUESTS = 1000;

const { update, effects, guard } = stepBuilders<State, Event, Effect>();

const call = (what: SubtaskCall): Effect => ({ type: 'enumerator.call', call: what });
const report = (what: SubtaskReport): Effect => ({ type: 'report', report: what });

export function freshAttempt(identity: ReaderIdentity): State {
  return {
    identity,
    host: '',
    openRequests: [],
    undelivered: new ChunkedLog(),
    eventsSinceBarrier: new ChunkedLog(),
    recalls: new IdSet(),
    failure: null,
  };
}

export const guards = {
  isFromThisAttempt: guard(
    [
      'reader.registered',
      'reader.requestedSplit',
      'reader.sentEvent',
      'reader.acknowledged',
      'reader.ended',
      'reader.failed',
    ],
    ({ identity }, { attempt }) => attempt === identity.attempt,
  ),
};

const startActions = {
  restoreFromCheckpoint: effects('deploy', ({ identity }, { splits }) => [
    { type: 'reader.deploy', identity, splits },
    report({ type: 'subtask.deployed', subtaskId: identity.subtaskId }),
  ]),
  noteHost: update('reader.registered', (draft, { host }) => {
    draft.host = host;
  }),
  askForAdmission: effects('reader.registered', (_, { subtaskId }) => [
    report({ type: 'subtask.registered', subtaskId }),
  ]),
  addReader: effects(['reader.registered', 'enumerator.replaced'], ({ identity: { subtaskId } }) => [
    call({ method: 'addReader', subtaskId }),
  ]),
};

const splitActions = {
  openRequest: update('reader.requestedSplit', (draft, { payload }, { openRequests }) => {
    draft.openRequests = [...openRequests.slice(1 - MOST_OPEN_REQUESTS), payload];
  }),
  passRequest: effects('reader.requestedSplit', ({ host }, { subtaskId, payload }) => [
    call({ method: 'handleSplitRequest', subtaskId, host, payload }),
  ]),
  answerRequests: update('enumerator.assigned', (draft, { splits }, { openRequests }) => {
    draft.openRequests = openRequests.slice(splits.length);
  }),
  /** As events, since the new enumerator may say that there are no more splits before their turn comes. */
  repeatRequests: effects('enumerator.replaced', ({ identity: { subtaskId, attempt }, openRequests }) =>
    openRequests.map((payload) => ({
      type: 'proceed',
      event: { type: 'reader.requestedSplit', subtaskId, attempt, payload },
    })),
  ),
  /** They are opened again as they are repeated. */
  forgetRequests: update('enumerator.replaced', (draft) => {
    draft.openRequests = [];
  }),
  sendSplits: effects('enumerator.assigned', ({ identity }, { splits, hasBacklog }) => [
    toReader(identity, { type: 'splits.assigned', splits, hasBacklog }),
  ]),
  sendNoMoreSplits: effects('enumerator.signalledNoMoreSplits', ({ identity }) => [
    toReader(identity, { type: 'splits.exhausted' }),
  ]),
  holdRecall: update('enumerator.recalled', (draft, { splitIds }) => {
    draft.recalls = draft.recalls.with(splitIds);
  }),
};

const sourceEventActions = {
  holdEvent: update('enumerator.sentEvent', (draft, { event }) => {
    draft.undelivered = draft.undelivered.append(event);
  }),
  sendHeldEvents: effects('reader.registered', ({ identity, undelivered }) =>
    undelivered.toArray().map((event) => toReader(identity, { type: 'enumerator.sentEvent', event })),
  ),
  sendEvent: effects('enumerator.sentEvent', ({ identity }, { event }) => [
    toReader(identity, { type: 'enumerator.sentEvent', event }),
  ]),
  saveEvent: update('reader.sentEvent', (draft, { subtaskId, event }) => {
    draft.eventsSinceBarrier = draft.eventsSinceBarrier.append({ subtaskId, event });
  }),
  passEvent: effects('reader.sentEvent', (_, { subtaskId, event }) => [
    report({ type: 'subtask.heard', subtaskId, event }),
  ]),
};

const checkpointActions = {
  sendBarrier: effects('checkpoint.barrier', ({ identity, recalls }, { barrier }) => [
    toReader(identity, { type: 'checkpoint.barrier', ...barrier, recall: recalls.toJSON() }),
  ]),
  startAfreshAtBarrier: update('checkpoint.barrier', (draft) => {
    draft.eventsSinceBarrier = new ChunkedLog();
    draft.recalls = new IdSet();
  }),
  forwardAcknowledgement: effects('reader.acknowledged', ({ identity, eventsSinceBarrier }, { acknowledgement }) => {
    const { epoch, ...reader } = identity;
    const forwarded = { ...acknowledgement, ...reader, events: eventsSinceBarrier.toArray() };
    return [toCheckpointCoordinator(epoch, { type: 'reader.acknowledged', acknowledgement: forwarded })];
  }),
};

const failoverActions = {
  keepFailure: update('reader.failed', (draft, { failure }) => {
    draft.failure = failure;
  }),
  askForRelease: effects('reader.failed', ({ identity: { epoch, ...reader } }, { subtaskId, failure }) => [
    toCheckpointCoordinator(epoch, { type: 'reader.failed', reader }),
    report({ type: 'subtask.fenced', subtaskId, failure }),
  ]),
  giveSplitsBack: effects('reader.released', ({ identity: { subtaskId } }, { owed }) => [
    report({ type: 'subtask.gaveBack', subtaskId, splits: owed }),
  ]),
  askForRestart: effects('reader.released', ({ identity: { epoch, sourceName, subtaskId }, failure }) => [
    toJob(epoch, {
      type: 'part.failed',
      part: { kind: 'reader', sourceName, subtaskId },
      failure: present(failure, 'a released subtask has failed'),
    }),
  ]),
  beginNextAttempt: update('reader.released', (draft, _, { identity }) => {
    Object.assign(draft, freshAttempt({ ...identity, attempt: identity.attempt + 1 }));
  }),
};

export const actions = {
  ...startActions,
  ...splitActions,
  ...sourceEventActions,
  ...checkpointActions,
  ...failoverActions,
};
