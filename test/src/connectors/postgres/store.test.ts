import { randomUUID } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { postgresStore } from '../../../../src/connectors/postgres/index.ts';
import { discardState, readLatest } from '../../../../src/connectors/postgres/store/stored-state.ts';
import { until } from '../../../support/until.ts';
import { entry, visit } from '../../stores/entries.ts';
import { fencingContract, storeContract } from '../../stores/store-contract.ts';
import { fatal, usePostgres } from './database.ts';
import { atFirst, startRelay } from './relay.ts';

const db = usePostgres();
const newState = () => ({ connection: db.url, name: `it's "${randomUUID()}"` });
const LOCKS = "SELECT count(*) = $1 FROM pg_locks WHERE locktype = 'advisory'";

async function claimed(options) {
  const session = await postgresStore(options).open();
  onTestFinished(() => session.close());
  return { session, ...(await session.claim()) };
}

describe('readLatest and discardState', () => {
  it('find no state, and make nothing, where no job has been', async () => {
    await db.query('CREATE SCHEMA untouched');
    const state = { connection: `${db.url}?options=-csearch_path%3Duntouched`, name: 'job' };
    await discardState(state);
    expect(await readLatest(state)).toBeUndefined();
    expect(await db.value("SELECT to_regclass('untouched.headwater_state')")).toBeNull();
    await visit(postgresStore(state));
    expect(await readLatest({ ...state, name: 'other' })).toBeUndefined();
    expect(await readLatest(state)).toEqual({ latest: undefined, isInUse: false });
  });

  it('read beside a running job, and discard only once it has ended', async () => {
    const state = newState();
    const { session, epoch } = await claimed(state);
    await session.write(epoch, entry(1));
    expect(await readLatest(state)).toEqual({ latest: entry(1), isInUse: true });
    await expect(discardState(state)).rejects.toMatchObject(fatal('STATE_IN_USE'));
    await session.write(epoch, entry(2));
    await session.close();
    expect(await readLatest(state)).toEqual({ latest: entry(2), isInUse: false });
    await discardState(state);
    expect(await visit(postgresStore(state), entry(1))).toEqual({ epoch: 3, latest: undefined });
  });
});

describe('postgresStore', () => {
  storeContract(() => postgresStore(newState()));

  fencingContract(async () => {
    const [state, relay] = [newState(), await startRelay(db.url)];
    return {
      old: postgresStore({ ...state, connection: relay.url }),
      successor: postgresStore(state),
      async freeze() {
        relay.isDown = true;
        relay.cutAll();
        await db.until(LOCKS, [0]);
      },
      thaw: () => void (relay.isDown = false),
    };
  });

  it('fences by its row, also while the old owner has its lock', async () => {
    const state = newState();
    const { session, epoch } = await claimed(state);
    await db.query('UPDATE headwater_state SET epoch = 2, owner = gen_random_uuid() WHERE name = $1', [state.name]);
    await expect(session.write(epoch, entry(1))).rejects.toMatchObject(fatal('SUPERSEDED'));
    await expect(session.claim()).rejects.toMatchObject(fatal('SUPERSEDED'));
  });

  it.each(['cut', 'strand'])('stores once when the connection is lost at the commit: %s', async (fate) => {
    const relay = await startRelay(db.url);
    const { session, epoch } = await claimed({ ...newState(), connection: relay.url });
    relay.onSend = atFirst('COMMIT\0', fate);
    await session.write(epoch, entry(1));
    expect(relay.onSend.hasHappened).toBe(true);
    expect((await session.claim()).latest).toEqual(entry(1));
  });

  it('takes its lock again by itself after losing its connection', async () => {
    const [state, relay] = [newState(), await startRelay(db.url)];
    await claimed({ ...state, connection: relay.url });
    relay.isDown = true;
    relay.cutAll();
    await db.until(LOCKS, [0]);
    relay.isDown = false;
    await db.until(LOCKS, [1]);
  });

  it('closes while it is connecting to a server that does not answer', async () => {
    const relay = await startRelay(db.url);
    const { session } = await claimed({ ...newState(), connection: relay.url });
    relay.onSend = atFirst('user', 'hold');
    relay.cutAll();
    await until(() => relay.onSend.hasHappened);
    await expect(session.close()).resolves.toBeUndefined();
  }, 20_000);

  it('keeps states apart by name, in one row each', async () => {
    const [one, other] = [newState(), newState()];
    await claimed(other);
    await visit(postgresStore(one), entry(1), entry(2));
    expect((await readLatest(other)).latest).toBeUndefined();
    expect(await db.query('SELECT revision FROM headwater_state WHERE name = $1', [one.name])).toEqual([
      { revision: '2' },
    ]);
  });

  it('refuses a damaged checkpoint, which can still be discarded', async () => {
    const state = newState();
    await visit(postgresStore(state), entry(1));
    await db.query("UPDATE headwater_state SET checkpoint = checkpoint || ' ' WHERE name = $1", [state.name]);
    await expect(visit(postgresStore(state))).rejects.toMatchObject(fatal('STATE_DAMAGED'));
    await discardState(state);
    expect((await visit(postgresStore(state))).latest).toBeUndefined();
  });

  it('syncs its writes where the session would not', async () => {
    await db.query('CREATE SCHEMA unsynced');
    const options = '-c search_path=unsynced -c synchronous_commit=off';
    const { session, epoch } = await claimed({ connection: { connectionString: db.url, options }, name: 'job' });
    await db.query(`ALTER TABLE unsynced.headwater_state
      ADD CHECK (revision = 0 OR current_setting('synchronous_commit') = 'on')`);
    await expect(session.write(epoch, entry(1))).resolves.toBeUndefined();
  });

  it.each([[{ name: '' }], [{ name: undefined }], [{ name: 'a\0' }], [{ table: 't' }]])('refuses %j', (options) => {
    expect(() => postgresStore({ ...newState(), ...options })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION' }),
    );
  });
});
