import type { VersionedSerializer } from '../../../../actors/contracts/serializer.ts';
import type { CleanUpContext, WriterContext, WriterIdentity } from '../../../../actors/contracts/sink.ts';
import { stateTooNew } from '../../../stores/store-errors.ts';
import { qualified } from '../client/names.ts';
import { ensureOwnTable } from '../client/own-tables.ts';
import type { Session } from '../client/session.ts';
import type { Chunk } from './chunks.ts';
import type { Rejection } from './rejects-table.ts';
import type { TargetTable } from './target-table.ts';

const COLUMNS = `part uuid, chunk integer, job_id text NOT NULL, writer text NOT NULL, header text NOT NULL,
  data bytea NOT NULL, staged_at timestamptz NOT NULL DEFAULT now(), PRIMARY KEY (part, chunk)`;
const PART_VERSION = 1;
/** It goes into a statement that can have no parameters. */
const PART_ID = /^[\da-f-]{36}$/;

/** What one writer prepared at one barrier: the chunks from 0 up. */
export interface Part {
  readonly id: string;
  readonly chunks: number;
}

export const partSerializer: VersionedSerializer<Part> = {
  version: PART_VERSION,
  serialize: (part) => Buffer.from(JSON.stringify(part)),
  deserialize(version, bytes) {
    if (version > PART_VERSION) throw stateTooNew('What postgresSink prepared', version, PART_VERSION);
    const part = JSON.parse(new TextDecoder().decode(bytes)) as Part;
    if (PART_ID.test(part.id) && part.chunks > 0) return part;
    throw new Error('it was prepared by another kind of sink');
  },
};

type Header = { readonly columns: readonly string[]; readonly isSparse: boolean } | { readonly columns?: undefined };

/**
 * Holds rows between their writing and their commit, as chunks of COPY text. Storing those costs the server a small
 * part of what rows would, so that a row is parsed and inserted only once.
 */
export class StagingTable {
  readonly sql: string;

  constructor({ schema }: TargetTable) {
    this.sql = qualified({ schema, name: 'headwater_staged' });
  }

  ensure(session: Session): Promise<void> {
    return ensureOwnTable(session, this.sql, COLUMNS, 'data');
  }

  async add(session: Session, context: WriterContext, partId: string, index: number, chunk: Chunk): Promise<void> {
    const { jobId, epoch, sourceName, subtaskId, attempt } = context;
    const [header, data]: [Header, Buffer] =
      'rejections' in chunk
        ? [{}, Buffer.from(JSON.stringify(chunk.rejections))]
        : [{ columns: chunk.columns, isSparse: chunk.isSparse }, chunk.data];
    await session.query(
      `INSERT INTO ${this.sql} (part, chunk, job_id, writer, header, data) VALUES ($1, $2, $3, $4, $5, $6)
       ON CONFLICT DO NOTHING`,
      [partId, index, jobId, JSON.stringify({ epoch, sourceName, subtaskId, attempt }), JSON.stringify(header), data],
    );
  }

  async countChunks(session: Session, partIds: readonly string[]): Promise<number> {
    return Number(await session.value(`SELECT count(*) FROM ${this.sql} WHERE part = ANY ($1)`, [partIds]));
  }

  /** Reads the chunk and deletes it. */
  async take(session: Session, partId: string, index: number): Promise<Chunk | undefined> {
    const row = await session.bytesOfRow(
      `DELETE FROM ${this.sql} WHERE part = '${partId}' AND chunk = ${index} RETURNING header, data`,
    );
    if (!row) return undefined;
    const [header, data] = [JSON.parse(row[0]!.toString()) as Header, row[1]!];
    return header.columns ? { ...header, data } : { rejections: JSON.parse(data.toString()) as Rejection[] };
  }

  async remove(session: Session, partId: string): Promise<void> {
    await session.query(`DELETE FROM ${this.sql} WHERE part = $1`, [partId]);
  }

  async removeDead(session: Session, context: CleanUpContext): Promise<void> {
    const rows = await session.query(`SELECT DISTINCT writer FROM ${this.sql} WHERE job_id = $1`, [context.jobId]);
    const dead = rows.map(({ writer }) => writer!).filter((json) => context.isDead(JSON.parse(json) as WriterIdentity));
    if (dead.length === 0) return;
    await session.query(`DELETE FROM ${this.sql} WHERE job_id = $1 AND writer = ANY ($2)`, [context.jobId, dead]);
  }

  /** Only its user can know that another job will never resume, so this deletes nothing. */
  async warningOfAbandoned(session: Session, jobId: string): Promise<string | undefined> {
    const [jobs] = await session.query<{ ids: string | null; size: string }>(
      `SELECT string_agg(quote_literal(job_id), ', ') AS ids, pg_size_pretty(sum(bytes)) AS size FROM (
         SELECT job_id, sum(octet_length(data)) AS bytes FROM ${this.sql} WHERE job_id <> $1
         GROUP BY job_id HAVING max(staged_at) < now() - interval '1 day' ORDER BY bytes DESC LIMIT 20
       ) AS abandoned`,
      [jobId],
    );
    if (!jobs?.ids) return undefined;
    return (
      `Other jobs left ${jobs.size} of uncommitted rows in Postgres over a day ago. If they will not be resumed, run: ` +
      `DELETE FROM ${this.sql} WHERE job_id IN (${jobs.ids})`
    );
  }
}
