import type { CommitContext } from '../../../../actors/contracts/sink.ts';
import { reasonOf } from '../client/server-errors.ts';
import type { Session } from '../client/session.ts';
import { append } from './append.ts';
import type { Chunk } from './chunks.ts';
import { linesOf, recordOf, type Rows } from './copy-text.ts';
import { ReceiptsTable } from './receipts-table.ts';
import { type Rejection, rejectionOf, RejectsTable } from './rejects-table.ts';
import { isRowFault, sift } from './sifting.ts';
import { columnGone, preparedLost, rejectedAtCommit, stateBehindTable } from './sink-errors.ts';
import type { SinkSettings } from './sink-settings.ts';
import { type Part, StagingTable } from './staging-table.ts';
import type { TargetTable } from './target-table.ts';
import { Upsert } from './upsert.ts';

/**
 * Each is tried when the one before has met a bad row. The first needs no subtransaction for each chunk, many of which
 * slow the whole server. Only the last checks deferred constraints early, since a later row may yet satisfy them.
 */
type Care = 'none' | 'sifting' | 'sifting-deferred';

/** Moves one checkpoint's rows from staging to the table, within a transaction that holds the job's commit lock. */
export class Commit {
  /** What went to the rejects table. */
  rejected: { count: number; firstReason: string } | undefined;
  readonly rejects: RejectsTable | undefined;
  readonly #session: Session;
  readonly #table: TargetTable;
  readonly #context: CommitContext;
  readonly #staging: StagingTable;
  readonly #upsert: Upsert | undefined;

  constructor(session: Session, table: TargetTable, { key, rejects }: SinkSettings, context: CommitContext) {
    this.#session = session;
    this.#table = table;
    this.#context = context;
    this.#staging = new StagingTable(table);
    this.#upsert = key && new Upsert(session, table, key);
    this.rejects = rejects && new RejectsTable(table, rejects);
  }

  async run(parts: readonly Part[]): Promise<void> {
    const [session, { jobId, checkpointId }] = [this.#session, this.#context];
    const receipts = new ReceiptsTable(this.#table);
    const partIds = parts.map(({ id }) => id);
    const { isRecorded, latestCheckpointId } = await receipts.standingOf(session, jobId, partIds[0]!);
    if (isRecorded) return;
    if (latestCheckpointId > checkpointId) {
      if ((await this.#staging.countChunks(session, partIds)) === 0) return;
      throw stateBehindTable(this.#table, checkpointId, latestCheckpointId);
    }
    await this.#upsert?.begin();
    await session.query('SAVEPOINT pass');
    for (let care: Care | undefined = 'none'; care;) {
      care = await this.#pass(parts, care);
      if (care) await session.query('ROLLBACK TO pass');
    }
    await receipts.record(session, this.#context, partIds[0]!);
  }

  /** Gives the care that another pass needs, if this one failed. */
  async #pass(parts: readonly Part[], care: Care): Promise<Care | undefined> {
    const checkDeferred = (): Promise<unknown> => this.#session.query('SET CONSTRAINTS ALL IMMEDIATE');
    let next: Care = 'sifting';
    this.rejected = undefined;
    try {
      if (care === 'sifting-deferred') await checkDeferred();
      for (const { id, chunks } of parts) {
        for (let index = 0; index < chunks; index++) {
          const chunk = await this.#staging.take(this.#session, id, index);
          if (!chunk) throw preparedLost(this.#staging.sql, this.#context.checkpointId);
          await this.#move(chunk, care);
        }
      }
      next = 'sifting-deferred';
      await checkDeferred();
      return undefined;
    } catch (error) {
      if (!isRowFault(error) || care === next || care === 'sifting-deferred') throw error;
      return next;
    }
  }

  async #move(chunk: Chunk, care: Care): Promise<void> {
    if ('rejections' in chunk) return this.#setAside(chunk.rejections);
    const gone = chunk.columns.find((name) => this.#table.columns.get(name)?.isGenerated !== false);
    if (gone !== undefined) throw columnGone(this.#table, gone);
    const load = (rows: Rows): Promise<void> => this.#upsert?.load(rows) ?? append(this.#session, this.#table, rows);
    if (care === 'none') return load(chunk);
    const rejections: Rejection[] = [];
    await sift(this.#session, chunk, load, (row, error) => {
      const record = recordOf(row.columns, linesOf(row)[0]!);
      if (!this.rejects) throw rejectedAtCommit(this.#table, record, reasonOf(error), error);
      rejections.push(rejectionOf(record, reasonOf(error), error.code));
    });
    await this.#setAside(rejections);
  }

  async #setAside(rejections: readonly Rejection[]): Promise<void> {
    const [first] = rejections;
    if (!first) return;
    if (!this.rejects) throw rejectedAtCommit(this.#table, JSON.parse(first.record), first.reason);
    await this.rejects.add(this.#session, this.#context.jobId, rejections);
    (this.rejected ??= { count: 0, firstReason: first.reason }).count += rejections.length;
  }
}
