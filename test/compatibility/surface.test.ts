import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { commands, jsonOutputs } from './surface/commands.ts';
import { exportedTypes } from './surface/exported-types.ts';
import { metrics, routes } from './surface/monitoring.ts';

const PINNED = join(import.meta.dirname, 'surface.txt');
const RULE =
  'Additions to the public surface are pinned with `npm run surface`. Removals and changes are forbidden, since ' +
  'programs rely on every line of test/compatibility/surface.txt: put back what is gone. See docs/compatibility.md.';

function factsIn(text) {
  return text
    .split(/^## /m)
    .slice(1)
    .flatMap((section) => {
      const [title, ...lines] = section.trim().split(/\r?\n/);
      return lines.map((line) => `${title}: ${line}`);
    });
}

it('has the public surface that is pinned', { timeout: 180_000 }, async () => {
  // The commands run while the compiler works.
  const [outputs, types] = await Promise.all([jsonOutputs(), Promise.resolve().then(exportedTypes)]);
  const sections = {
    ...types,
    commands: commands(),
    'keys of --json': outputs,
    "the inspector's routes": await routes(),
    metrics: metrics(),
  };
  const text = [
    '# What every later version keeps. docs/compatibility.md says how to read and refresh it.\n',
    ...Object.entries(sections).map(([title, lines]) => `## ${title}\n${[...new Set(lines)].join('\n')}\n`),
  ].join('\n');

  // First, so that a refresh cannot drop a line.
  const present = new Set(factsIn(text));
  const gone = factsIn(readFileSync(PINNED, 'utf8')).filter((fact) => !present.has(fact));
  expect(gone, RULE).toEqual([]);
  await expect(text, RULE).toMatchFileSnapshot(PINNED, RULE);
});
