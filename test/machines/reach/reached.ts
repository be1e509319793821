// Notes which states and transitions of the machines are reached in this process. A machine that `provide` has changed
// is another object, so what a broken one reaches does not count.
import { machines } from '../../../machines/index.ts';
import { chartTransition } from '../../../src/charts/chart.ts';
import { transitionName } from './chart-parts.ts';

const transitions = new Set();
const states = new Set();
const watched = new WeakSet();

function note(event) {
  if (event.type === '@xstate.microstep') for (const transition of event._transitions) transitions.add(transition);
  if (event.type === '@xstate.microstep' || event.type === '@xstate.snapshot') {
    for (const node of event.snapshot._nodes ?? []) states.add(node);
  }
}

for (const machine of Object.values(machines)) {
  const { getInitialSnapshot } = machine;
  machine.getInitialSnapshot = (scope, input) => {
    if (!watched.has(scope.system)) scope.system?.inspect?.(note);
    if (scope.system) watched.add(scope.system);
    const first = getInitialSnapshot.call(machine, scope, input);
    // A subtask has no actor to announce it.
    for (const node of first._nodes ?? []) states.add(node);
    return first;
  };
}

export function reachedNames() {
  return [...[...states].map(({ id }) => id), ...[...transitions].map(chartTransition).map(transitionName)];
}
