import { describe, expect, test } from 'vitest';
import { actorRowsOf, leafOf } from '../../../../src/inspector/page/actor-rows.ts';
import { frameAt } from '../../../../src/inspector/replay/replay.ts';
import { CLUSTER_FAULTS } from '../../../../src/testing/simulation/cluster/set-up.ts';
import { accountOf, searchSeeds, storyOf } from '../../../../src/testing/simulation/search.ts';
import { runTrial } from '../../../../src/testing/simulation/trial-run.ts';
import { drawTrial } from '../../../../src/testing/simulation/trial.ts';
import { searchSize } from '../../../support/search-size.ts';
import { BROKEN_STEPS, runStory, substitutesBreaking, TIMINGS } from './broken-member.ts';
import { STORIES } from './cluster-stories.ts';
import { runCatchingStep, SEEDS } from './seeds.ts';

async function expectToPass(name, timings) {
  for (let timing = 1; timing <= timings; timing++) {
    expect({ timing, violation: (await runStory(name, timing)).violation }).toEqual({ timing, violation: undefined });
  }
}

test.each(Object.keys(STORIES))('the standard machines pass where %s', (name) =>
  expectToPass(name, searchSize(1, TIMINGS)),
);

// It must be gone within one tick, which about one timing in six brings about.
test('a coordinator that leaves before anybody has heard it is not reported lost', () =>
  expectToPass('the coordinator leaves before anybody has heard it', 30));

describe("catches a member's machine in which", () => {
  test.each(Object.keys(BROKEN_STEPS))('%s', async (step) => {
    const { pair, violation } = await runCatchingStep(step);
    expect(violation).toBeDefined();
    // The first timing of each story is known to pass.
    if (pair[1] > 1) expect((await runStory(...pair)).violation).toBeUndefined();
  });
});

test('every tenth seed runs a cluster, and they draw every kind of fault', () => {
  const clusters = Array.from({ length: 5000 }, (_, i) => drawTrial(i + 1).cluster).filter(Boolean);
  const kinds = new Set(clusters.flatMap(({ faults }) => faults.map(({ kind }) => kind)));
  expect(clusters).toHaveLength(500);
  expect([...kinds].sort()).toEqual(Object.keys(CLUSTER_FAULTS).sort());
});

test('a seed of a cluster gives the same run each time, beside others, and with or without a trace', async () => {
  const trials = [10, 20, 30].map((seed) => drawTrial(seed));
  const alone = [];
  for (const trial of trials) alone.push(await runTrial(trial, {}, true));
  expect(await Promise.all(trials.map((trial) => runTrial(trial, {}, true)))).toEqual(alone);
  for (const [i, trial] of trials.entries()) expect((await runTrial(trial, {})).struck).toEqual(alone[i].struck);
});

test('a failure in a cluster is shrunk to what it needs, and told as a story', async () => {
  const substitutes = substitutesBreaking('sayGone does nothing');
  const { failure } = await searchSeeds(10, SEEDS, substitutes);
  const account = await accountOf(failure.seed, substitutes);
  expect(account.trial).toMatchObject({ faults: [], cluster: { members: [1], faults: [] } });
  expect(storyOf(account)).toMatch(/A cluster of 1 member.*member 1 is offered the lead.*member 1 has claimed/s);
});

test("the inspector shows a member's machine first, by its role", async () => {
  const { moments } = await runTrial({ ...STORIES['a member quits'], timingSeed: 1 }, {}, true);
  const trace = { seed: 1, description: [], violation: null, moments };
  const rows = moments.map((_, step) => actorRowsOf(frameAt(trace, step, '').job)[0]);
  const roles = rows.flatMap(({ machine, state }) => (machine === 'member' ? [leafOf(state)] : []));
  expect(roles).toEqual(expect.arrayContaining(['applying', 'seeking', 'claiming', 'running']));
  expect(roles.filter((role) => /pulse|waiting|working|inTouch|calm/.test(role))).toEqual([]);
});
