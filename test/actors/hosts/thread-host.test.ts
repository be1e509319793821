import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runInNode } from '../../support/node-process.ts';

const NUMBERS = Array.from({ length: 12 }, (_, i) => i + 1);
const urlOf = (name) => `new URL(${JSON.stringify(new URL(name, import.meta.url).href)})`;

function scratchFile(name) {
  const directory = mkdtempSync(join(tmpdir(), 'headwater-threads-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  return join(directory, name);
}

/** Runs the job in a process of its own, which has to end by itself and print nothing else. */
async function outcomeOf(module, options, flags = []) {
  const code = `
    import { start } from 'headwater';
    const [committed, restarts] = [[], []];
    const describe = (error) => error instanceof Error
      ? { type: error.constructor.name, code: error.code, message: error.message, cause: describe(error.cause) }
      : error;
    process.on('committed', (records) => committed.push(...records));
    const running = start(${urlOf(module)}, { restart: { delay: 0 }, ...${JSON.stringify(options)} });
    running.on('restart', ({ error, ...event }) => restarts.push({ ...event, error: describe(error) }));
    const end = await running.done.catch(describe);
    console.log(JSON.stringify({ end, restarts, committed: committed.sort((a, b) => a.n - b.n) }));
  `;
  const { stdout, stderr } = await runInNode(code, flags);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

function troubled(trouble, options = {}, flags = []) {
  const params = { trouble, marker: scratchFile('struck') };
  return outcomeOf('jobs/troubled.js', { threads: 2, params, ...options }, flags);
}

describe('worker threads', () => {
  it.each([
    [2, 5],
    [3, 1],
  ])('%i of them run %i readers, with the params', async (threads, parallelism) => {
    const { committed } = await outcomeOf('jobs/troubled.js', { threads, parallelism, params: { label: 'x' } });
    expect(committed).toMatchObject(NUMBERS.map((n) => ({ n, label: 'x' })));
    expect(committed.filter(({ threadId }) => threadId === 0)).toEqual([]);
  });

  it.each([
    ['exit', { message: expect.stringContaining('code 3') }, []],
    ['uncaught', { cause: { type: 'SyntaxError' } }, []],
    ['memory', { cause: { code: 'ERR_WORKER_OUT_OF_MEMORY' } }, ['--max-old-space-size=64']],
  ])('that die by "%s" have both their readers restarted', async (trouble, error, flags) => {
    const { restarts, committed } = await troubled(trouble, { parallelism: 4 }, flags);
    const restart = { scope: 'reader', error: { code: 'THREAD_DIED', ...error } };
    expect(restarts).toMatchObject([restart, restart]);
    expect(committed.map(({ n }) => n)).toEqual(NUMBERS);
  });

  it("carry on through a restart of the whole job, and keep the error's class, code and cause", async () => {
    const { restarts, committed } = await troubled('plain', { failover: 'job' });
    const error = { type: 'TypeError', code: 'ENOROUTE', message: 'no route', cause: { status: 503, retry: [1] } };
    expect(restarts).toMatchObject([{ scope: 'job', error }]);
    expect(committed.map(({ n }) => n)).toEqual(NUMBERS);
  });

  it.each([
    ['fatal', { type: 'FatalError', code: 'DENIED', cause: { type: 'RangeError', message: 'too far' } }],
    ['badRecord', { type: 'BadRecordError', code: 'BAD_RECORD', cause: { message: 'odd' } }],
  ])('end the job at once on a "%s" error', async (trouble, end) => {
    expect(await troubled(trouble)).toMatchObject({ end, restarts: [] });
  });
});

describe("a job's module", () => {
  it.each([1, 2])('may be TypeScript, on %i threads', async (threads) => {
    expect((await outcomeOf('jobs/typed.ts', { threads })).end).toMatchObject({ status: 'finished', written: 10 });
  });

  it.each([
    [undefined, 'JOB_NOT_LOADED', /job\.mjs: there is no such file/],
    ['throw new Error("no password")', 'JOB_NOT_LOADED', /job\.mjs: no password/],
    ['export const job = 1', 'INVALID_OPTION', /default export/],
  ])('that holds %j is refused, and no worker is left', async (text, code, message) => {
    const path = scratchFile('job.mjs');
    if (text) writeFileSync(path, text);
    const outcome = await outcomeOf(pathToFileURL(path), { threads: 2 });
    expect(outcome).toMatchObject({ end: { code, message: expect.stringMatching(message) }, restarts: [] });
  });
});
