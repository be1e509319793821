import {
  type AnyEventObject,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type InspectionEvent,
  toObserver,
} from 'xstate';
import type { Machines } from '../../machines/index.ts';
import type { Inspect } from '../runtime/runtime.ts';
import { type Sighting, SIGHTINGS_IN_A_RECEIPT, type SnapshotExcerpt } from './thread-inspection.ts';

/** What inspectors read of an actor, for one that is on another thread. */
class StandIn {
  readonly id: string;
  readonly sessionId: string;
  readonly logic: AnyStateMachine;
  #snapshot!: AnyMachineSnapshot;

  constructor(id: string, sessionId: string, logic: AnyStateMachine) {
    this.id = id;
    this.sessionId = sessionId;
    this.logic = logic;
  }

  getSnapshot(): AnyMachineSnapshot {
    return this.#snapshot;
  }

  /** It only shows its actor, and cannot steer it. */
  send(): void {}

  show(excerpt: SnapshotExcerpt): AnyMachineSnapshot {
    return (this.#snapshot = this.resolve(excerpt));
  }

  resolve(excerpt: SnapshotExcerpt): AnyMachineSnapshot {
    return this.logic.resolveState(excerpt) as AnyMachineSnapshot;
  }

  toJSON(): object {
    return { xstate$$type: 1, id: this.id };
  }
}

/** The calling thread's side of `inspect`: turns one worker's sightings back into XState's inspection events. */
export class StandIns {
  readonly #observe: (event: InspectionEvent) => void;
  readonly #machines: readonly AnyStateMachine[];
  readonly #threadId: number;
  readonly #confirm: () => void;
  readonly #alive = new Map<string, StandIn>();
  #received = 0;

  constructor(inspect: Inspect, machines: Machines, threadId: number, confirm: () => void) {
    this.#observe = (event) => toObserver(inspect).next?.(event);
    this.#machines = Object.values(machines);
    this.#threadId = threadId;
    this.#confirm = confirm;
  }

  receive(sighting: Sighting): void {
    if (++this.#received % SIGHTINGS_IN_A_RECEIPT === 0) this.#confirm();
    if (sighting.kind === 'actor') {
      const logic = this.#machines.find(({ id }) => id === sighting.machineId)!;
      // Each thread counts its sessions from zero.
      const standIn = new StandIn(sighting.id, `${sighting.sessionId}:thread-${this.#threadId}`, logic);
      standIn.show(sighting.snapshot);
      this.#alive.set(sighting.sessionId, standIn);
    }
    const standIn = this.#alive.get(sighting.sessionId);
    if (!standIn) return;
    this.#observe(eventFor(standIn, sighting));
    if (sighting.kind === 'snapshot' && sighting.snapshot.status !== 'active') this.#alive.delete(sighting.sessionId);
  }

  /** The thread has ended, and any actor that it still had is gone with it. */
  stopAll(): void {
    for (const [sessionId, standIn] of this.#alive) {
      const { value, context } = standIn.getSnapshot() as SnapshotExcerpt;
      const snapshot = { status: 'stopped', value, context } as const;
      this.#observe(
        eventFor(standIn, { type: 'sighting', sessionId, kind: 'snapshot', event: { type: 'xstate.stop' }, snapshot }),
      );
    }
    this.#alive.clear();
  }
}

function eventFor(actorRef: StandIn, sighting: Sighting): InspectionEvent {
  const head = { rootId: actorRef.sessionId, actorRef };
  const event = ('event' in sighting && sighting.event) as AnyEventObject;
  switch (sighting.kind) {
    case 'actor':
      return { ...head, type: '@xstate.actor' };
    case 'event':
      return { ...head, type: '@xstate.event', sourceRef: undefined, event };
    case 'action':
      return { ...head, type: '@xstate.action', action: { type: sighting.name, params: undefined } };
    case 'snapshot':
      return { ...head, type: '@xstate.snapshot', event, snapshot: actorRef.show(sighting.snapshot) };
    case 'microstep': {
      const _transitions = sighting.transitions.map(([stateId, eventType, index]) => {
        const source = actorRef.logic.getStateNodeById(stateId);
        return (source.transitions.get(eventType) ?? source.always!)[index]!;
      });
      return { ...head, type: '@xstate.microstep', event, snapshot: actorRef.resolve(sighting.snapshot), _transitions };
    }
  }
}
