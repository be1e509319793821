import type { Locate } from '../contracts/located-records.ts';
import { FatalError } from '../contracts/errors.ts';
import type { BadRecord, Batch } from '../contracts/sink.ts';
import type { ReaderOutput, SourceOutput } from '../contracts/source-reader.ts';
import { MAIN_OUTPUT } from '../event-time/reader-watermark.ts';

/** Enough to make a batch's fixed costs small, and few enough for its records to stay in the processor's cache. */
export const RECORDS_IN_A_POLL = 1024;

export type Emission = { readonly splitId: string } & (
  | { readonly type: 'batch'; readonly batch: Batch<unknown>; readonly locate?: Locate | undefined }
  | { readonly type: 'rejected'; readonly record: BadRecord }
  | { readonly type: 'watermark'; readonly watermark: number }
  | { readonly type: 'opened' | 'released' | 'idle' | 'active' }
);

interface OpenBatch extends Batch<unknown> {
  readonly records: unknown[];
  timestamps: number[] | undefined;
}

export function misuse(message: string): FatalError {
  return new FatalError(message, { code: 'READER_MISTAKE' });
}

/** Gathers what one poll emits, in order. The transforms run afterwards, so no source can catch what they throw. */
export class Collector {
  readonly output: ReaderOutput<unknown>;
  /** Of the poll that is under way, or of the last. */
  emitted = 0;
  #emissions: Emission[] = [];
  #isPolling = false;
  /** The last of the emissions, if single records may be added to it. */
  #open: OpenBatch | undefined;
  #allowed = 0;

  constructor() {
    this.output = Object.assign(this.#outputFor(MAIN_OUTPUT), {
      createOutputForSplit: (splitId: string) => {
        this.#emissions.push({ type: 'opened', splitId });
        return this.#outputFor(splitId);
      },
      releaseOutputForSplit: (splitId: string) => this.release(splitId),
    });
  }

  begin(budget: number): void {
    this.#isPolling = true;
    this.#allowed = Math.min(RECORDS_IN_A_POLL, budget);
    this.emitted = 0;
  }

  end(): Emission[] {
    this.#isPolling = false;
    this.#open = undefined;
    return this.#emissions.splice(0);
  }

  /** Outside a poll, it takes effect with the next. */
  release(splitId: string): void {
    this.#emissions.push({ type: 'released', splitId });
  }

  #outputFor(splitId: string): SourceOutput<unknown> {
    const budget = (): number => Math.max(0, this.#allowed - this.emitted);
    return {
      collect: (record, timestamp) => this.#collect(splitId, record, timestamp),
      collectBatch: (records, timestamps, locate?: Locate) => this.#collectBatch(splitId, records, timestamps, locate),
      reject: ({ position, raw, reason }) => {
        this.#add({ type: 'rejected', splitId, record: { splitId, position, raw, reason } });
        this.emitted++;
      },
      emitWatermark: (watermark) => this.#add({ type: 'watermark', splitId, watermark }),
      markIdle: () => this.#add({ type: 'idle', splitId }),
      markActive: () => this.#add({ type: 'active', splitId }),
      get budget() {
        return budget();
      },
    };
  }

  #collect(splitId: string, record: unknown, timestamp: number | undefined): void {
    let open = this.#open;
    if (open?.splitId !== splitId) {
      open = { records: [], timestamps: undefined, splitId, watermark: -Infinity };
      this.#add({ type: 'batch', splitId, batch: open });
      this.#open = open;
    }
    if (timestamp !== undefined) open.timestamps ??= open.records.map(() => NaN);
    open.timestamps?.push(timestamp ?? NaN);
    open.records.push(record);
    this.emitted++;
  }

  #collectBatch(
    splitId: string,
    records: readonly unknown[],
    timestamps: readonly number[] | undefined,
    locate?: Locate,
  ): void {
    this.#checkIsPolling();
    if (!Array.isArray(records)) throw misuse(`Split '${splitId}' gave a batch that is not an array.`);
    if (timestamps && timestamps.length !== records.length) {
      throw misuse(`Split '${splitId}' gave ${records.length} records with ${timestamps.length} timestamps.`);
    }
    if (records.length === 0) return;
    // Later stages change the length of their copies, which a typed array would not allow.
    if (timestamps && !Array.isArray(timestamps)) timestamps = Array.from(timestamps);
    this.#add({ type: 'batch', splitId, batch: { records, timestamps, splitId, watermark: -Infinity }, locate });
    this.emitted += records.length;
  }

  #add(emission: Emission): void {
    this.#checkIsPolling();
    this.#emissions.push(emission);
    this.#open = undefined;
  }

  #checkIsPolling(): void {
    if (this.#isPolling) return;
    throw misuse('A reader used its output outside pollNext. Queue what arrives, and emit it when polled.');
  }
}
