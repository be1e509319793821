import { expect, it, onTestFinished } from 'vitest';
import type { CheckpointStore, StoreSession } from '../../../actors/contracts/checkpoint-store.ts';
import { entry, visit } from './entries.ts';

const fatal = (code: string): object => ({ name: 'FatalError', code });

async function openUntilTheEnd(store: CheckpointStore): Promise<StoreSession> {
  const session = await store.open();
  onTestFinished(() => session.close());
  return session;
}

/** The tests that every store passes. Call it within a `describe`. `makeStore` gives a store with a new, empty state. */
export function storeContract(makeStore: () => CheckpointStore): void {
  it('starts empty at epoch 1, and gives each later claim a higher epoch and the latest entry', async () => {
    const store = makeStore();
    expect(await visit(store, entry(1), entry(2))).toEqual({ epoch: 1, latest: undefined });
    expect(await visit(store)).toEqual({ epoch: 2, latest: entry(2) });
    expect(await visit(store, entry(3))).toEqual({ epoch: 3, latest: entry(2) });
  });

  it.each([[[]], [[0, 10, 255, 125, 10]]])('keeps the bytes %j whole, and its own copy of them', async (bytes) => {
    const store = makeStore();
    const written = { revision: 1, bytes: new Uint8Array(bytes) };
    await visit(store, written);
    written.bytes.fill(1);
    (await visit(store)).latest!.bytes.fill(2);
    expect((await visit(store)).latest).toEqual({ revision: 1, bytes: new Uint8Array(bytes) });
  });

  it('accepts the repeat of a write, after it or beside it', async () => {
    const session = await openUntilTheEnd(makeStore());
    const { epoch } = await session.claim();
    await Promise.all([session.write(epoch, entry(1)), session.write(epoch, entry(1))]);
    await session.write(epoch, entry(1));
    expect((await session.claim()).latest).toEqual(entry(1));
  });

  it('refuses a skipped revision, and other bytes under a stored one', async () => {
    const store = makeStore();
    await visit(store, entry(1));
    await expect(visit(store, entry(3))).rejects.toMatchObject(fatal('STATE_CONFLICT'));
    await expect(visit(store, entry(1, 'another'))).rejects.toMatchObject(fatal('STATE_CONFLICT'));
    expect((await visit(store)).latest).toEqual(entry(1));
  });

  it('refuses a write of an earlier epoch', async () => {
    const session = await openUntilTheEnd(makeStore());
    const { epoch } = await session.claim();
    await session.claim();
    await expect(session.write(epoch, entry(1))).rejects.toMatchObject(fatal('SUPERSEDED'));
    expect((await session.claim()).latest).toBeUndefined();
  });

  it('refuses a second session until the first is closed, which can then do nothing', async () => {
    const store = makeStore();
    const first = await store.open();
    const { epoch } = await first.claim();
    await expect(store.open()).rejects.toMatchObject({
      ...fatal('STATE_IN_USE'),
      message: expect.stringContaining('another job in this process'),
    });
    await first.close();
    const second = await openUntilTheEnd(store);
    await second.claim();
    await expect(first.write(epoch, entry(1))).rejects.toMatchObject({ name: 'FatalError' });
    await expect(first.claim()).rejects.toMatchObject({ name: 'FatalError' });
    await first.close();
    await expect(store.open()).rejects.toMatchObject(fatal('STATE_IN_USE'));
    expect(await second.claim()).toEqual({ epoch: 3, latest: undefined });
  });

  it('lets exactly one of several racing starters in', async () => {
    const store = makeStore();
    const results = await Promise.allSettled([1, 2, 3, 4].map(() => openUntilTheEnd(store)));
    const outcomes = results.map((result) => (result.status === 'fulfilled' ? 'open' : result.reason.code));
    expect(outcomes.sort()).toEqual(['STATE_IN_USE', 'STATE_IN_USE', 'STATE_IN_USE', 'open']);
  });

  it('claims above an epoch that it is given, never goes back, and keeps the latest entry', async () => {
    const store = makeStore();
    await visit(store, entry(1));
    const session = await store.open();
    expect(await session.claim(41)).toEqual({ epoch: 42, latest: entry(1) });
    await session.write(42, entry(2));
    expect((await session.claim(7)).epoch).toBe(43);
    await session.close();
    expect(await visit(store)).toEqual({ epoch: 44, latest: entry(2) });
  });
}

/** Two owners of one new state. */
export interface Rivals {
  readonly old: CheckpointStore;
  readonly successor: CheckpointStore;
  /** Makes the old one's open session lose its lock unawares, as when it is frozen or cut off. */
  freeze(): void | Promise<void>;
  thaw(): void | Promise<void>;
}

/** The further tests for a store that several processes can reach. */
export function fencingContract(makeRivals: () => Rivals | Promise<Rivals>): void {
  it.each(['still runs', 'has ended'])('lets a frozen owner do nothing once its successor %s', async (successorIs) => {
    const rivals = await makeRivals();
    const old = await openUntilTheEnd(rivals.old);
    const { epoch } = await old.claim();
    await old.write(epoch, entry(1));
    await rivals.freeze();
    const successor = await openUntilTheEnd(rivals.successor);
    const claim = await successor.claim();
    expect(claim).toEqual({ epoch: epoch + 1, latest: entry(1) });
    if (successorIs === 'has ended') await successor.close();
    await rivals.thaw();

    await expect(old.write(epoch, entry(2, 'old'))).rejects.toMatchObject(fatal('SUPERSEDED'));
    await expect(old.claim()).rejects.toMatchObject(fatal('SUPERSEDED'));
    await old.close();
    if (successorIs === 'still runs') await successor.write(claim.epoch, entry(2));
    await successor.close();
    expect((await visit(rivals.successor)).latest).toEqual(entry(successorIs === 'still runs' ? 2 : 1));
  });
}
