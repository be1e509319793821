import type { ChartState, ChartTransition } from './chart.ts';

/** A config for XState's `createMachine`, with guards and actions by name. Several machines are regions of one. */
export function toXStateJson(charts: readonly ChartState[]): string {
  const config =
    charts.length === 1 ? configOf(charts[0]!) : { id: 'headwater', type: 'parallel', states: configsOf(charts) };
  return `${JSON.stringify(config, undefined, 2)}\n`;
}

function configsOf(states: readonly ChartState[]): object {
  return Object.fromEntries(states.map((state) => [state.key, configOf(state)]));
}

function configOf({ id, kind, initial, tags, entry, exit, transitions, states }: ChartState): object {
  const takenOn = (event: string | null): object[] =>
    transitions.filter((transition) => transition.event === event).map(transitionConfigOf);
  const events = new Set(transitions.flatMap(({ event }) => event ?? []));
  return {
    // An id with a dot is the state's path, which XState works out for itself.
    id: id.includes('.') ? undefined : id,
    type: kind === 'atomic' || kind === 'compound' ? undefined : kind,
    initial: states.find((child) => child.id === initial)?.key,
    tags: unlessEmpty(tags),
    entry: unlessEmpty(entry),
    exit: unlessEmpty(exit),
    on: unlessEmpty(Object.fromEntries([...events].map((event) => [event, takenOn(event)]))),
    always: unlessEmpty(takenOn(null)),
    states: unlessEmpty(configsOf(states)),
  };
}

function transitionConfigOf({ guard, targets, actions, reenters }: ChartTransition): object {
  const target = targets.map((id) => `#${id}`);
  return {
    guard: guard ?? undefined,
    target: target.length > 1 ? target : target[0],
    actions: unlessEmpty(actions),
    reenter: reenters || undefined,
  };
}

function unlessEmpty<T extends object>(value: T): T | undefined {
  return Object.keys(value).length > 0 ? value : undefined;
}
