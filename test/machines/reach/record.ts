// Runs before each test file, and notes which states and transitions of the five machines its tests reach. A machine
// that `provide` has changed is another object, so what a broken one reaches does not count.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, inject } from 'vitest';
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

afterAll(() => {
  const names = [...[...states].map(({ id }) => id), ...[...transitions].map(chartTransition).map(transitionName)];
  writeFileSync(join(inject('reachDirectory'), randomUUID()), JSON.stringify(names));
});
