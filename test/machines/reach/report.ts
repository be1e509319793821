import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { machines } from '../../../machines/index.ts';
import { partsOf } from './chart-parts.ts';

/** After a run of the whole suite, reports what the tests reached of each machine, and fails if they missed anything. */
export default function reportReach(project) {
  const directory = mkdtempSync(join(tmpdir(), 'headwater-reach-'));
  project.provide('reachDirectory', directory);
  return async () => {
    const reached = new Set(
      readdirSync(directory).flatMap((name) => JSON.parse(readFileSync(join(directory, name), 'utf8'))),
    );
    rmSync(directory, { recursive: true });
    const { testFiles } = await project.globTestFiles();
    const { state, config } = project.vitest;
    const isWholeSuite = state.getFiles().length === testFiles.length && !config.testNamePattern && !config.cliExclude;
    if (isWholeSuite && !report(reached)) process.exitCode = 1;
  };
}

function report(reached) {
  const share = (names) => `${names.filter((name) => reached.has(name)).length} of ${names.length}`;
  const missed = [];
  console.log('Reached by the tests:');
  for (const machine of Object.values(machines)) {
    const { states, transitions } = partsOf(machine);
    if (new Set(transitions).size < transitions.length)
      throw new Error(`Two transitions of ${machine.id} share a name.`);
    console.log(`  ${machine.id.padEnd(24)} ${share(states)} states, ${share(transitions)} transitions`);
    missed.push(...[...states, ...transitions].filter((name) => !reached.has(name)));
  }
  if (missed.length > 0) console.error(`No test reaches these. Test them, or remove them:\n  ${missed.join('\n  ')}`);
  return missed.length === 0;
}
