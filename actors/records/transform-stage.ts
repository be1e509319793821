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
    const [kind, fn, input] = [this.#kind, this.#fn, batch.records];
    const records: unknown[] = [];
    const timestamps: number[] | undefined = batch.timestamps && [];
    let info = infoAt(batch, 0);
    for (let i = 0; i < input.length; i++) {
      const record = input[i];
      const lengthBefore = records.length;
      if (timestamps) info = infoAt(batch, i, info);
      try {
        const result = fn(record, info);
        if (result instanceof Promise) refusePromise(kind, result);
        if (kind === 'map') records.push(result);
        else if (kind === 'flatMap') for (const part of partsOf(result)) records.push(part);
        else if (result) records.push(record);
      } catch (error) {
        // A generator may have yielded before it threw.
        records.length = lengthBefore;
        this.#owner.transformThrew(error, record, batch.splitId);
      }
      while (timestamps && timestamps.length < records.length) timestamps.push(batch.timestamps![i]!);
    }
    if (records.length > 0) this.#next.push({ ...batch, records, timestamps });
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
}
