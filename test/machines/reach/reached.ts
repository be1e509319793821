// Notes which states and transitions of the machines are reached in this process. A machine that `provide` has changed
// is another object, so what a broken one reaches does not count.
import { machines } from '../../../machines/index.ts';
import { chartTransition } from '../../../src/charts/chart.ts';
import { transitionName } from './chart-parts.ts';

const transitions = new Set();
const states = new Set();

function note(event) {
  if (event.type === '@xstate.microstep') for (const transition of event._transitions) transitions.add(transition);
  if (event.type === '@xstate.microstep' || event.type === '@xstate.snapshot') {
    for (const node of event.snapshot._nodes ?? []) states.add(node);
  }
}

for (const machine of Object.values(machines)) {
  const { getInitialSnapshot } = machine;
  machine.getInitialSnapshot = (scope, input) => {
    scope.system?.inspect?.(note);
    return getInitialSnapshot.call(machine, scope, input);
  };
}

// It has no actor: each step has a scope of its own.
const { transition } = machines.subtask;
machines.subtask.transition = (snapshot, event, scope) => {
  scope.system.inspect(note);
  for (const node of snapshot._nodes) states.add(node);
  return transition.call(machines.subtask, snapshot, event, scope);
};

export function reachedNames() {
  return [...[...states].map(({ id }) => id), ...[...transitions].map(chartTransition).map(transitionName)];
}
