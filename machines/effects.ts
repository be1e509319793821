import { produce } from 'immer';
import { type ActionFunction, assertEvent, assign, emit, type EventObject, type MachineContext } from 'xstate';
import type { Mail } from './mail.ts';

/** What any machine may ask of its actor. Effects are carried out in order, after the transition. */
export type CommonEffect<Event> =
  | Mail
  /** Replaces a timer of the same name. An event with a `waitedMs` gets the time that really passed in it. */
  | {
      readonly type: 'timer.start';
      readonly name: string;
      readonly delayMs: number;
      /** The actor shortens the delay by chance, which a machine cannot. */
      readonly hasJitter?: boolean;
      readonly event: Event;
    }
  | { readonly type: 'timer.cancel'; readonly name: string }
  /** Hands the event back once the effects before it are done, and before any mail. */
  | { readonly type: 'proceed'; readonly event: Event };

/**
 * The one thing that a machine emits. A list, since emitting each through `enqueueActions` makes a dozen closures at
 * every step.
 */
export interface Effects<Effect> {
  readonly type: 'effects';
  readonly effects: readonly Effect[];
}

/** The events that a step takes. `'*'` is for one that runs whatever led to it, as on entry or with no event at all. */
export type Taken<Event extends EventObject> = Event['type'] | readonly Event['type'][] | '*';

export type EventOf<Event, Types> = Types extends '*'
  ? Event
  : Extract<Event, { type: Types extends readonly (infer Type)[] ? Type : Types }>;

/** Throws if the chart runs a step for an event that it was not written for. */
export function narrow<Event extends EventObject, Types extends Taken<Event>>(
  event: Event,
  types: Types,
): EventOf<Event, Types> {
  if (types !== '*' && types !== event.type) assertEvent(event as EventObject, types as string | string[]);
  return event as EventOf<Event, Types>;
}

export interface StepBuilders<Context extends MachineContext, Event extends EventObject, Effect extends EventObject> {
  /** An action that changes the context. Large parts are read from `before`, which costs no drafting. */
  update: <const Types extends Taken<Event>>(
    types: Types,
    recipe: (draft: Context, event: EventOf<Event, Types>, before: Context) => void,
  ) => ActionFunction<Context, Event, Event, undefined, never, never, never, never, never>;
  /** An action that emits effects. It sees the changes of the actions before it. */
  effects: <const Types extends Taken<Event>>(
    types: Types,
    describe: (context: Context, event: EventOf<Event, Types>) => readonly Effect[],
  ) => ActionFunction<Context, Event, Event, undefined, never, never, never, never, Effects<Effect>>;
  guard: <const Types extends Taken<Event>>(
    types: Types,
    holds: (context: Context, event: EventOf<Event, Types>) => boolean,
  ) => (args: { context: Context; event: Event }) => boolean;
}

export function stepBuilders<
  Context extends MachineContext,
  Event extends EventObject,
  Effect extends EventObject,
>(): StepBuilders<Context, Event, Effect> {
  return {
    update: (types, recipe) =>
      assign(({ context, event }) =>
        produce(context, (draft) => {
          recipe(draft as Context, narrow(event, types), context);
        }),
      ),
    effects: (types, describe) =>
      emit(({ context, event }) => ({ type: 'effects', effects: describe(context, narrow(event, types)) })),
    guard:
      (types, holds) =>
      ({ context, event }) =>
        holds(context, narrow(event, types)),
  };
}
