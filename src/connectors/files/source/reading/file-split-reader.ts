import type { RecordsWithSplitIds, SplitReader, SplitsChange } from '../../../../../actors/contracts/split-reader.ts';
import type { FileSplit } from '../input/file-split.ts';
import type { FileElement, FileElements } from './file-element.ts';

const ELEMENTS_PER_FETCH = 8;
/** They are decoded already, so they cost the fetcher's time and the queue's memory. */
const ROWS_PER_FETCH = 1024;

/** Reads its splits one after another. It ignores the wake-up, since a fetch waits for nothing but the file's bytes. */
export class FileSplitReader<T> implements SplitReader<FileElement<T>, FileSplit> {
  readonly #elementsOf: (split: FileSplit) => FileElements<T>;
  #queue: { readonly id: string; readonly elements: FileElements<T> }[] = [];
  #removals: Promise<unknown> = Promise.resolve();

  constructor(elementsOf: (split: FileSplit) => FileElements<T>) {
    this.#elementsOf = elementsOf;
  }

  async fetch(): Promise<RecordsWithSplitIds<FileElement<T>>> {
    const current = this.#queue[0];
    if (!current) return {};
    const elements: FileElement<T>[] = [];
    for (let rows = 0; elements.length < ELEMENTS_PER_FETCH && rows < ROWS_PER_FETCH;) {
      const next = await current.elements.next();
      if (next.done) {
        this.#queue.shift();
        // A split is finished with its last element, so that must not be one that a budget can cut.
        elements.push({ type: 'closed' });
        return { records: [[current.id, elements]], finishedSplits: [current.id] };
      }
      elements.push(next.value);
      if (next.value.type === 'rows') rows += next.value.rows.length;
    }
    return { records: [[current.id, elements]] };
  }

  handleSplitsChanges({ type, splits }: SplitsChange<FileSplit>): void {
    if (type === 'removed') return this.#remove((id) => splits.some((split) => split.id === id));
    for (const split of splits) {
      this.#queue.push({ id: split.id, elements: this.#elementsOf(split) });
    }
  }

  async close(): Promise<void> {
    this.#remove(() => true);
    await this.#removals;
  }

  #remove(isRemoved: (id: string) => boolean): void {
    const closing = this.#queue.filter(({ id }) => isRemoved(id)).map(({ elements }) => elements.return(undefined));
    this.#queue = this.#queue.filter(({ id }) => !isRemoved(id));
    // A file that was only read loses nothing if it fails to close.
    this.#removals = Promise.allSettled([this.#removals, ...closing]).then(() => undefined);
  }
}
