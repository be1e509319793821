import { fork } from 'node:child_process';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { directoryStore, readLatest } from '../../../src/stores/directory-store.ts';
import { hasLifeSign, showLifeSign } from '../../../src/stores/life-sign.ts';
import { temporaryDirectory } from '../disk/temporary-directory.ts';
import { visit } from './entries.ts';

async function startProcess(): Promise<ChildProcess> {
  const child = fork(new URL('state-holder.ts', import.meta.url), { execArgv: ['--import', 'jiti/register'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'message');
  return child;
}

async function openIn(child: ChildProcess, state: string): Promise<string> {
  child.send(state);
  return (await once(child, 'message'))[0];
}

async function kill(child: ChildProcess): Promise<void> {
  child.kill('SIGKILL');
  await once(child, 'exit');
}

const lockFiles = (state: string): string[] =>
  readdirSync(state)
    .filter((name) => name.startsWith('lock-'))
    .sort();

it.each([
  ['short', 'state'],
  ['long', join('x'.repeat(200), 'y'.repeat(200))],
])('refuses a second process by naming the first, until that is killed, on a %s path', async (_length, name) => {
  const state = join(temporaryDirectory(), name);
  const holder = await startProcess();
  expect(await openIn(holder, state)).toBe('open');
  expect(lockFiles(state)).toEqual([expect.stringMatching(/\.json$/), expect.stringMatching(/\.sock$/)]);
  await expect(directoryStore(state).open()).rejects.toMatchObject({
    code: 'STATE_IN_USE',
    message: expect.stringContaining(`${state} is in use by process ${holder.pid} on`),
  });
  await kill(holder);
  expect((await readLatest(state)).isInUse).toBe(false);
  expect((await visit(directoryStore(state))).epoch).toBe(2);
  expect(lockFiles(state)).toEqual([]);
});

it('holds while its process is frozen, however often it is asked', async () => {
  const state = temporaryDirectory();
  const holder = await startProcess();
  await openIn(holder, state);
  holder.kill('SIGSTOP');
  // Linux is known to answer for a listener whose queue of 511 is full.
  for (let asked = 0; asked < (process.platform === 'linux' ? 600 : 10); asked++) await readLatest(state);
  await expect(directoryStore(state).open()).rejects.toMatchObject({ code: 'STATE_IN_USE' });
});

it('goes by whether the holder lives, not by what its pid means here', async () => {
  const state = temporaryDirectory();
  const holder = await startProcess();
  await openIn(holder, state);
  const record = join(state, lockFiles(state)[0]!);
  const setPid = (pid: number): void =>
    writeFileSync(record, JSON.stringify({ ...JSON.parse(readFileSync(record, 'utf8')), pid }));
  setPid(2 ** 30);
  expect((await readLatest(state)).isInUse).toBe(true);
  setPid(process.pid);
  await expect(directoryStore(state).open()).rejects.toThrow(`by process ${process.pid} on`);
  await kill(holder);
  expect((await visit(directoryStore(state))).epoch).toBe(2);
});

it('lets exactly one of several processes take over from one that was killed', async () => {
  const [dead, ...racers] = await Promise.all([1, 2, 3, 4].map(startProcess));
  const states = Array.from({ length: 10 }, temporaryDirectory);
  for (const state of states) await openIn(dead!, state);
  await kill(dead!);
  for (const state of states) {
    const outcomes = await Promise.all(racers.map((racer) => openIn(racer, state)));
    expect(outcomes.sort()).toEqual(['STATE_IN_USE', 'STATE_IN_USE', 'open']);
  }
});

it('holds under another name of the same directory', async () => {
  const [state, link] = [temporaryDirectory(), join(temporaryDirectory(), 'link')];
  symlinkSync(state, link);
  const session = await directoryStore(state).open();
  await expect(directoryStore(link).open()).rejects.toMatchObject({ code: 'STATE_IN_USE' });
  await session.close();
});

it('shows life by another address where the directory takes no socket', async () => {
  const [directory, id] = [join(temporaryDirectory(), 'missing'), `test-${process.pid}`];
  const end = await showLifeSign(directory, id);
  expect(await hasLifeSign(directory, id)).toBe(true);
  await end();
  expect(await hasLifeSign(directory, id)).toBe(false);
});

it('leaves no descriptor open after a close or a refusal', async () => {
  const store = directoryStore(join(temporaryDirectory(), 'x'.repeat(200)));
  const openAndRefuse = async (): Promise<number> => {
    const session = await store.open();
    await expect(store.open()).rejects.toMatchObject({ code: 'STATE_IN_USE' });
    await session.close();
    return readdirSync('/dev/fd').length;
  };
  const before = await openAndRefuse();
  expect(await openAndRefuse()).toBeLessThanOrEqual(before);
});
