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

type EventOf<Event, Type> = Type extends '*' ? Event : Extract<Event, { type: Type }>;

export interface StepBuilders<Context extends MachineContext, Event extends EventObject, Effect extends EventObject> {
  /** An action that changes the context. Large parts are read from `before`, which costs no drafting. */
  update: <Type extends Event['type'] | '*'>(
    type: Type,
    recipe: (draft: Context, event: EventOf<Event, Type>, before: Context) => void,
  ) => ActionFunction<Context, Event, Event, undefined, never, never, never, never, never>;
  /** An action that emits effects. It sees the changes of the actions before it. */
  effects: <Type extends Event['type'] | '*'>(
    type: Type,
    describe: (context: Context, event: EventOf<Event, Type>) => readonly Effect[],
  ) => ActionFunction<Context, Event, Event, undefined, never, never, never, never, Effects<Effect>>;
  guard: <Type extends Event['type'] | '*'>(
    type: Type,
    holds: (context: Context, event: EventOf<Event, Type>) => boolean,
  ) => (args: { context: Context; event: Event }) => boolean;
}

/** Each builder takes the type of event that it is for, or `'*'`, which narrows the event and is checked when it runs. */
export function stepBuilders<
  Context extends MachineContext,
  Event extends EventObject,
  Effect extends EventObject,
>(): StepBuilders<Context, Event, Effect> {
  function narrow<Type extends Event['type'] | '*'>(event: Event, type: Type): EventOf<Event, Type> {
    if (type !== '*') assertEvent(event as EventObject, type as string);
    return event as EventOf<Event, Type>;
  }
  return {
    update: (type, recipe) =>
      assign(({ context, event }) =>
        produce(context, (draft) => {
          recipe(draft as Context, narrow(event, type), context);
        }),
      ),
    effects: (type, describe) =>
      emit(({ context, event }) => ({ type: 'effects', effects: describe(context, narrow(event, type)) })),
    guard:
      (type, holds) =>
      ({ context, event }) =>
        holds(context, narrow(event, type)),
  };
}
