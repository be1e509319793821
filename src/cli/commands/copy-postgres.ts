import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { Sink } from '../../../actors/contracts/sink.ts';
import { postgresSink } from '../../connectors/postgres/sink/postgres-sink.ts';
import type { CopyParams } from './copy-job.ts';

export function postgresOutput({ to, rows }: CopyParams): Sink<unknown> {
  const { table, upsertKey, rejectsTable } = rows;
  if (table === undefined) throw invalidOption('A copy to Postgres needs --table, with the name of an existing table.');
  return postgresSink({ connection: to, table, key: upsertKey, rejects: rejectsTable });
}
