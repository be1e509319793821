import type {
  InputStatus,
  ReaderContext,
  ReaderOutput,
  SourceOutput,
} from '../../../../../actors/contracts/source-reader.ts';
import type { SourceEvent } from '../../../../../actors/contracts/source.ts';
import { RequestingReader } from '../../../../sources/requesting-reader.ts';
import { SplitFetcherManager } from '../../../../sources/split-fetcher-manager.ts';
import type { FileSplit } from '../input/file-split.ts';
import type { FileElement } from './file-element.ts';
import { FileEmitter, type FileSplitState } from './file-emitter.ts';
import { FileSplitReader } from './file-split-reader.ts';
import { MissingFiles } from './missing-files.ts';
import type { ReadingSettings } from './reading-settings.ts';
import { splitReading } from './split-elements.ts';

/** What the budget of a poll left of an element. */
interface Rest<T> {
  readonly element: FileElement<T>;
  readonly output: SourceOutput<T>;
  readonly state: FileSplitState;
}

/** An element holds hundreds of records, so this can stop inside one, and go on there at the next poll. */
export class FileReader<T> extends RequestingReader<FileElement<T>, T, FileSplit, FileSplitState> {
  readonly #emitter: FileEmitter<T>;
  readonly #settings: ReadingSettings<T>;
  readonly #missing: MissingFiles;
  #rest: Rest<T> | undefined;
  #hasEmitted = false;
  #metered: { readonly of: ReaderOutput<T>; readonly output: ReaderOutput<T> } | undefined;
  #removing: readonly string[] = [];

  constructor(settings: ReadingSettings<T>, context: ReaderContext<FileSplit>) {
    const missing = new MissingFiles(settings.openFile, context);
    const confirming = { ...settings, openFile: missing.openFile };
    super(
      new SplitFetcherManager(() => new FileSplitReader(splitReading(confirming)), { model: 'sequential' }),
      { emitRecord: (element, output, state) => this.#emit({ element, output, state }) },
      context,
      {
        initializedState: (split) => ({ ...split }),
        toSplitType: (id, state) => (this.#removing.includes(id) ? { ...state, outcome: 'removed' } : { ...state }),
      },
    );
    this.#settings = settings;
    this.#missing = missing;
    this.#emitter = new FileEmitter(context);
  }

  override pollNext(output: ReaderOutput<T>): InputStatus {
    this.#hasEmitted = false;
    if (this.#rest) {
      this.#emit(this.#rest);
      return 'more-available';
    }
    if (this.#metered?.of !== output)
      this.#metered = { of: output, output: meteredOutput(output, () => this.#hasEmitted) };
    const status = super.pollNext(this.#metered.output);
    return this.#hasEmitted ? 'more-available' : status;
  }

  override isAvailable(): Promise<void> {
    return this.#rest ? Promise.resolve() : super.isAvailable();
  }

  handleSourceEvent(answer: SourceEvent): void {
    this.#missing.hear(answer);
  }

  override removeSplits(ids: string[]): void {
    if (this.#rest && ids.includes(this.#rest.state.id)) this.#rest = undefined;
    this.#removing = ids;
    super.removeSplits(ids);
    this.#removing = [];
  }

  override close(): Promise<void> {
    return super.close().finally(() => this.#settings.release?.());
  }

  #emit({ element, output, state }: Rest<T>): void {
    const rest = this.#emitter.emit(element, output, state);
    this.#rest = rest && { element: rest, output, state };
    this.#hasEmitted ||= element.type === 'records' || element.type === 'rows';
  }
}

/**
 * A poll ends with its first element of records. The next would seldom fit the rest of the budget, and a split that
 * `endWhen` ends must still be held when it is removed.
 */
function meteredOutput<T>(output: ReaderOutput<T>, isSpent: () => boolean): ReaderOutput<T> {
  return {
    ...output,
    createOutputForSplit: (splitId) => output.createOutputForSplit(splitId),
    releaseOutputForSplit: (splitId) => output.releaseOutputForSplit(splitId),
    get budget() {
      return isSpent() ? 0 : output.budget;
    },
  };
}
