// npm run build && npx jiti test/compatibility/record.ts [CASE...]
// Records the fixtures that this version of the package does not have yet. It never replaces one.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { FatalError, memoryStore, start } from '../../src/index.ts';
import { GROUPS as SERVICE_GROUPS } from '../services/compatibility/groups.ts';
import { collectingSink, mapTexts } from './cases/case.ts';
import { GROUPS } from './groups.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const RECORDS_IN_A_CHECKPOINT = 7;

async function runHalfWay(scene, sink, options) {
  const { stopsAtCommit, diesAtCommit = stopsAtCommit ? Infinity : 2 } = scene;
  const commit = sink.commit.bind(sink);
  let commits = 0;
  sink.commit = (prepared, context) => {
    if (prepared.length > 0) commits++;
    if (commits >= diesAtCommit) throw new FatalError('Cut short for a fixture.', { code: 'HALF_WAY' });
    if (commits === stopsAtCommit) void running.stop();
    return commit(prepared, context);
  };
  const job = scene.stream({ rateLimit: { perCheckpoint: scene.perCheckpoint ?? RECORDS_IN_A_CHECKPOINT } }).to(sink);
  const running = start(job, { ...options, checkpointInterval: '1s', restart: { attempts: 0 } });
  const summary = await running.done.catch((error) => (error.code === 'HALF_WAY' ? undefined : Promise.reject(error)));
  if (summary?.status === 'finished') throw new Error('The job finished before it was half-way.');
}

async function runModuleHalfWay({ module, options }) {
  const params = { ...options.params, fromOptions: { rateLimit: { perCheckpoint: RECORDS_IN_A_CHECKPOINT } } };
  const running = start(module, { ...options, params, checkpointInterval: '1s' });
  running.on('checkpoint', () => running.status().committed.read > 0 && running.stop());
  await running.done;
}

async function checkpointIn(store, hide) {
  const session = await store.open();
  const { epoch, latest } = await session.claim();
  await session.close();
  return { epoch: epoch - 1, checkpoint: mapTexts(JSON.parse(Buffer.from(latest.bytes).toString()), hide) };
}

async function fixtureOf(sceneIn, server) {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'headwater-')));
  try {
    const scene = await sceneIn({ directory, server });
    await scene.prepare?.();
    const { sink, committed } = collectingSink();
    const state = scene.options?.state || scene.options?.cluster ? undefined : memoryStore();
    if (scene.module) await runModuleHalfWay(scene);
    else await runHalfWay(scene, scene.sink ?? sink, { state, ...scene.options });
    const kept = await scene.save?.();
    const hide = (text) => (scene.hide?.(text) ?? text).replaceAll(directory, '{{directory}}');
    return { ...(state && (await checkpointIn(state, hide))), committed: scene.output ? undefined : committed, kept };
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const chosen = process.argv.slice(2);
const suites = { 'test/compatibility': GROUPS, 'test/services/compatibility': SERVICE_GROUPS };

for (const [folder, groups] of Object.entries(suites)) {
  const pathOf = (name) => join(ROOT, folder, 'fixtures', version, `${name}.json`);
  const isWanted = (name) => (chosen.length === 0 || chosen.includes(name)) && !existsSync(pathOf(name));
  for (const { cases, startServer } of Object.values(groups)) {
    const names = Object.keys(cases).filter(isWanted);
    if (names.length === 0) continue;
    const server = await startServer?.();
    try {
      for (const name of names) {
        const text = `${JSON.stringify(await fixtureOf(cases[name], server), undefined, 2)}\n`;
        mkdirSync(dirname(pathOf(name)), { recursive: true });
        writeFileSync(pathOf(name), text, { flag: 'wx' });
        console.log(`Recorded ${name}`);
      }
    } finally {
      await server?.stop();
    }
  }
}
