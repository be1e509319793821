import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { memoryStore, run } from '../../src/index.ts';
import { temporaryDirectory } from '../src/disk/temporary-directory.ts';
import { ALL, collectingSink, mapTexts } from './cases/case.ts';

async function storeHolding({ epoch, checkpoint }, values) {
  const filled = mapTexts(checkpoint, (text) =>
    text.replace(/\{\{(\w+)\}\}/g, (placeholder, name) => values[name] ?? expect.fail(`No value for ${placeholder}`)),
  );
  const store = memoryStore();
  const session = await store.open();
  await session.claim(epoch - 1);
  await session.write(epoch, { revision: 1, bytes: Buffer.from(JSON.stringify(filled)) });
  await session.close();
  return store;
}

async function expectToResume(fixture, sceneIn, server) {
  const directory = realpathSync(temporaryDirectory());
  const scene = await sceneIn({ directory, server });
  const values = { directory, ...(await scene.restore?.(fixture.kept)) };
  const state = fixture.checkpoint && { state: await storeHolding(fixture, values) };
  const { sink, committed, watermarks } = collectingSink([...(fixture.committed ?? [])]);

  const options = { ...scene.options, ...state, restart: { attempts: 0 } };
  const runJob = () => run(scene.module ?? scene.stream({}).to(scene.sink ?? sink), options);
  const summary = await runJob();
  // Only a finished job discovers again, and so consults what the fixture remembers as read.
  expect(await runJob()).toMatchObject({ read: 0 });

  const output = scene.output ? await scene.output() : committed;
  expect(output.toSorted((a, b) => a - b)).toEqual(ALL);
  expect(summary.status).toBe('finished');
  // The fixture was half-way: it left some to read, and not all.
  expect(summary.read).toBeGreaterThan(0);
  expect(summary.read).toBeLessThan(ALL.length);
  for (const each of watermarks) expect(each).toBeGreaterThanOrEqual(fixture.checkpoint?.watermark ?? -Infinity);
}

/** A test for each fixture of each version. `groups` are `{ cases, startServer }`, by name. */
export function resumeFixtures(folder, groups) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => path.endsWith('.json'));
  const caseOf = (path) => basename(path, '.json');

  it('has a case for every fixture, and a fixture for every case', () => {
    const names = Object.values(groups).flatMap(({ cases }) => Object.keys(cases));
    expect(new Set(paths.map(caseOf))).toEqual(new Set(names));
  });

  describe.each(Object.entries(groups))('%s', (_, { cases, startServer }) => {
    let server;
    beforeAll(async () => void (server = await startServer?.()), 600_000);
    afterAll(() => server?.stop());

    it.each(paths.filter((path) => caseOf(path) in cases))('resumes %s', (path) =>
      expectToResume(JSON.parse(readFileSync(join(folder, path), 'utf8')), cases[caseOf(path)], server),
    );
  });
}
