import { readFileSync, writeFileSync } from 'node:fs';
import { machines } from '../../../../machines/index.ts';
import { FAULTS } from '../../../../src/testing/simulation/faults.ts';
import { runTrial } from '../../../../src/testing/simulation/trial-run.ts';
import { drawTrial } from '../../../../src/testing/simulation/trial.ts';
import { BROKEN_STEPS, storyCatching } from './broken-member.ts';
import { BROKEN_RULES, BROKEN_SUBTASK_STEPS } from './broken-rules.ts';

/** The seeds that the standard machines pass, within which every fault strikes and every broken rule is caught. */
export const SEEDS = 600;

const KNOWN_SEEDS_FILE = new URL('known-seeds.json', import.meta.url);
const known = JSON.parse(readFileSync(KNOWN_SEEDS_FILE, 'utf8'));

const BROKEN = { ...BROKEN_RULES, ...BROKEN_SUBTASK_STEPS };

export const substitutesOf = (broken) => ({ ...broken, machines: { ...machines, ...broken.machines } });

/** A run in which this kind of fault strikes, with its seed. */
export function runStruckBy(kind) {
  return findRun(known.faults[kind], {}, ({ struck }) => struck.includes(kind));
}

/** A run that catches the product breaking this rule, with its seed. */
export function runCatching(rule) {
  return findRun(known.rules[rule], substitutesOf(BROKEN[rule]), ({ violation }) => violation);
}

/** The story and the timing that catch this broken step of the member's machine. */
export function runCatchingStep(step) {
  return storyCatching(
    step,
    known.memberSteps?.[step]?.split('#').map((part, i) => (i === 0 ? part : Number(part))),
  );
}

// A known seed only saves the search, so a change to what the seeds draw costs time and fails nothing.
async function findRun(knownSeed, substitutes, isWanted) {
  for (const seed of new Set([knownSeed ?? 1, ...Array.from({ length: SEEDS }, (_, i) => i + 1)])) {
    const run = await runTrial(drawTrial(seed), substitutes);
    if (isWanted(run)) return { ...run, seed };
  }
  throw new Error(`None of the first ${SEEDS} seeds does it.`);
}

export async function rewriteKnownSeeds() {
  const seeds = { faults: {}, rules: {}, memberSteps: {} };
  for (const kind of Object.keys(FAULTS)) seeds.faults[kind] = (await runStruckBy(kind)).seed;
  for (const rule of Object.keys(BROKEN)) seeds.rules[rule] = (await runCatching(rule)).seed;
  for (const step of Object.keys(BROKEN_STEPS)) seeds.memberSteps[step] = (await runCatchingStep(step)).pair.join('#');
  writeFileSync(KNOWN_SEEDS_FILE, `${JSON.stringify(seeds, null, 2)}\n`);
}
