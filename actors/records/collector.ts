import { FatalError } from '../contracts/errors.ts';
import type { BadRecord, Batch } from '../contracts/sink.ts';
import type { ReaderOutput, Rejection, SourceOutput } from '../contracts/source-reader.ts';

/** Enough to make a batch's fixed costs small, and few enough for its records to stay in the processor's cache. */
export const RECORDS_IN_A_POLL = 1024;

export interface Collected {
  readonly batches: readonly Batch<unknown>[];
  readonly rejected: readonly BadRecord[];
}

interface OpenBatch extends Batch<unknown> {
  readonly records: unknown[];
  timestamps: number[] | undefined;
}

function misuse(message: string): FatalError {
  return new FatalError(message, { code: 'READER_MISTAKE' });
}

/** Gathers what one poll emits into batches. The transforms run afterwards, so no source can catch what they throw. */
export class Collector {
  readonly output: ReaderOutput<unknown>;
  #batches: Batch<unknown>[] | undefined;
  #rejected: BadRecord[] = [];
  /** The last of the batches, if single records may be added to it. */
  #open: OpenBatch | undefined;
  #budget = 0;

  constructor() {
    this.output = Object.assign(this.#outputFor(''), {
      createOutputForSplit: (splitId: string) => this.#outputFor(splitId),
      // An output holds nothing but its id, so there is nothing to free.
      releaseOutputForSplit: () => undefined,
    });
  }

  begin(): void {
    this.#batches = [];
    this.#budget = RECORDS_IN_A_POLL;
  }

  end(): Collected {
    const collected = { batches: this.#batches ?? [], rejected: this.#rejected };
    this.#batches = this.#open = undefined;
    this.#rejected = [];
    return collected;
  }

  #outputFor(splitId: string): SourceOutput<unknown> {
    const budget = (): number => Math.max(0, this.#budget);
    return {
      collect: (record, timestamp) => this.#collect(splitId, record, timestamp),
      collectBatch: (records, timestamps) => this.#collectBatch(splitId, records, timestamps),
      reject: (rejection) => this.#reject(splitId, rejection),
      get budget() {
        return budget();
      },
    };
  }

  #collect(splitId: string, record: unknown, timestamp: number | undefined): void {
    let open = this.#open;
    if (open?.splitId !== splitId) {
      open = { records: [], timestamps: undefined, splitId, watermark: -Infinity };
      this.#batchesOfThisPoll().push(open);
      this.#open = open;
    }
    if (timestamp !== undefined) open.timestamps ??= open.records.map(() => NaN);
    open.timestamps?.push(timestamp ?? NaN);
    open.records.push(record);
    this.#budget--;
  }

  #collectBatch(splitId: string, records: readonly unknown[], timestamps: readonly number[] | undefined): void {
    const batches = this.#batchesOfThisPoll();
    if (!Array.isArray(records)) throw misuse(`Split '${splitId}' gave a batch that is not an array.`);
    if (timestamps && timestamps.length !== records.length) {
      throw misuse(`Split '${splitId}' gave ${records.length} records with ${timestamps.length} timestamps.`);
    }
    if (records.length === 0) return;
    batches.push({ records, timestamps, splitId, watermark: -Infinity });
    this.#open = undefined;
    this.#budget -= records.length;
  }

  #reject(splitId: string, { position, raw, reason }: Rejection): void {
    this.#batchesOfThisPoll();
    this.#rejected.push({ splitId, position, raw, reason });
    this.#budget--;
  }

  #batchesOfThisPoll(): Batch<unknown>[] {
    if (this.#batches) return this.#batches;
    throw misuse('A reader used its output outside pollNext. Queue what arrives, and emit it when polled.');
  }
}
