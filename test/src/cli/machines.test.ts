import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { machines } from '../../../machines/index.ts';
import { chartOf, transitionsOf } from '../../../src/charts/chart.ts';
import { toDot } from '../../../src/charts/dot.ts';
import { ROOT, workspace } from './command.ts';

const IDS = Object.values(machines).map(({ id }) => id);

it('prints Mermaid by default, as the docs have it', async () => {
  const { status, stdout, stderr } = await workspace().run('machines', 'reader');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(readFileSync(join(ROOT, 'docs/machines.md'), 'utf8')).toContain(
    `reader -->\n\n\`\`\`mermaid\n${stdout}\`\`\``,
  );
});

it('prints DOT', async () => {
  const { stdout } = await workspace().run('machines', 'source-coordinator', '--format', 'dot');
  expect(stdout).toBe(toDot([chartOf(machines.sourceCoordinator)]));
});

it('prints all the machines as one that XState loads', async () => {
  const { stdout } = await workspace().run('machines', '--format', 'json');
  const all = chartOf(createMachine(JSON.parse(stdout)));
  expect(all.states.map((region) => [region.id, transitionsOf(region).length])).toEqual(
    Object.values(machines).map((machine) => [machine.id, transitionsOf(chartOf(machine)).length]),
  );
});

it.each([
  [['constructor'], `Allowed choices are ${IDS.join(', ')}.`],
  [['--format', 'svg'], 'Allowed choices are mermaid, dot, json.'],
])('takes %j as a wrong call, and names the choices', async (args, choices) => {
  const ended = await workspace().run('machines', ...args);
  expect(ended).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(choices) });
});
