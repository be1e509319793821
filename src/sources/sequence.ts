import { checkOptionNames, checkWholeNumber } from '../../actors/contracts/options.ts';
import { invalidOption } from '../../actors/contracts/errors.ts';
import type { InputStatus, ReaderContext, ReaderOutput, SourceReader } from '../../actors/contracts/source-reader.ts';
import type { Source } from '../../actors/contracts/source.ts';
import type { Catalog } from './catalog.ts';
import { discoveringEnumerators } from './discovering-enumerator.ts';

interface Range {
  readonly id: string;
  next: number;
  readonly last: number;
}

function cut(first: number, last: number, parts: number): Range[] {
  const length = last - first + 1;
  const count = Math.min(parts, length);
  const startOf = (part: number): number => first + Math.floor(length / count) * part + Math.min(part, length % count);
  return Array.from({ length: count }, (_, part) => {
    const [next, end] = [startOf(part), startOf(part + 1) - 1];
    return { id: `${next}..${end}`, next, last: end };
  });
}

/** It remembers the highest number found, so that a rerun cut another way repeats none. */
function rangeCatalog(
  first: number,
  last: number,
  parts: number,
  found: number | null,
): Catalog<Range, Range[], number | null> {
  return {
    discover() {
      const next = found === null ? first : Math.max(first, found + 1);
      return Promise.resolve(next > last ? {} : { finding: cut(next, last, parts) });
    },
    accept(ranges) {
      found = ranges.at(-1)!.last;
      return ranges;
    },
    endState: () => ({ last }),
    snapshot: () => found,
  };
}

/** It needs no I/O, and so no fetchers. */
class RangeReader implements SourceReader<number, Range> {
  readonly #context: ReaderContext<Range>;
  #ranges: Range[] = [];
  readonly #paused = new Set<string>();
  #noMoreSplits = false;
  #wake: (() => void) | undefined;

  constructor(context: ReaderContext<Range>) {
    this.#context = context;
  }

  start(): void {
    if (this.#ranges.length === 0) this.#context.sendSplitRequest();
  }

  pollNext(output: ReaderOutput<number>): InputStatus {
    const range = this.#ranges[0];
    if (!range) return this.#noMoreSplits ? 'end-of-input' : 'nothing-available';
    if (this.#paused.has(range.id)) return 'nothing-available';
    const numbers: number[] = [];
    for (let left = output.budget; left > 0 && range.next <= range.last; left--) numbers.push(range.next++);
    output.createOutputForSplit(range.id).collectBatch(numbers);
    this.#context.reportWork(numbers.length);
    if (range.next > range.last) {
      output.releaseOutputForSplit(range.id);
      this.removeSplits([range.id]);
    }
    return 'more-available';
  }

  isAvailable(): Promise<void> {
    const range = this.#ranges[0];
    if (range ? !this.#paused.has(range.id) : this.#noMoreSplits) return Promise.resolve();
    return new Promise((resolve) => (this.#wake = resolve));
  }

  addSplits(ranges: Range[]): void {
    for (const range of ranges) this.#ranges.push(range);
    this.#wake?.();
  }

  notifyNoMoreSplits(): void {
    this.#noMoreSplits = true;
    this.#wake?.();
  }

  pauseOrResumeSplits(pause: string[], resume: string[]): void {
    for (const id of pause) this.#paused.add(id);
    for (const id of resume) this.#paused.delete(id);
    this.#wake?.();
  }

  removeSplits(ids: string[]): void {
    const held = this.#ranges.length;
    this.#ranges = this.#ranges.filter(({ id }) => !ids.includes(id));
    if (this.#ranges.length < held) this.start();
    this.pauseOrResumeSplits([], ids);
  }

  snapshotState(): Range[] {
    return this.#ranges;
  }

  peekSplits(): Range[] {
    return this.#ranges;
  }

  isSplitQueued(splitId: string): boolean {
    return splitId !== this.#ranges[0]?.id;
  }
}

/** The numbers from `first` to `last`, both included, in `splits` ranges: by default one for each reader. */
export function sequence(first: number, last: number, options: { readonly splits?: number } = {}): Source<number> {
  checkOptionNames('sequence', options, ['splits']);
  if (![first, last, last - first + 1].every(Number.isSafeInteger)) {
    throw invalidOption(`sequence(${first}, ${last}) needs whole numbers, less than 2^53 apart.`);
  }
  const { splits } = options;
  if (splits !== undefined) checkWholeNumber('splits', splits, 1);
  const source: Source<number, Range> = {
    boundedness: 'bounded',
    ...discoveringEnumerators<Range, Range[], number | null>({
      createCatalog: (found, { parallelism }) => rangeCatalog(first, last, splits ?? parallelism, found ?? null),
      kind: `a sequence from ${first}`,
      workOf: (range) => range.last - range.next + 1,
    }),
    createReader: (context) => new RangeReader(context),
  };
  return source;
}
