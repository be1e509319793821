import { type ChartState, statesOf } from './chart.ts';
import { triggerOf } from './labels.ts';

/** All the transitions from one state to another. */
export interface Arrow {
  readonly source: ChartState;
  readonly target: ChartState;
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

/** Also true of the state itself. */
export function contains(outer: ChartState, inner: ChartState): boolean {
  return outer === inner || outer.states.some((child) => contains(child, inner));
}

/** A name that every diagram language takes unquoted. */
export function nodeNameOf({ id }: ChartState): string {
  return id.replace(/\W/g, '_');
}
