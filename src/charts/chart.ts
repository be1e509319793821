import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition, StateNode } from 'xstate';

export interface ChartTransition {
  /** The id of the state that it leaves. */
  readonly source: string;
  /** Null for a transition that is taken as soon as its guard holds. */
  readonly event: string | null;
  readonly guard: string | null;
  readonly actions: readonly string[];
  /** Ids of states. Empty if the machine stays where it is. */
  readonly targets: readonly string[];
  /** Whether its source is left and entered again, though the target lies within. */
  readonly reenters: boolean;
}

export interface ChartState {
  /** Unique in its machine, but not always the path: a state may choose its own. */
  readonly id: string;
  /** Its name within its parent, as a snapshot's value has it. */
  readonly key: string;
  /** The keys that lead to it. Empty for the machine itself. */
  readonly path: readonly string[];
  readonly kind: StateNode['type'];
  /** The id of the child that is entered first. */
  readonly initial: string | null;
  readonly tags: readonly string[];
  readonly entry: readonly string[];
  readonly exit: readonly string[];
  /** Those of one event are in the order in which their guards are tried. */
  readonly transitions: readonly ChartTransition[];
  readonly states: readonly ChartState[];
}

/** A machine's states and transitions as plain data. The root is the machine itself. */
export function chartOf(machine: AnyStateMachine): ChartState {
  return chartState(machine.root);
}

/** A state and all within it, parents first. */
export function statesOf(state: ChartState): ChartState[] {
  return [state, ...state.states.flatMap(statesOf)];
}

export function transitionsOf(state: ChartState): ChartTransition[] {
  return statesOf(state).flatMap(({ transitions }) => transitions);
}

/** Also takes the transitions of a `@xstate.microstep` inspection event. */
export function chartTransition(transition: AnyTransitionDefinition): ChartTransition {
  const { source, guard, actions, target = [], reenter } = transition;
  return {
    source: source.id,
    event: (transition.eventType as string) || null,
    guard: guard === undefined ? null : nameOf(guard),
    actions: actions.map(nameOf),
    targets: target.map(({ id }) => id),
    reenters: reenter,
  };
}

function chartState(node: AnyStateNode): ChartState {
  return {
    id: node.id,
    key: node.key,
    path: node.path,
    kind: node.type,
    initial: node.type === 'compound' ? node.initial.target[0]!.id : null,
    tags: node.tags,
    entry: node.entry.map(nameOf),
    exit: node.exit.map(nameOf),
    transitions: [...[...node.transitions.values()].flat(), ...(node.always ?? [])].map(chartTransition),
    states: Object.values(node.states).map(chartState),
  };
}

function nameOf(guardOrAction: unknown): string {
  if (typeof guardOrAction === 'string') return guardOrAction;
  const { type, name } = guardOrAction as { type?: string; name?: string };
  return type ?? (name || 'inline');
}
