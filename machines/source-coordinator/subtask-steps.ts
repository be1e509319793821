import { type ActionFunction, enqueueActions } from 'xstate';
import { type Effects, type EventOf, narrow, type Taken } from '../effects.ts';
import { present } from '../invariant.ts';
import type { SubtaskEffect, SubtaskEvent } from '../subtask/protocol.ts';
import { splitsOwedBy } from './assignment-log.ts';
import type {
  AnySourceCoordinatorEffect as Effect,
  SourceCoordinatorEvent as Event,
  SourceCoordinatorState as State,
} from './protocol.ts';

type Delivery = readonly [subtaskId: number, event: SubtaskEvent];

/** An action that steps subtasks. Their effects become the coordinator's, and their reports its next events. */
function stepping<const Types extends Taken<Event>>(
  types: Types,
  deliveriesFor: (context: State, event: EventOf<Event, Types>) => readonly Delivery[],
): ActionFunction<State, Event, Event, undefined, never, never, never, never, Effects<Effect>> {
  return enqueueActions(({ context, event, enqueue }) => {
    const emitted: SubtaskEffect[] = [];
    let { subtasks } = context;
    for (const [subtaskId, delivered] of deliveriesFor(context, narrow(event, types)))
      subtasks = subtasks.step(subtaskId, delivered, emitted);
    enqueue.assign({ subtasks });
    enqueue.emit({ type: 'effects', effects: emitted.filter((effect) => effect.type !== 'report') });
    for (const effect of emitted) if (effect.type === 'report') enqueue.raise(effect.report);
  });
}

function toEach({ stored }: State, event: SubtaskEvent): Delivery[] {
  return stored.readers.map((_, subtaskId) => [subtaskId, event]);
}

export const subtaskActions = {
  passToSubtask: stepping(
    [
      'enumerator.assigned',
      'enumerator.signalledNoMoreSplits',
      'enumerator.sentEvent',
      'reader.registered',
      'reader.requestedSplit',
      'reader.sentEvent',
      'reader.acknowledged',
      'reader.ended',
      'reader.failed',
    ],
    (_, event) => [[event.subtaskId, event]],
  ),
  /** A split that is with no reader has finished, and is not worth remembering until the barrier. */
  passRecall: stepping('enumerator.recalled', ({ outstanding }, event) => [
    [event.subtaskId, { ...event, splitIds: event.splitIds.filter((id) => outstanding.has(id)) }],
  ]),
  deploySubtasks: stepping('enumerator.restored', ({ stored }) =>
    stored.readers.map(({ splits }, subtaskId) => [subtaskId, { type: 'deploy', splits }]),
  ),
  releaseSubtask: stepping('reader.released', ({ log }, { subtaskId }) => [
    [subtaskId, { type: 'reader.released', owed: splitsOwedBy(log, subtaskId) }],
  ]),
  redeploySubtask: stepping('reader.restart', ({ stored }, { subtaskId }) => {
    const { splits } = present(stored.readers[subtaskId], 'the stored checkpoint has every reader');
    return [[subtaskId, { type: 'deploy', splits }]];
  }),
  sendBarriers: stepping('enumerator.snapshotted', (context) =>
    toEach(context, { type: 'checkpoint.barrier', barrier: present(context.barrier, 'a snapshot has a barrier') }),
  ),
  reintroduceSubtasks: stepping('enumerator.restored', (context) => toEach(context, { type: 'enumerator.replaced' })),
};
