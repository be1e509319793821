import type { AnyActorRef, AnyMachineSnapshot, AnyStateMachine, InspectionEvent, StateValue } from 'xstate';
import { excerptOf } from './thread-excerpt.ts';

export interface SnapshotExcerpt {
  readonly status: AnyMachineSnapshot['status'];
  readonly value: StateValue;
  readonly context: unknown;
}

/** An inspection event as it crosses from a worker. */
export type Sighting = { readonly type: 'sighting'; readonly sessionId: string } & (
  | { readonly kind: 'actor'; readonly id: string; readonly machineId: string; readonly snapshot: SnapshotExcerpt }
  | { readonly kind: 'event'; readonly event: unknown }
  | { readonly kind: 'action'; readonly name: string }
  | { readonly kind: 'snapshot'; readonly event: unknown; readonly snapshot: SnapshotExcerpt }
  | {
      readonly kind: 'microstep';
      readonly event: unknown;
      readonly snapshot: SnapshotExcerpt;
      readonly transitions: readonly TransitionPlace[];
    }
);

/** Both threads have the same machines, so a transition is known by its place. */
export type TransitionPlace = readonly [stateId: string, eventType: string, index: number];

/** The calling thread confirms sightings in lots of this many. */
export const SIGHTINGS_IN_A_RECEIPT = 256;
export const MOST_UNCONFIRMED_SIGHTINGS = 16 * SIGHTINGS_IN_A_RECEIPT;

type SnapshotEvent = Extract<InspectionEvent, { type: '@xstate.snapshot' }>;

/**
 * A worker's side of `inspect`. It never waits for the calling thread: while that is too far behind, it keeps only each
 * actor's latest snapshot.
 */
export class InspectionSender {
  readonly #post: (sighting: Sighting) => void;
  readonly #introduced = new WeakSet<object>();
  readonly #heldBack = new Map<object, SnapshotEvent>();
  #unconfirmed = 0;

  constructor(post: (sighting: Sighting) => void) {
    this.#post = post;
  }

  readonly inspect = (event: InspectionEvent): void => {
    if (this.#unconfirmed < MOST_UNCONFIRMED_SIGHTINGS) return this.#send(event);
    if (event.type !== '@xstate.snapshot') return;
    const cameAndWentUnseen = event.snapshot.status !== 'active' && !this.#introduced.has(event.actorRef);
    if (cameAndWentUnseen) this.#heldBack.delete(event.actorRef);
    else this.#heldBack.set(event.actorRef, event);
  };

  confirm(): void {
    this.#unconfirmed -= SIGHTINGS_IN_A_RECEIPT;
    if (this.#unconfirmed < MOST_UNCONFIRMED_SIGHTINGS) this.flush();
  }

  flush(): void {
    for (const event of this.#heldBack.values()) this.#send(event);
    this.#heldBack.clear();
  }

  #send(event: InspectionEvent): void {
    const actor = event.actorRef as AnyActorRef & { readonly logic: AnyStateMachine };
    const head = { type: 'sighting', sessionId: actor.sessionId } as const;
    if (!this.#introduced.has(actor)) {
      // Until its first event, an actor has no snapshot to show.
      if (event.type !== '@xstate.event' && event.type !== '@xstate.snapshot') return;
      this.#introduced.add(actor);
      const snapshot = snapshotExcerptOf(actor.getSnapshot());
      this.#count({ ...head, kind: 'actor', id: actor.id, machineId: actor.logic.id, snapshot });
    }
    switch (event.type) {
      case '@xstate.event':
        return this.#count({ ...head, kind: 'event', event: excerptOf(event.event) });
      case '@xstate.action':
        return this.#count({ ...head, kind: 'action', name: event.action.type });
      case '@xstate.snapshot':
        return this.#count({ ...head, kind: 'snapshot', ...stepIn(event) });
      case '@xstate.microstep': {
        const transitions = event._transitions.map((transition): TransitionPlace => {
          const { source } = transition;
          const eventType = transition.eventType as string;
          const siblings: unknown[] = source.transitions.get(eventType) ?? source.always ?? [];
          return [source.id, eventType, siblings.indexOf(transition)];
        });
        return this.#count({ ...head, kind: 'microstep', ...stepIn(event), transitions });
      }
      default:
        return;
    }
  }

  #count(sighting: Sighting): void {
    this.#unconfirmed++;
    this.#post(sighting);
  }
}

function stepIn(step: { event: unknown; snapshot: unknown }): { event: unknown; snapshot: SnapshotExcerpt } {
  return { event: excerptOf(step.event), snapshot: snapshotExcerptOf(step.snapshot) };
}

function snapshotExcerptOf(snapshot: unknown): SnapshotExcerpt {
  const { status, value, context } = snapshot as SnapshotExcerpt;
  return { status, value, context: excerptOf(context) };
}
