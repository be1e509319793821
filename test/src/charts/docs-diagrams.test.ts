import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { machines } from '../../../machines/index.ts';
import { chartOf } from '../../../src/charts/chart.ts';
import { toMermaid } from '../../../src/charts/mermaid.ts';

const PAGE = join(import.meta.dirname, '../../../docs/machines.md');
const DIAGRAM = /^(<!-- headwater machines (\S+) -->\n\n```mermaid\n).*?^```$/gms;

it('has a current diagram of each machine in docs/machines.md; `npm run docs:machines` redraws them', async () => {
  const byId = new Map(Object.values(machines).map((machine) => [machine.id, machine]));
  const page = readFileSync(PAGE, 'utf8');
  expect([...page.matchAll(DIAGRAM)].map(([, , id]) => id)).toEqual([...byId.keys()]);
  const redrawn = page.replace(DIAGRAM, (_, head, id) => `${head}${toMermaid([chartOf(byId.get(id))])}\`\`\``);
  await expect(redrawn).toMatchFileSnapshot(PAGE);
});
