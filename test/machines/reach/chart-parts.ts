import { chartOf, statesOf, transitionsOf } from '../../../src/charts/chart.ts';

export function transitionName({ source, event, guard }) {
  return `${source}: ${event ?? 'always'}${guard ? ` [${guard}]` : ''}`;
}

/** The names of a machine's states and transitions. */
export function partsOf(machine) {
  const chart = chartOf(machine);
  return { states: statesOf(chart).map(({ id }) => id), transitions: transitionsOf(chart).map(transitionName) };
}
