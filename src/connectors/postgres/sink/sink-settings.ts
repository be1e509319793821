import type { PostgresClientOptions } from '../client/connection-option.ts';
import type { TableName } from '../client/names.ts';

/** The options of `postgresSink`, checked. */
export interface SinkSettings {
  readonly client: PostgresClientOptions;
  readonly table: TableName;
  readonly key: readonly string[] | undefined;
  readonly rejects: TableName | undefined;
}
