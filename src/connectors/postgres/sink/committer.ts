import { randomUUID } from 'node:crypto';
import type { CleanUpContext, CommitContext, SinkContext } from '../../../../actors/contracts/sink.ts';
import { Database } from '../client/database.ts';
import { qualified } from '../client/names.ts';
import type { Session } from '../client/session.ts';
import { takeCommitLock } from './commit-lock.ts';
import { Commit } from './commit.ts';
import { ReceiptsTable } from './receipts-table.ts';
import { RejectsTable } from './rejects-table.ts';
import type { SinkSettings } from './sink-settings.ts';
import { type Part, StagingTable } from './staging-table.ts';
import { checkTable, describeTable } from './target-table.ts';

/** The side of the sink that runs beside the coordinator. */
export class Committer {
  readonly #settings: SinkSettings;
  /** The connection of each epoch that is open, by its signal. One sink object may serve several jobs. */
  readonly #databases = new Map<AbortSignal, Database>();
  #hasAnswered = false;

  constructor(settings: SinkSettings) {
    this.#settings = settings;
  }

  async open(context: SinkContext): Promise<void> {
    const { table: name, key, rejects } = this.#settings;
    if (!this.#databases.has(context.signal)) this.#databases.set(context.signal, this.#databaseFor(context));
    const warnings = await this.#transaction('Opening the sink for', context, async (session) => {
      const table = await describeTable(session, name);
      checkTable(table, key);
      const staging = new StagingTable(table);
      await staging.ensure(session);
      await new ReceiptsTable(table).ensure(session);
      if (rejects) await new RejectsTable(table, rejects).ensure(session);
      return [
        table.isUnlogged && `${table.title} is unlogged, so a crash of the server empties it, committed rows and all.`,
        await staging.warningOfAbandoned(session, context.jobId),
      ];
    });
    for (const warning of warnings) if (warning) context.warn(warning);
  }

  async commit(parts: readonly Part[], context: CommitContext): Promise<void> {
    if (parts.length === 0) return;
    const callId = randomUUID().slice(0, 8);
    const { rejected, rejects } = await this.#transaction('Committing to', context, async (session) => {
      await takeCommitLock(session, context, callId);
      const commit = new Commit(session, await describeTable(session, this.#settings.table), this.#settings, context);
      await commit.run(parts);
      return commit;
    });
    if (!rejected) return;
    const rows = rejected.count === 1 ? '1 row' : `${rejected.count} rows`;
    context.warn(
      `${rows} of checkpoint ${context.checkpointId} went to ${rejects!.sql}. The first: ${rejected.firstReason}.`,
    );
  }

  cleanUp(context: CleanUpContext): Promise<void> {
    return this.#transaction('Cleaning up beside', context, async (session) => {
      // Waits for no earlier owner that hangs in a commit, holding the rows to delete.
      await takeCommitLock(session, context, randomUUID().slice(0, 8));
      const table = await describeTable(session, this.#settings.table);
      await new StagingTable(table).removeDead(session, context);
      // Only at a clean end is a writer dead that never existed.
      const hasEnded = context.isDead({ epoch: context.epoch, sourceName: '', subtaskId: -1, attempt: 0 });
      if (hasEnded) await new ReceiptsTable(table).settle(session, context);
    });
  }

  /** The runtime aborts the signal of an epoch before it closes the sink, which tells whose connection to end. */
  async close(): Promise<void> {
    const all = [...this.#databases];
    const ended = all.filter(([signal]) => signal.aborted);
    for (const [signal, database] of ended.length > 0 ? ended : all) {
      this.#databases.delete(signal);
      await database.close();
    }
  }

  #databaseFor(context: SinkContext): Database {
    const warn = (message: string): void => context.warn(message);
    return new Database(this.#settings.client, { hasAnswered: this.#hasAnswered, signal: context.signal, warn });
  }

  async #transaction<T>(doing: string, context: SinkContext, work: (session: Session) => Promise<T>): Promise<T> {
    const kept = this.#databases.get(context.signal);
    const database = kept ?? this.#databaseFor(context);
    try {
      return await database.transaction(`${doing} ${qualified(this.#settings.table)}`, work);
    } finally {
      this.#hasAnswered ||= database.hasAnswered;
      if (!kept) await database.close();
    }
  }
}
