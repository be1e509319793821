import type { StoredState } from '../../../stores/directory-store.ts';
import { holderOf } from '../client/advisory-locks.ts';
import { Database } from '../client/database.ts';
import type { Session } from '../client/session.ts';
import { PostgresStoreSession } from './postgres-session.ts';
import { StateRow } from './state-row.ts';
import { checkStoreOptions, type PostgresStoreOptions } from './store-options.ts';

/** Takes no lock and changes nothing, so it is safe beside a running job. Undefined if no job has had this name. */
export function readLatest(options: PostgresStoreOptions): Promise<StoredState | undefined> {
  return lookAt(options, async (row, session) => ({
    isInUse: (await holderOf(session, row.lockKey)) !== undefined,
    latest: await row.readLatest(session),
  }));
}

/** Makes the next start a fresh one, in one atomic step. Refused while the state is in use. */
export async function discardState(options: PostgresStoreOptions): Promise<void> {
  if (!(await lookAt(options, () => Promise.resolve(true)))) return;
  const { client, name } = checkStoreOptions(options);
  const session = await PostgresStoreSession.open(client, name);
  await session.discard().finally(() => session.close());
}

async function lookAt<T>(
  options: PostgresStoreOptions,
  look: (row: StateRow, session: Session) => Promise<T>,
): Promise<T | undefined> {
  const { client, name } = checkStoreOptions(options);
  const database = new Database(client);
  try {
    return await database.transaction(`Reading the state '${name}'`, async (session) => {
      const row = await StateRow.locate(session, name);
      return (await row.exists(session)) ? look(row, session) : undefined;
    });
  } finally {
    await database.close();
  }
}
