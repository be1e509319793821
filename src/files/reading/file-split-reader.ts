import type { RecordsWithSplitIds, SplitReader, SplitsChange } from '../../../actors/contracts/split-reader.ts';
import type { FileSplit } from '../file-split.ts';
import type { TextSyntax } from '../formats/text-syntax.ts';
import { MAX_BLOCK_BYTES, splitElements, type FileElement } from './split-elements.ts';

const ELEMENTS_PER_FETCH = 8;

/** Reads its splits one after another. It ignores the wake-up, since a fetch waits for nothing but the disk. */
export class FileSplitReader<T> implements SplitReader<FileElement<T>, FileSplit> {
  private readonly syntaxOf: (split: FileSplit) => TextSyntax<T>;
  private readonly maxBlockBytes: number;
  private queue: { readonly id: string; readonly elements: AsyncGenerator<FileElement<T>, void, void> }[] = [];
  private removals: Promise<unknown> = Promise.resolve();

  constructor(syntaxOf: (split: FileSplit) => TextSyntax<T>, maxBlockBytes = MAX_BLOCK_BYTES) {
    this.syntaxOf = syntaxOf;
    this.maxBlockBytes = maxBlockBytes;
  }

  async fetch(): Promise<RecordsWithSplitIds<FileElement<T>>> {
    const current = this.queue[0];
    if (!current) return {};
    const elements: FileElement<T>[] = [];
    while (elements.length < ELEMENTS_PER_FETCH) {
      const next = await current.elements.next();
      if (next.done) {
        this.queue.shift();
        return { records: [[current.id, elements]], finishedSplits: [current.id] };
      }
      elements.push(next.value);
    }
    return { records: [[current.id, elements]] };
  }

  handleSplitsChanges({ type, splits }: SplitsChange<FileSplit>): void {
    if (type === 'removed') return this.remove((id) => splits.some((split) => split.id === id));
    for (const split of splits) {
      this.queue.push({ id: split.id, elements: splitElements(split, this.syntaxOf(split), this.maxBlockBytes) });
    }
  }

  async close(): Promise<void> {
    this.remove(() => true);
    await this.removals;
  }

  private remove(isRemoved: (id: string) => boolean): void {
    const closing = this.queue.filter(({ id }) => isRemoved(id)).map(({ elements }) => elements.return(undefined));
    this.queue = this.queue.filter(({ id }) => !isRemoved(id));
    // A file that was only read loses nothing if it fails to close.
    this.removals = Promise.allSettled([this.removals, ...closing]).then(() => undefined);
  }
}
