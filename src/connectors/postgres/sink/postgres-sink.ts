import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkOptionNames } from '../../../../actors/contracts/options.ts';
import type { Sink } from '../../../../actors/contracts/sink.ts';
import { clientOptionsOf, type PostgresConnection } from '../client/connection-option.ts';
import { parseTableName } from '../client/names.ts';
import { Committer } from './committer.ts';
import { PostgresWriter } from './postgres-writer.ts';
import type { SinkSettings } from './sink-settings.ts';
import { type Part, partSerializer } from './staging-table.ts';

export interface PostgresSinkOptions {
  readonly connection: PostgresConnection;
  /** An existing table: `'orders'` or `'sales.orders'`, letter for letter. */
  readonly table: string;
  /** Upserts by this column, or these, which need a primary key or a unique index. Default: append. */
  readonly key?: string | readonly string[] | undefined;
  /** A table, made if it is missing, for the rows that `table` does not take. Default: such a row fails the job. */
  readonly rejects?: string | undefined;
}

/** Writes each record once, as a row with a column for each field. A checkpoint's rows appear in one transaction. */
export function postgresSink<T = unknown>(options: PostgresSinkOptions): Sink<T> {
  checkOptionNames('postgresSink', options, ['connection', 'table', 'key', 'rejects']);
  const { connection, table, key, rejects } = options;
  const settings: SinkSettings = {
    client: clientOptionsOf('postgresSink', connection),
    table: parseTableName('The table of postgresSink', table),
    key: key === undefined ? undefined : keyOf(key),
    rejects: rejects === undefined ? undefined : parseTableName('The rejects of postgresSink', rejects),
  };
  const committer = new Committer(settings);
  const sink: Sink<T, Part> = {
    open: (context) => committer.open(context),
    createWriter: (context) => new PostgresWriter(settings, context),
    commit: (parts, context) => committer.commit(parts, context),
    cleanUp: (context) => committer.cleanUp(context),
    close: () => committer.close(),
    preparedSerializer: partSerializer,
  };
  return sink;
}

function keyOf(key: string | readonly string[]): string[] {
  const names = [key].flat();
  const areNames = names.every((name) => typeof name === 'string' && name !== '');
  if (areNames && names.length > 0 && new Set(names).size === names.length) return names;
  throw invalidOption("The key of postgresSink must be a column's name, or a list of different ones.");
}
