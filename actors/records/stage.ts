import type { Locate } from '../contracts/located-records.ts';
import type { Batch } from '../contracts/sink.ts';
import type { Environment } from '../runtime/environment.ts';

/** One step on a reader's way from its source to its writer. Batches leave it in the order in which they came. */
export interface Stage<T = unknown> {
  /** Always takes the batch: `hasRoom` is what tells the reader to stop polling. */
  push(batch: Batch<T>, locate?: Locate): void;
  /** Of this stage and all after it. */
  hasRoom(): boolean;
  isDrained(): boolean;
  /** How many records this stage and all after it would like in a batch. */
  budget(): number;
}

/** How a stage reaches its pipeline. */
export interface StageOwner {
  /** Aborts when the attempt ends; no user code is started after that. */
  readonly signal: AbortSignal;
  readonly environment: Environment;
  /** Asynchronous work has ended, so there may be room. */
  progressed(): void;
  failed(error: unknown): void;
  /** Sets the record aside if the error is a `BadRecordError` and the job allows it, and throws otherwise. */
  transformThrew(error: unknown, record: unknown, splitId: string, find: () => ReturnType<Locate> | undefined): void;
}
