import { describe, expect, test } from 'vitest';
import { machines } from '../../../../machines/index.ts';
import { FAULTS } from '../../../../src/testing/simulation/faults.ts';
import { accountOf, searchSeeds } from '../../../../src/testing/simulation/search.ts';
import { simulate } from '../../../../src/testing/simulation/simulate.ts';
import { runTrial } from '../../../../src/testing/simulation/trial-run.ts';
import { drawTrial } from '../../../../src/testing/simulation/trial.ts';
import { searchSize } from '../../../support/search-size.ts';
import { BROKEN_RULES, BROKEN_SUBTASK_STEPS } from './broken-rules.ts';
import { runCatching, runStruckBy, SEEDS, substitutesOf } from './seeds.ts';

test('the standard machines pass the seeds', async () => {
  const count = searchSize(50, SEEDS);
  const { failure, runs } = await searchSeeds(1, count, {});
  expect({ failure, runs }).toEqual({ failure: undefined, runs: count });
});

test.each(Object.keys(FAULTS))('the standard machines pass a seed with the fault: %s', async (kind) => {
  expect((await runStruckBy(kind)).violation).toBeUndefined();
});

describe('catches a product that breaks the rule', () => {
  test.each(Object.keys(BROKEN_RULES))('%s', async (rule) => {
    const { seed, violation } = await runCatching(rule);
    // A replacement that merely throws would prove nothing about the rule.
    expect(violation.message).not.toMatch(/fault of its own|malformed/);
    expect((await runTrial(drawTrial(seed), {})).violation).toBeUndefined();
  });
});

test.each(Object.keys(BROKEN_SUBTASK_STEPS))('catches a subtask in which %s', async (step) => {
  const { seed } = await runCatching(step);
  expect((await runTrial(drawTrial(seed), {})).violation).toBeUndefined();
});

test('the same seed gives the same trace, also beside other runs, and another seed another', async () => {
  const traceOf = async (seed) => (await runTrial(drawTrial(seed), {}, true)).trace;
  const seeds = Array.from({ length: searchSize(8, 20) }, (_, i) => i + 1);
  const alone = [];
  for (const seed of seeds) alone.push(await traceOf(seed));
  expect(await Promise.all(seeds.map(traceOf))).toEqual(alone);
  expect(new Set(alone.map((trace) => JSON.stringify(trace))).size).toBe(seeds.length);
});

test('keeping a trace does not change the run', async () => {
  for (let seed = 1; seed <= searchSize(8, 20); seed++) {
    const [kept, unkept] = [await runTrial(drawTrial(seed), {}, true), await runTrial(drawTrial(seed), {})];
    expect(kept.struck).toEqual(unkept.struck);
  }
});

test('simulate counts its runs and the faults that struck', async () => {
  const { struck } = await runTrial(drawTrial(7), {});
  expect(struck.length).toBeGreaterThan(0);
  expect(await simulate({ seed: 7, runs: 1 })).toEqual({ runs: 1, faults: struck.length });
});

test('a failure is shrunk to what it needs', async () => {
  const substitutes = substitutesOf(BROKEN_RULES['give-back']);
  const { failure } = await searchSeeds(1, SEEDS, substitutes);
  const { trial } = await accountOf(failure.seed, substitutes);
  expect(trial).toMatchObject({ parallelism: 1, faults: { length: 1 }, sources: [{ splits: { length: 1 } }] });
});

test('a failure is told as a story, and the call that it names tells the same again', async () => {
  const { machines: broken } = BROKEN_RULES['give-back'];
  const error = await simulate({ machines: broken }).catch((thrown) => thrown);
  expect(error.code).toBe('SIMULATION_FAILED');
  expect(error.message).toMatch(/breaks the guarantee: in checkpoint \d+, split \w is nowhere.*FAULT: .*is stored/s);
  const seed = Number(/simulate\(\{ seed: (\d+), runs: 1, machines \}\)/.exec(error.message)[1]);
  await expect(simulate({ seed, runs: 1, machines: broken })).rejects.toThrow(error.message);
});

test.each([{ runs: 0 }, { seed: 1.5 }, { seeds: 3 }, { machines: { writer: machines.reader } }])(
  'simulate refuses wrong options (%#)',
  async (options) => {
    await expect(simulate(options)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  },
);
