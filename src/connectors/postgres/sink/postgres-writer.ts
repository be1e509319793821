import { randomUUID } from 'node:crypto';
import type { Batch, SinkWriter, WriterContext } from '../../../../actors/contracts/sink.ts';
import { Database } from '../client/database.ts';
import { type Chunk, Chunker } from './chunks.ts';
import { waitWhileCommitting } from './commit-lock.ts';
import type { EncodedRows } from './row-encoder.ts';
import { fieldWithoutColumn } from './sink-errors.ts';
import type { SinkSettings } from './sink-settings.ts';
import { type Part, StagingTable } from './staging-table.ts';
import { describeTable, type TargetTable } from './target-table.ts';
import { checkTypes } from './type-check.ts';

/**
 * How far a writer may run ahead of a commit that is under way. Staging is faster than committing, so without a limit
 * each checkpoint would be larger than the last, until one could not be committed in time.
 */
const MOST_CHUNKS_AHEAD = 16;
const TIDYING_LIMIT_MS = 2000;

/** Encodes one chunk while the server stores the one before. It connects when it gets its first record. */
export class PostgresWriter implements SinkWriter<unknown, Part> {
  readonly #settings: SinkSettings;
  readonly #context: WriterContext;
  readonly #database: Database;
  #chunker: Chunker | undefined;
  #part = { id: randomUUID(), chunks: 0 };
  #staging: Promise<void> = Promise.resolve();
  #isPreparing = false;
  #hasWarnedOfLostNumber = false;

  constructor(settings: SinkSettings, context: WriterContext) {
    this.#settings = settings;
    this.#context = context;
    this.#database = new Database(settings.client, { hasAnswered: true, warn: (message) => context.warn(message) });
  }

  write(batch: Batch<unknown>): void | Promise<void> {
    return this.#writeFrom(batch, 0, false);
  }

  async prepare(): Promise<Part | undefined> {
    const chunker = this.#chunker;
    if (!chunker) return undefined;
    chunker.cut();
    this.#isPreparing = true;
    try {
      await this.#stageFull(chunker);
      await this.#staging;
    } finally {
      this.#isPreparing = false;
    }
    this.#warnOfLostNumber(chunker);
    const part = this.#part;
    this.#part = { id: randomUUID(), chunks: 0 };
    // The next part looks at the table anew, and starts without the columns that records have stopped having.
    this.#chunker = undefined;
    return part.chunks > 0 ? part : undefined;
  }

  /** A job that has failed for good gets no clean-up, so this tries to remove what was never prepared. */
  async close(): Promise<void> {
    const [chunker, { id, chunks }] = [this.#chunker, this.#part];
    if (chunker && chunks > 0 && !this.#isPreparing && this.#database.isConnected) {
      const timer = setTimeout(() => void this.#database.close(), TIDYING_LIMIT_MS);
      await this.#database
        .transaction('Tidying', (session) => new StagingTable(chunker.table).remove(session, id))
        .catch(() => undefined);
      clearTimeout(timer);
    }
    await this.#database.close();
  }

  #writeFrom(batch: Batch<unknown>, first: number, isTableFresh: boolean): void | Promise<void> {
    const chunker = this.#chunker;
    if (!chunker) return this.#describeAndWrite(batch, first);
    const { records } = batch;
    for (let i = first; i < records.length; i++) {
      const field = chunker.add(records[i]);
      if (field === undefined) continue;
      if (isTableFresh) throw fieldWithoutColumn(chunker.table, field, records[i], batch.splitId);
      // The column may have been added since the last look.
      return this.#describeAndWrite(batch, i);
    }
    if (chunker.full.length > 0) return this.#stageFull(chunker);
  }

  async #describeAndWrite(batch: Batch<unknown>, first: number): Promise<void> {
    const table = await this.#database.transaction('Looking up the table', (session) =>
      describeTable(session, this.#settings.table),
    );
    (this.#chunker ??= new Chunker(table, this.#settings)).table = table;
    await this.#writeFrom(batch, first, true);
  }

  async #stageFull({ full, table }: Chunker): Promise<void> {
    for (const chunk of full.splice(0)) {
      await this.#staging;
      this.#staging = this.#stage(table, chunk, this.#part.id, this.#part.chunks++);
      // The next chunk, or prepare, reports it.
      this.#staging.catch(() => undefined);
    }
  }

  async #stage(table: TargetTable, chunk: Chunk<EncodedRows>, partId: string, index: number): Promise<void> {
    const purpose = `Staging rows for ${table.title}`;
    if ('doubts' in chunk && chunk.doubts.length > 0) {
      await this.#database.transaction(purpose, (session) => checkTypes(session, table, chunk));
    }
    if (index >= MOST_CHUNKS_AHEAD) {
      await this.#database.transaction(purpose, (session) => waitWhileCommitting(session, this.#context.jobId));
    }
    await this.#database.transaction(purpose, (session) =>
      new StagingTable(table).add(session, this.#context, partId, index, chunk),
    );
  }

  #warnOfLostNumber({ valueText, table }: Chunker): void {
    if (!valueText.hasLostNumber || this.#hasWarnedOfLostNumber) return;
    this.#hasWarnedOfLostNumber = true;
    this.#context.warn(`JSON has no NaN or Infinity, so such numbers are null in the JSON written to ${table.title}.`);
  }
}
