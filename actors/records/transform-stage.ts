import { FatalError } from '../contracts/errors.ts';
import type { RecordFunction, RecordInfo } from '../contracts/job-plan.ts';
import type { Batch } from '../contracts/sink.ts';
import type { Stage, StageOwner } from './stage.ts';

type Kind = 'map' | 'filter' | 'flatMap';

/** Records that share a timestamp, or have none, share one object. */
export function infoAt({ splitId, timestamps }: Batch<unknown>, index: number, previous?: RecordInfo): RecordInfo {
  const given = timestamps?.[index];
  const timestamp = Number.isNaN(given) ? undefined : given;
  return previous && previous.timestamp === timestamp ? previous : { splitId, timestamp };
}

/** A promise would be written as `{}`, or pass every filter. */
function refusePromise(kind: Kind, promise: Promise<unknown>): never {
  promise.catch(() => undefined);
  throw new FatalError(`The function given to ${kind} returned a promise. Use mapAsync for asynchronous work.`, {
    code: 'INVALID_TRANSFORM',
  });
}

function partsOf(result: unknown): Iterable<unknown> {
  const parts = result as Iterable<unknown> | null | undefined;
  if (typeof parts === 'object' && typeof parts?.[Symbol.iterator] === 'function') return parts;
  throw new FatalError(
    'The function given to flatMap must return an array or another iterable, and not a string; [] drops the record.',
    {
      code: 'INVALID_TRANSFORM',
    },
  );
}

/** `map`, `filter` or `flatMap`, over a whole batch in one loop. */
export class TransformStage implements Stage {
  readonly #kind: Kind;
  readonly #fn: RecordFunction;
  readonly #next: Stage;
  readonly #owner: StageOwner;

  constructor(kind: Kind, fn: RecordFunction, next: Stage, owner: StageOwner) {
    this.#kind = kind;
    this.#fn = fn;
    this.#next = next;
    this.#owner = owner;
  }

  push(batch: Batch<unknown>): void {
    const result = this.#kind === 'flatMap' ? this.#expand(batch) : this.#mapOrFilter(batch);
    if (result.records.length > 0) this.#next.push(result);
  }

  hasRoom(): boolean {
    return this.#next.hasRoom();
  }

  budget(): number {
    return this.#next.budget();
  }

  isDrained(): boolean {
    return this.#next.isDrained();
  }

  /** Works in copies of the arrays, which costs less than growing new ones. */
  #mapOrFilter(batch: Batch<unknown>): Batch<unknown> {
    const [isMap, fn] = [this.#kind === 'map', this.#fn];
    const [records, timestamps] = [batch.records.slice(), batch.timestamps?.slice()];
    let info = infoAt(batch, 0);
    let kept = 0;
    for (let i = 0; i < records.length; i++) {
      const record = records[i];
      if (timestamps) info = infoAt(batch, i, info);
      try {
        const result = fn(record, info);
        if (result instanceof Promise) refusePromise(this.#kind, result);
        if (!isMap && !result) continue;
        if (timestamps) timestamps[kept] = timestamps[i]!;
        records[kept++] = isMap ? result : record;
      } catch (error) {
        this.#owner.transformThrew(error, record, batch.splitId);
      }
    }
    records.length = kept;
    if (timestamps) timestamps.length = kept;
    return { records, timestamps, splitId: batch.splitId, watermark: batch.watermark };
  }

  #expand(batch: Batch<unknown>): Batch<unknown> {
    const fn = this.#fn;
    const records: unknown[] = [];
    const timestamps: number[] | undefined = batch.timestamps && [];
    let info = infoAt(batch, 0);
    for (let i = 0; i < batch.records.length; i++) {
      const lengthBefore = records.length;
      if (timestamps) info = infoAt(batch, i, info);
      try {
        const result = fn(batch.records[i], info);
        if (result instanceof Promise) refusePromise('flatMap', result);
        for (const part of partsOf(result)) records.push(part);
      } catch (error) {
        // A generator may have yielded before it threw.
        records.length = lengthBefore;
        this.#owner.transformThrew(error, batch.records[i], batch.splitId);
      }
      while (timestamps && timestamps.length < records.length) timestamps.push(batch.timestamps![i]!);
    }
    return { records, timestamps, splitId: batch.splitId, watermark: batch.watermark };
  }
}
