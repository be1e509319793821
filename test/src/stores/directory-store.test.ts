import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { decodeCheckpointFile, encodeCheckpointFile } from '../../../src/stores/checkpoint-file.ts';
import { directoryStore, discardState, readLatest } from '../../../src/stores/directory-store.ts';
import { temporaryDirectory } from '../disk/temporary-directory.ts';
import { entry, visit } from './entries.ts';

const [LATEST, HEAD] = ['checkpoint-2-1.json', 'head-1-at-2-1'];

async function stateAtRevision2(): Promise<string> {
  const state = temporaryDirectory();
  await visit(directoryStore(state), entry(1), entry(2));
  return state;
}

function edit(path: string, from: string, to: string): void {
  writeFileSync(path, readFileSync(path, 'utf8').replace(from, to));
}

it('keeps only the head and the latest checkpoint, which is one JSON document', async () => {
  const state = await stateAtRevision2();
  expect(readdirSync(state).sort()).toEqual([LATEST, HEAD]);
  expect(JSON.parse(readFileSync(join(state, LATEST), 'utf8'))).toEqual({
    format: 'headwater-checkpoint',
    version: 1,
    revision: 2,
    sha256: expect.stringMatching(/^[\da-f]{64}$/),
    checkpoint: { revision: 2, by: 'owner' },
  });
});

it('reads a state that version 1 wrote', async () => {
  const state = temporaryDirectory();
  const sha256 = '44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a';
  writeFileSync(join(state, 'head-7-at-42-6'), '');
  writeFileSync(
    join(state, 'checkpoint-42-6.json'),
    `{"format":"headwater-checkpoint","version":1,"revision":42,"sha256":"${sha256}","checkpoint":\n{}\n}\n`,
  );
  expect(await visit(directoryStore(state))).toEqual({
    epoch: 8,
    latest: { revision: 42, bytes: new Uint8Array([123, 125]) },
  });
});

it('ignores a half-written checkpoint, and prunes it later', async () => {
  const state = await stateAtRevision2();
  writeFileSync(join(state, 'checkpoint-3-1.json'), '{"format":"head');
  expect((await visit(directoryStore(state), entry(3))).latest).toEqual(entry(2));
  expect(readdirSync(state).sort()).toEqual(['checkpoint-3-2.json', 'head-2-at-3-2']);
});

it('notices a change to any byte of a checkpoint, a cut at any byte, and the wrong checkpoint', () => {
  const file = encodeCheckpointFile(entry(2));
  for (let at = 0; at < file.length; at++) {
    expect(() => decodeCheckpointFile('file', 2, file.with(at, file[at]! ^ 1))).toThrow('damaged');
    expect(() => decodeCheckpointFile('file', 2, file.subarray(0, at))).toThrow('damaged');
  }
  expect(() => decodeCheckpointFile('file', 3, file)).toThrow('damaged');
});

describe.each([
  [
    'is edited',
    (state: string) => edit(join(state, LATEST), 'owner', 'other'),
    'STATE_DAMAGED',
    `${LATEST} does not match`,
  ],
  ['is deleted', (state: string) => rmSync(join(state, LATEST)), 'STATE_DAMAGED', `${LATEST} is missing`],
  ['has no head', (state: string) => rmSync(join(state, HEAD)), 'STATE_DAMAGED', 'no head file'],
  [
    'is newer',
    (state: string) => edit(join(state, LATEST), '"version":1', '"version":2'),
    'STATE_TOO_NEW',
    `${LATEST} is in the newer`,
  ],
])('a latest checkpoint that %s', (_what, damage, code, message) => {
  it('is refused by name, also when an older one is there', async () => {
    const state = await stateAtRevision2();
    writeFileSync(join(state, 'checkpoint-1-1.json'), encodeCheckpointFile(entry(1)));
    damage(state);
    const refusal = { name: 'FatalError', code, message: expect.stringContaining(message) };
    await expect(visit(directoryStore(state))).rejects.toMatchObject(refusal);
    await expect(readLatest(state)).rejects.toMatchObject(refusal);
  });

  it("can be discarded, which keeps the epoch rising and other people's files", async () => {
    const state = await stateAtRevision2();
    writeFileSync(join(state, 'checkpoint-notes.json'), '');
    damage(state);
    await discardState(state);
    expect(readdirSync(state).sort()).toEqual(['checkpoint-notes.json', 'head-2-at-0-0']);
    expect(await visit(directoryStore(state), entry(1))).toEqual({ epoch: 3, latest: undefined });
  });
});

it('can be read beside a job that writes, but not discarded', async () => {
  const state = temporaryDirectory();
  const session = await directoryStore(state).open();
  const { epoch } = await session.claim();
  for (let revision = 1; revision <= 10; revision++) {
    const [{ latest, isInUse }] = await Promise.all([readLatest(state), session.write(epoch, entry(revision))]);
    expect([revision - 1, revision]).toContain(latest?.revision ?? 0);
    expect(isInUse).toBe(true);
  }
  await expect(discardState(state)).rejects.toMatchObject({ code: 'STATE_IN_USE' });
  await session.close();
  expect(await readLatest(state)).toEqual({ latest: entry(10), isInUse: false });
});

it('does not make a missing directory in order to read or discard it', async () => {
  const state = join(temporaryDirectory(), 'missing');
  await discardState(state);
  expect([await readLatest(state), existsSync(state)]).toEqual([{ latest: undefined, isInUse: false }, false]);
});

it('stops a job whose state is deleted under it', async () => {
  const state = temporaryDirectory();
  const session = await directoryStore(state).open();
  const { epoch } = await session.claim();
  rmSync(state, { recursive: true });
  await expect(session.write(epoch, entry(1))).rejects.toMatchObject({ code: 'STATE_DAMAGED' });
  await session.close();
});

it('refuses a path that cannot be a directory', async () => {
  const state = join(temporaryDirectory(), 'file');
  writeFileSync(state, '');
  const refusal = { name: 'FatalError', code: 'STATE_UNUSABLE', message: expect.stringContaining(state) };
  await expect(directoryStore(state).open()).rejects.toMatchObject(refusal);
  expect(() => directoryStore('')).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
});

it('tells its absolute path, so that a source can avoid it', () => {
  const state = temporaryDirectory();
  expect(directoryStore(relative('.', state)).writesToDirectory).toBe(state);
});
