import type { _Record as StoredRecord } from '@aws-sdk/client-kinesis';
import type { ReaderContext } from '../../../actors/contracts/source-reader.ts';
import type { RecordsWithSplitIds, SplitReader, SplitsChange } from '../../../actors/contracts/split-reader.ts';
import { isAggregate, partsOf } from './aggregates.ts';
import type { KinesisRecord, KinesisSettings } from './options.ts';
import { arrivalOf, ShardCursor, type ShardPage } from './shard-cursor.ts';
import type { ShardSplit } from './shard-split.ts';
import type { StreamClient } from './stream-client.ts';

/** A page of aggregates can hold millions of records, so it is taken apart a little at a time. */
const RECORDS_IN_A_FETCH = 2048;
/** How far a quiet shard's time must move to be worth a new state. The shortest retention is a day. */
const PROGRESS_STEP_MS = 60_000;

export type ShardElement =
  | KinesisRecord
  | { readonly brokenAggregate: KinesisRecord }
  | { readonly progress: Pick<ShardSplit, 'unreadSince' | 'hasMore'> };

export interface ShardReading {
  readonly settings: KinesisSettings;
  readonly client: StreamClient;
  readonly context: ReaderContext<ShardSplit>;
  /** By split id. */
  readonly millisBehind: Map<string, number>;
}

/** Fetches one shard. */
export class ShardSplitReader implements SplitReader<ShardElement, ShardSplit> {
  readonly #reading: ShardReading;
  readonly #cancellation = new AbortController();
  #split!: ShardSplit;
  #cursor!: ShardCursor;
  /** Outlives a wake-up: a call that is under way counts against the shard's limits, so it is not thrown away. */
  #nextPage: Promise<ShardPage> | undefined;
  #page: ShardPage | undefined;
  #unpacked = 0;
  #reportedUnreadSince = 0;

  constructor(reading: ShardReading) {
    this.#reading = reading;
  }

  handleSplitsChanges({ type, splits: [split] }: SplitsChange<ShardSplit>): void {
    if (type === 'removed') return this.close();
    const { settings, client, context } = this.#reading;
    this.#split = split!;
    this.#reportedUnreadSince = split!.unreadSince;
    this.#cursor = new ShardCursor(settings, client, split!, (message) => context.warn(message));
  }

  async fetch(wakeUp: AbortSignal): Promise<RecordsWithSplitIds<ShardElement>> {
    const page = (this.#page ??= await this.#awaitPage(wakeUp));
    if (!page) return {};
    const { id } = this.#split;
    const elements: ShardElement[] = [];
    while (this.#unpacked < page.records.length && elements.length < RECORDS_IN_A_FETCH) {
      this.#unpack(page.records[this.#unpacked++]!, elements);
    }
    if (this.#unpacked < page.records.length) return { records: [[id, elements]] };
    this.#page = undefined;
    this.#unpacked = 0;
    const { unreadSince, end } = page;
    if (end || Math.abs(unreadSince - this.#reportedUnreadSince) >= PROGRESS_STEP_MS) {
      this.#reportedUnreadSince = unreadSince;
      elements.push({ progress: end === 'stopped' ? { unreadSince, hasMore: true } : { unreadSince } });
    }
    return { records: elements.length > 0 ? [[id, elements]] : [], finishedSplits: end ? [id] : [] };
  }

  close(): void {
    this.#cancellation.abort();
    this.#reading.millisBehind.delete(this.#split?.id);
  }

  async #awaitPage(wakeUp: AbortSignal): Promise<ShardPage | undefined> {
    const next = (this.#nextPage ??= this.#cursor.next(this.#cancellation.signal));
    const page = await new Promise<ShardPage | undefined>((resolve, reject) => {
      wakeUp.onabort = () => resolve(undefined);
      next.then(resolve, reject);
    });
    if (!page) return undefined;
    this.#nextPage = undefined;
    const { context, millisBehind } = this.#reading;
    millisBehind.set(this.#split.id, page.millisBehind);
    context.metrics.counter('bytesIn').add(page.records.reduce((sum, { Data }) => sum + Data!.length, 0));
    return page;
  }

  #unpack(stored: StoredRecord, elements: ShardElement[]): void {
    const { shardId, last } = this.#split;
    const { buffer, byteOffset, byteLength } = stored.Data!;
    const record: KinesisRecord = {
      data: Buffer.from(buffer, byteOffset, byteLength),
      partitionKey: stored.PartitionKey ?? '',
      sequenceNumber: stored.SequenceNumber!,
      subSequenceNumber: 0,
      shardId,
      timestamp: arrivalOf(stored),
    };
    const firstOwed = record.sequenceNumber === last?.sequenceNumber ? last.subSequenceNumber + 1 : 0;
    if (!isAggregate(record.data)) return void (firstOwed === 0 && elements.push(record));
    const parts = partsOf(record.data);
    if (!parts) return void (firstOwed === 0 && elements.push({ brokenAggregate: record }));
    for (let index = firstOwed; index < parts.length; index++) {
      elements.push({ ...record, ...parts[index]!, subSequenceNumber: index });
    }
  }
}
