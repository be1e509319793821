import type { Locate } from '../contracts/located-records.ts';
import { FatalError } from '../contracts/errors.ts';
import type { RecordFunction, RecordInfo } from '../contracts/job-plan.ts';
import type { Batch } from '../contracts/sink.ts';
import { withoutDropped } from './origins.ts';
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

  push(batch: Batch<unknown>, locate?: Locate): void {
    if (this.#kind === 'flatMap') this.#expand(batch, locate);
    else this.#mapOrFilter(batch, locate);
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
  #mapOrFilter(batch: Batch<unknown>, locate: Locate | undefined): void {
    const [isMap, fn] = [this.#kind === 'map', this.#fn];
    const [records, timestamps] = [batch.records.slice(), batch.timestamps?.slice()];
    let info = infoAt(batch, 0);
    const dropped: number[] = [];
    let kept = 0;
    for (let i = 0; i < records.length; i++) {
      const record = records[i];
      if (timestamps) info = infoAt(batch, i, info);
      try {
        const result = fn(record, info);
        if (result instanceof Promise) refusePromise(this.#kind, result);
        if (!isMap && !result) {
          dropped.push(i);
          continue;
        }
        if (timestamps) timestamps[kept] = timestamps[i]!;
        records[kept++] = isMap ? result : record;
      } catch (error) {
        this.#setAside(error, batch, i, locate);
        dropped.push(i);
      }
    }
    records.length = kept;
    if (timestamps) timestamps.length = kept;
    this.#passOn(batch, records, timestamps, withoutDropped(locate, dropped));
  }

  #expand(batch: Batch<unknown>, locate: Locate | undefined): void {
    const fn = this.#fn;
    const records: unknown[] = [];
    const timestamps: number[] | undefined = batch.timestamps && [];
    /** The number of results up to and including each record's. */
    const ends: number[] = [];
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
        this.#setAside(error, batch, i, locate);
      }
      ends.push(records.length);
      while (timestamps && timestamps.length < records.length) timestamps.push(batch.timestamps![i]!);
    }
    this.#passOn(batch, records, timestamps, locate && ((index) => locate(ends.findIndex((end) => end > index))));
  }

  /** Not in the loops, where a closure would cost every record a scope of its own. */
  #setAside(error: unknown, { records, splitId }: Batch<unknown>, index: number, locate: Locate | undefined): void {
    this.#owner.transformThrew(error, records[index], splitId, () => locate?.(index));
  }

  #passOn(
    { splitId, watermark }: Batch<unknown>,
    records: unknown[],
    timestamps: number[] | undefined,
    locate: Locate | undefined,
  ): void {
    if (records.length > 0) this.#next.push({ records, timestamps, splitId, watermark }, locate);
  }
}
