import type { CommitContext, SinkContext } from '../../../../actors/contracts/sink.ts';
import { qualified } from '../client/names.ts';
import { ensureOwnTable } from '../client/own-tables.ts';
import type { Session } from '../client/session.ts';
import type { TargetTable } from './target-table.ts';

const COLUMNS = `job_id text, first_part uuid, checkpoint_id bigint NOT NULL, epoch bigint NOT NULL,
  settled_at timestamptz, PRIMARY KEY (job_id, first_part)`;
/** They serve only to catch a stray commit or an old copy of a state, and each run without a state leaves one. */
const MOST_SETTLED_RECEIPTS = 100;

export interface Standing {
  readonly isRecorded: boolean;
  /** The job's latest commit in this schema, or 0. */
  readonly latestCheckpointId: number;
}

/**
 * Tells "already done" from "gone". A job keeps the receipts of its latest checkpoint only, since that one began after
 * all earlier commits were complete. The first part tells apart several sinks of one job.
 */
export class ReceiptsTable {
  readonly #sql: string;

  constructor({ schema }: TargetTable) {
    this.#sql = qualified({ schema, name: 'headwater_commits' });
  }

  ensure(session: Session): Promise<void> {
    return ensureOwnTable(session, this.#sql, COLUMNS);
  }

  async standingOf(session: Session, jobId: string, firstPartId: string): Promise<Standing> {
    const rows = await session.query(`SELECT first_part, checkpoint_id FROM ${this.#sql} WHERE job_id = $1`, [jobId]);
    return {
      isRecorded: rows.some((row) => row.first_part === firstPartId),
      latestCheckpointId: Math.max(0, ...rows.map((row) => Number(row.checkpoint_id))),
    };
  }

  async record(session: Session, { jobId, checkpointId, epoch }: CommitContext, firstPartId: string): Promise<void> {
    await session.query(
      `WITH earlier AS (DELETE FROM ${this.#sql} WHERE job_id = $1 AND checkpoint_id < $3)
       INSERT INTO ${this.#sql} (job_id, first_part, checkpoint_id, epoch) VALUES ($1, $2, $3, $4)`,
      [jobId, firstPartId, checkpointId, epoch],
    );
  }

  /** Call it only when the state records this epoch's last commit as done, so that no start will repeat it. */
  async settle(session: Session, { jobId, epoch }: SinkContext): Promise<void> {
    await session.query(`UPDATE ${this.#sql} SET settled_at = now() WHERE job_id = $1 AND epoch <= $2`, [jobId, epoch]);
    await session.query(
      `DELETE FROM ${this.#sql} WHERE (job_id, first_part) IN (
         SELECT job_id, first_part FROM ${this.#sql} WHERE settled_at IS NOT NULL
         ORDER BY settled_at DESC OFFSET ${MOST_SETTLED_RECEIPTS})`,
    );
  }
}
