import type { CheckpointStore } from '../../../../actors/contracts/checkpoint-store.ts';
import { checkStoreOptions, type PostgresStoreOptions } from './store-options.ts';
import { PostgresStoreSession } from './postgres-session.ts';

export type { PostgresStoreOptions };

/** Keeps checkpoints in a row of the table `headwater_state`, which is made if it is missing. */
export function postgresStore(options: PostgresStoreOptions): CheckpointStore {
  const { client, name } = checkStoreOptions(options);
  return { open: () => PostgresStoreSession.open(client, name) };
}
