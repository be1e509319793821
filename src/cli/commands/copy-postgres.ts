import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { Sink } from '../../../actors/contracts/sink.ts';
import { postgresSink } from '../../postgres/sink/postgres-sink.ts';
import type { CopyParams } from './copy-job.ts';

export function postgresOutput({ to, format, messages, rows }: CopyParams): Sink<unknown> {
  const { table, upsertKey, rejectsTable } = rows;
  if (table === undefined) throw invalidOption('A copy to Postgres needs --table, with the name of an existing table.');
  if ((format === 'text' || format === 'bytes') && !messages.envelope) {
    throw invalidOption(`--format ${format} gives no fields for the table's columns. Add --envelope.`);
  }
  return postgresSink({ connection: to, table, key: upsertKey, rejects: rejectsTable });
}
