import { setTimeout as delay } from 'node:timers/promises';
import type { _Record as StoredRecord, GetRecordsOutput } from '@aws-sdk/client-kinesis';
import { isCausedBy, reportLoss, streamRecreated } from './failures.ts';
import type { KinesisSettings } from './options.ts';
import { compareSequenceNumbers, type RecordPosition, type ShardSplit } from './shard-split.ts';
import { CALL_GAP_MS, type IteratorStart, type StreamClient } from './stream-client.ts';

const SHARD_BYTES_PER_MS = (2 * 1024 * 1024) / 1000;
/** The service refuses a time in its future, and its clock is known only roughly. */
const CLOCK_MARGIN_MS = 2000;
/** Trimming does not follow the retention to the second. */
const TRIM_MARGIN_MS = 3_600_000;
const TIME_LOOKUP_PATIENCE_MS = 2000;
const MOST_EXPIRIES_IN_A_ROW = 10;
const OLDEST: IteratorStart = { ShardIteratorType: 'TRIM_HORIZON' };

export interface ShardPage {
  /** The first may be the split's last record, as the rest of an aggregate may be owed. */
  readonly records: readonly StoredRecord[];
  /** As it will be once these records are emitted. */
  readonly unreadSince: number;
  readonly millisBehind: number;
  readonly end?: 'closed' | 'stopped';
}

/** Pages through one shard within its limits, and notices when records have expired unread. */
export class ShardCursor {
  readonly #settings: KinesisSettings;
  readonly #client: StreamClient;
  readonly #split: ShardSplit;
  readonly #warn: (message: string) => void;
  #last: Omit<RecordPosition, 'subSequenceNumber'> | undefined;
  #hasFetched = false;
  #unreadSince: number;
  #stopAt: number | undefined;
  #iterator: string | undefined;
  /** The iterator was asked for at the last record, which shows, by coming first, that nothing after it has expired. */
  #awaitsLast = false;
  /** Nothing was lost up to the last record, or the user has been told. */
  #isVerified = false;
  /** The iterator began at the oldest record, in place of the time of the start. */
  #isScanning = false;
  #expiries = 0;
  #nextCallAt = 0;

  constructor(settings: KinesisSettings, client: StreamClient, split: ShardSplit, warn: (message: string) => void) {
    this.#settings = settings;
    this.#client = client;
    this.#split = split;
    this.#warn = warn;
    this.#last = split.last;
    this.#unreadSince = split.unreadSince;
  }

  async next(signal: AbortSignal): Promise<ShardPage> {
    while (performance.now() < this.#nextCallAt) {
      await delay(Math.ceil(this.#nextCallAt - performance.now()), undefined, { signal });
    }
    const horizon = await this.#horizon();
    if (horizon === undefined) return this.#emptyPage('closed');
    try {
      if (this.#unreadSince < horizon && !this.#isVerified && !this.#awaitsLast) this.#iterator = undefined;
      this.#iterator ??= await this.#open(horizon);
      const askedAt = this.#client.clock.earliest();
      this.#stopAt ??= this.#chooseStop();
      return this.#take(await this.#client.page(this.#iterator), askedAt, horizon);
    } catch (error) {
      return this.#recover(error);
    }
  }

  /** The time before which records have expired. Undefined if the stream is another one, and the job goes on. */
  async #horizon(maxAgeMs?: number): Promise<number | undefined> {
    const { streamCreatedAt } = this.#split;
    let description = await this.#client.describe(maxAgeMs);
    // The description may be older than the split.
    if (description.createdAt !== streamCreatedAt) description = await this.#client.describe(0);
    if (description.createdAt === streamCreatedAt) return this.#client.clock.earliest() - description.retentionMs;
    // The enumerator gives the warning, once for all shards.
    return void reportLoss(this.#settings, () => undefined, streamRecreated(this.#settings.stream));
  }

  /** A split from a run that had no stop is read as far as it goes now. */
  #chooseStop(): number {
    const { stopAt = this.#client.clock.latest() } = this.#split;
    return this.#settings.isBounded && stopAt !== 'end' ? stopAt : Infinity;
  }

  async #open(horizon: number): Promise<string> {
    const last = this.#last;
    this.#awaitsLast = last !== undefined && last.timestamp >= horizon - TRIM_MARGIN_MS;
    if (last && this.#awaitsLast) {
      return this.#iteratorAt({ ShardIteratorType: 'AT_SEQUENCE_NUMBER', StartingSequenceNumber: last.sequenceNumber });
    }
    this.#checkGap(horizon);
    const { startAt } = this.#split;
    if (last || startAt === undefined) return this.#iteratorAt(OLDEST);
    // kinesalite never answers a look-up of a time that no record has reached. Reading from the oldest is as exact.
    const patienceMs = this.#isScanning ? undefined : TIME_LOOKUP_PATIENCE_MS;
    const Timestamp = new Date(Math.min(startAt, this.#client.clock.earliest() - CLOCK_MARGIN_MS));
    const start: IteratorStart = { ShardIteratorType: 'AT_TIMESTAMP', Timestamp };
    const iterator = await this.#client.iterator(this.#split.shardId, start, patienceMs);
    this.#isScanning = iterator === undefined;
    return iterator ?? this.#iteratorAt(OLDEST);
  }

  async #iteratorAt(start: IteratorStart): Promise<string> {
    return (await this.#client.iterator(this.#split.shardId, start))!;
  }

  #take(answer: GetRecordsOutput, askedAt: number, horizon: number): ShardPage {
    const { Records: all = [], NextShardIterator: next, MillisBehindLatest: millisBehind = 0 } = answer;
    const isCaughtUp = all.length === 0 && millisBehind === 0;
    this.#pace(all, isCaughtUp);
    this.#expiries = 0;
    this.#iterator = next ?? undefined;
    if (this.#isScanning && millisBehind > 0 && !this.#last) {
      // The look-up was only slow, and is worth waiting for: there is a backlog to pass over.
      this.#iterator = undefined;
      return this.#emptyPage();
    }
    this.#isScanning = false;
    if (this.#awaitsLast && (all.length > 0 || isCaughtUp || !next)) {
      this.#awaitsLast = false;
      this.#isVerified = true;
      if (all[0]?.SequenceNumber !== this.#last!.sequenceNumber) this.#checkGap(horizon);
    }
    const owed = this.#owedOf(all);
    const beyondStop = owed.findIndex((record) => arrivalOf(record) > this.#stopAt!);
    const records = beyondStop < 0 ? owed : owed.slice(0, beyondStop);
    this.#moveOver(records);
    if (all.length === 0 && !this.#awaitsLast) this.#unreadSince = Math.max(this.#unreadSince, askedAt - millisBehind);
    if (beyondStop >= 0) this.#unreadSince = arrivalOf(owed[beyondStop]!);
    const page = { records, unreadSince: this.#unreadSince, millisBehind };
    if (beyondStop < 0 && !next) return { ...page, end: 'closed' };
    return beyondStop >= 0 || (isCaughtUp && this.#stopAt !== Infinity) ? { ...page, end: 'stopped' } : page;
  }

  /** Counted from the answer, so that the service cannot see two calls closer together than this. */
  #pace(records: readonly StoredRecord[], isCaughtUp: boolean): void {
    const bytes = records.reduce((sum, { Data, PartitionKey }) => sum + Data!.length + (PartitionKey?.length ?? 0), 0);
    const idleMs = isCaughtUp && !this.#settings.isBounded ? this.#settings.pollEveryMs : 0;
    this.#nextCallAt = performance.now() + Math.max(CALL_GAP_MS, bytes / SHARD_BYTES_PER_MS, idleMs);
  }

  #owedOf(records: readonly StoredRecord[]): readonly StoredRecord[] {
    const last = this.#last;
    const { startAt = -Infinity } = this.#split;
    const first = records.findIndex((record) =>
      last
        ? compareSequenceNumbers(record.SequenceNumber!, last.sequenceNumber) >= (this.#hasFetched ? 1 : 0)
        : arrivalOf(record) >= startAt,
    );
    return first < 0 ? [] : records.slice(first);
  }

  #moveOver(records: readonly StoredRecord[]): void {
    const newest = records.at(-1);
    if (!newest) return;
    this.#hasFetched = true;
    if (newest.SequenceNumber === this.#last?.sequenceNumber) return;
    this.#last = { sequenceNumber: newest.SequenceNumber!, timestamp: arrivalOf(newest) };
    this.#unreadSince = this.#last.timestamp;
    this.#isVerified = false;
  }

  async #recover(error: unknown): Promise<ShardPage> {
    this.#iterator = undefined;
    this.#nextCallAt = performance.now() + CALL_GAP_MS;
    if (isCausedBy(error, 'ExpiredIteratorException') && ++this.#expiries < MOST_EXPIRIES_IN_A_ROW) {
      return this.#emptyPage();
    }
    const isMissing = isCausedBy(error, 'ResourceNotFoundException');
    if (!isMissing && !isCausedBy(error, 'InvalidArgumentException')) throw error;
    const horizon = await this.#horizon(0);
    if (horizon === undefined) return this.#emptyPage('closed');
    if (!isMissing) throw error;
    // The stream is there and the shard is not: it was closed, and all its records have expired.
    this.#checkGap(horizon);
    return this.#emptyPage('closed');
  }

  /** The last record is gone, or there is none. That is harmless if its age explains it, and the shard was quiet since. */
  #checkGap(horizon: number): void {
    if (this.#unreadSince >= horizon && (this.#last?.timestamp ?? 0) < horizon + TRIM_MARGIN_MS) return;
    const since = new Date(this.#unreadSince).toISOString();
    reportLoss(this.#settings, this.#warn, {
      code: 'KINESIS_POSITION_EXPIRED',
      what:
        `The position in ${this.#split.shardId} of stream '${this.#settings.stream}' has expired: ` +
        `it was read up to ${since}, and records after that may be lost.`,
    });
    this.#unreadSince = this.#client.clock.earliest();
  }

  #emptyPage(end?: 'closed'): ShardPage {
    return { records: [], unreadSince: this.#unreadSince, millisBehind: 0, end };
  }
}

export function arrivalOf(record: StoredRecord): number {
  return record.ApproximateArrivalTimestamp!.getTime();
}
