import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../../../actors/contracts/options.ts';
import { clientOptionsOf, type PostgresClientOptions, type PostgresConnection } from '../client/connection-option.ts';

/** Short enough for an index, and free of what Postgres would refuse or change. */
const NAME = /^[^\0\p{Surrogate}]{1,500}$/u;

export interface PostgresStoreOptions {
  readonly connection: PostgresConnection;
  /** Tells this job's state from the others in the database. */
  readonly name: string;
}

export function checkStoreOptions(options: PostgresStoreOptions): { client: PostgresClientOptions; name: string } {
  checkOptionNames('postgresStore', options, ['connection', 'name']);
  const { connection, name } = options;
  const client = clientOptionsOf('postgresStore', connection);
  if (typeof name === 'string' && NAME.test(name)) return { client, name };
  throw invalidOption(
    "The name of postgresStore must be text of 1 to 500 characters, such as 'orders'. It tells this job's state from the others.",
  );
}
