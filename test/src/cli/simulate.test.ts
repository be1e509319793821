import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { workspace } from './command.ts';

describe('simulate', () => {
  it('prints { runs, faults } with --json, and traces the last seed as that seed alone gives it', async () => {
    const space = workspace();
    const [several, alone] = await Promise.all([
      space.run('simulate', '--seed', '5', '--runs', '3', '--json', '--trace', 'several.json'),
      space.run('simulate', '--seed', '7', '--runs', '1', '--trace', 'alone.json'),
    ]);
    const traceOf = (name) => JSON.parse(readFileSync(space.pathOf(name), 'utf8'));
    expect(several).toMatchObject({ status: 0, stderr: expect.stringContaining('3 seeds passed') });
    expect(JSON.parse(several.stdout)).toEqual({ runs: 3, faults: expect.any(Number) });
    expect(alone).toMatchObject({ status: 0, stdout: '' });
    expect(traceOf('alone.json')).toMatchObject({ seed: 7, violation: null });
    expect(traceOf('alone.json').trace.length).toBeGreaterThan(10);
    expect(traceOf('several.json')).toEqual(traceOf('alone.json'));
  });

  it.each([
    ['--seed', '-1'],
    ['--seed', '1.5'],
    ['--runs', '0'],
    ['--trace', ''],
  ])('refuses %s %j by name', async (option, value) => {
    const ended = await workspace().run('simulate', option, value);
    expect(ended).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(option) });
  });

  it('names a trace that cannot be written', async () => {
    const ended = await workspace().run('simulate', '--runs', '1', '--trace', 'missing/trace.json');
    expect(ended).toMatchObject({ status: 1, stderr: expect.stringContaining('missing/trace.json') });
  });
});
