import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { frameAt, replaySetup } from '../../../src/inspector/replay/replay.ts';
import { runTrial } from '../../../src/testing/simulation/trial-run.ts';
import { drawTrial } from '../../../src/testing/simulation/trial.ts';
import { until, workspace } from '../cli/command.ts';
import { send } from './inspected-job.ts';

const SEEDS = 15;

it('shows no split in two places in the course of a simulation, and all of them finished at its end', async () => {
  let givenBack = 0;
  for (let seed = 1; seed <= SEEDS; seed++) {
    const trial = drawTrial(seed);
    const { moments } = JSON.parse(JSON.stringify(await runTrial(trial, {}, true)));
    const trace = { seed, description: [], violation: null, moments };
    expect(replaySetup(trace).steps).toHaveLength(moments.length);
    // Each frame plays the trace from its start, so a long one is only sampled.
    for (let step = 0; step < moments.length; step += Math.ceil(moments.length / 80)) {
      for (const source of frameAt(trace, step, '').job.sources) {
        const held = source.readers.flatMap(({ splits }) => splits.map(({ id }) => id));
        const shown = [...held, ...source.givenBack, ...source.read, ...source.finished];
        if (new Set(shown).size < shown.length) expect.fail(`Seed ${seed}, step ${step}: ${JSON.stringify(source)}`);
        givenBack += source.givenBack.length;
      }
    }
    const { job } = frameAt(trace, moments.length - 1, '');
    const records = trial.sources.flatMap(({ splits }) => splits.flatMap(({ timestamps }) => timestamps));
    expect([seed, job.committed]).toEqual([seed, records.length]);
    if (job.state !== 'finished') continue;
    const counts = trial.sources.map(({ splits }) => ({ finished: splits.length, read: 0, held: 0, givenBack: 0 }));
    expect([seed, job.sources.map((source) => source.counts)]).toMatchObject([seed, counts]);
  }
  expect(givenBack).toBeGreaterThan(0);
});

describe('headwater inspect', () => {
  it('serves a trace until it is interrupted, and refuses one that is damaged', async () => {
    const space = workspace();
    await space.run('simulate', '--seed', '42', '--runs', '1', '--trace', 'trace.json');
    const { child, printed, ended } = space.start(['inspect', 'trace.json']);
    await until(() => printed.stdout.includes('\n'));
    const { origin } = new URL(printed.stdout);
    const { steps, seed } = JSON.parse((await send(`${origin}/setup`)).body);
    expect([seed, steps.some(({ isFault }) => isFault)]).toEqual([42, true]);
    const asked = [0, steps.length - 1, steps.length, -1, 0.5, 'length'].map((step) =>
      send(`${origin}/frame?step=${step}`),
    );
    expect((await Promise.all(asked)).map(({ status }) => status)).toEqual([200, 200, 400, 400, 400, 400]);
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ status: 0 });

    const trace = JSON.parse(readFileSync(space.pathOf('trace.json'), 'utf8'));
    trace.moments[5].status = { sources: 7 };
    space.write('trace.json', JSON.stringify(trace));
    expect(await space.run('inspect', 'trace.json')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('damaged'),
    });
  });

  it.each([
    ['missing.json', undefined, 'Cannot read missing.json'],
    ['cut.json', '{"format":2,"se', "cut.json is not a simulation's trace"],
    ['other.json', 'null', "other.json is not a simulation's trace"],
    ['old.json', '{"format":1,"seed":7}', 'Write it again with: headwater simulate --seed 7'],
  ])('explains %s', async (name, text, words) => {
    const ended = await workspace(text ? { [name]: text } : {}).run('inspect', name);
    expect(ended).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(words) });
  });
});
