import { isStrayPromise } from '../../actors/runtime/at-once.ts';
import { Codec } from '../../actors/serialization/codec.ts';
import { FatalError } from '../../actors/contracts/errors.ts';
import type { Metrics } from '../../actors/contracts/metrics.ts';
import type { Split } from '../../actors/contracts/source.ts';
import type { RecordsWithSplitIds, SplitReader, SplitsChange } from '../../actors/contracts/split-reader.ts';

/** One yield of `read`. A checkpoint falls before it or after it, never inside. */
export interface Page<T, S> {
  readonly records: readonly T[];
  /** The split as it would be read next. */
  readonly resume: S;
  readonly timestamps?: readonly number[] | undefined;
}

export interface ReadContext {
  /** Aborts when the split is no longer wanted. Whatever the generator does after that is ignored. */
  readonly signal: AbortSignal;
  /** How many records the next yield should best have at most. */
  maxRecords(this: void): number;
  readonly metrics: Metrics;
}

export type ReadFunction<T, S> = (split: S, context: ReadContext) => AsyncIterable<Page<T, S>> | Iterable<Page<T, S>>;

/** Null marks the end of a split. */
export type PageOrEnd<T, S> = Page<T, S> | null;

const splitCodec = new Codec<unknown>('a split');

/** The generator runs ahead of what is emitted, so it must share nothing with what is checkpointed. */
export function copyOfSplit<S extends Split>(split: S): S {
  const isFlat = Object.values(split).every((value) => typeof value !== 'object' || value === null);
  return isFlat ? { ...split } : (splitCodec.decode(splitCodec.encode(split)) as S);
}

function checkedCopy<T, S extends Split>(page: Page<T, S> | undefined, splitId: string): Page<T, S> {
  const mistake = (what: string): FatalError =>
    new FatalError(`read() of split '${splitId}' yielded ${what}.`, { code: 'READER_MISTAKE' });
  if (!page || !Array.isArray(page.records)) throw mistake('no array of records: yield { records, resume }');
  if (page.resume?.id !== splitId) throw mistake(`no resume with that id: yield the split as it would be read next`);
  return { records: page.records.slice(), resume: copyOfSplit(page.resume), timestamps: page.timestamps?.slice() };
}

interface Reading<T, S> {
  readonly splitId: string;
  readonly cancellation: AbortController;
  readonly pages: AsyncIterator<Page<T, S>>;
  /** Outlives a wake-up: a generator cannot be asked to give its step back. */
  next?: Promise<PageOrEnd<T, S>> | undefined;
}

/** Reads one split at a time through the `read` function of `defineSource`. */
export class GeneratorSplitReader<T, S extends Split> implements SplitReader<PageOrEnd<T, S>, S> {
  readonly #read: ReadFunction<T, S>;
  readonly #context: Omit<ReadContext, 'signal'>;
  #reading: Reading<T, S> | undefined;
  #cancelled: Promise<unknown> = Promise.resolve();

  constructor(read: ReadFunction<T, S>, context: Omit<ReadContext, 'signal'>) {
    this.#context = context;
    this.#read = read;
  }

  handleSplitsChanges({ type, splits: [split] }: SplitsChange<S>): void {
    if (type === 'removed') return this.#cancel();
    const cancellation = new AbortController();
    const pages = this.#pagesOf(copyOfSplit(split!), cancellation.signal);
    this.#reading = { splitId: split!.id, cancellation, pages };
  }

  async fetch(wakeUp: AbortSignal): Promise<RecordsWithSplitIds<PageOrEnd<T, S>>> {
    const reading = this.#reading!;
    const { splitId } = reading;
    const next = (reading.next ??= reading.pages
      .next()
      .then((step) => (step.done ? null : checkedCopy(step.value, splitId))));
    const page = await new Promise<PageOrEnd<T, S> | undefined>((resolve, reject) => {
      wakeUp.onabort = () => resolve(undefined);
      next.then(resolve, reject);
    });
    if (page === undefined) return {};
    reading.next = undefined;
    if (!page) this.#reading = undefined;
    return { records: [[splitId, [page]]], finishedSplits: page ? [] : [splitId] };
  }

  async close(): Promise<void> {
    this.#cancel();
    await this.#cancelled;
  }

  #pagesOf(split: S, signal: AbortSignal): AsyncIterator<Page<T, S>> {
    const pages = this.#read(split, { ...this.#context, signal });
    if (isStrayPromise(pages) || !(Symbol.asyncIterator in Object(pages) || Symbol.iterator in Object(pages))) {
      throw new FatalError('read() must be a generator: write async *read(split), and yield { records, resume }.', {
        code: 'READER_MISTAKE',
      });
    }
    if (Symbol.asyncIterator in pages) return pages[Symbol.asyncIterator]();
    return (async function* () {
      for (const page of pages) yield await Promise.resolve(page);
    })();
  }

  /** `return` runs the generator's `finally` blocks, once the step that it is in has ended. */
  #cancel(): void {
    const reading = this.#reading;
    if (!reading) return;
    this.#reading = undefined;
    reading.cancellation.abort();
    const returned = Promise.resolve(reading.pages.return?.()).catch(() => undefined);
    this.#cancelled = this.#cancelled.then(() => returned);
  }
}
