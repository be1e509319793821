import { type ChartState, type ChartTransition, statesOf } from './chart.ts';

/** All the transitions from one state to another. */
export interface Arrow {
  readonly source: ChartState;
  readonly target: ChartState;
  /** `event [guard]`. Their actions would crowd a diagram; the JSON has them. */
  readonly triggers: readonly string[];
}

export function arrowsOf(chart: ChartState): Arrow[] {
  const states = statesOf(chart);
  return states.flatMap((source) => {
    const targetIds = new Set(source.transitions.flatMap(({ targets }) => targets));
    return [...targetIds].map((id) => ({
      source,
      target: states.find((state) => state.id === id)!,
      triggers: source.transitions.filter(({ targets }) => targets.includes(id)).map(triggerOf),
    }));
  });
}

/** What a state does without leaving: on entry, on exit, and for each event that has no target. */
export function activitiesOf({ entry, exit, transitions }: ChartState): string[] {
  const line = (trigger: string, actions: readonly string[]): string =>
    actions.length > 0 ? `${trigger} / ${actions.join(', ')}` : trigger;
  return [
    ...(entry.length > 0 ? [line('entry', entry)] : []),
    ...(exit.length > 0 ? [line('exit', exit)] : []),
    ...transitions.filter(({ targets }) => targets.length === 0).map((stay) => line(triggerOf(stay), stay.actions)),
  ];
}

/** A name that every diagram language takes unquoted. */
export function nodeNameOf({ id }: ChartState): string {
  return id.replace(/\W/g, '_');
}

/** A box inside a state that has children, which stands for that state where a diagram cannot use its border. */
export function anywhereIn(state: ChartState): { readonly name: string; readonly title: string } {
  return { name: `${nodeNameOf(state)}__anywhere`, title: `anywhere in ${state.key}` };
}

function triggerOf({ event, guard }: ChartTransition): string {
  return `${event ?? 'always'}${guard === null ? '' : ` [${guard}]`}`;
}
