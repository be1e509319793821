import type { ReaderContext } from '../../actors/contracts/source-reader.ts';
import type { Split } from '../../actors/contracts/source.ts';
import type { RecordEmitter } from '../../actors/contracts/split-reader.ts';
import { SourceReaderBase } from './source-reader-base.ts';
import type { SplitFetcherManager } from './split-fetcher-manager.ts';

export interface RequestingReaderOptions<S, State> {
  initializedState(split: S): State;
  toSplitType(splitId: string, state: State): S;
  /** For an enumerator that pushes, and takes a request only as word that a split has finished. */
  readonly asksAfterEverySplit?: boolean;
}

/** The payload of a request that is only word of a finished split. */
export const STILL_BUSY = 'still busy';

/** The reader that goes with the discovering enumerator: it asks for a split whenever it has none. */
export class RequestingReader<Element, T, S extends Split, State> extends SourceReaderBase<Element, T, S, State> {
  readonly #options: RequestingReaderOptions<S, State>;

  constructor(
    fetchers: SplitFetcherManager<Element, S>,
    emitter: RecordEmitter<Element, T, State>,
    context: ReaderContext<S>,
    options: RequestingReaderOptions<S, State>,
  ) {
    super(fetchers, emitter, context);
    this.#options = options;
  }

  start(): void {
    if (this.splitCount === 0) this.context.sendSplitRequest();
  }

  protected initializedState(split: S): State {
    return this.#options.initializedState(split);
  }

  protected toSplitType(splitId: string, state: State): S {
    return this.#options.toSplitType(splitId, state);
  }

  protected onSplitFinished(): void {
    if (this.splitCount === 0) this.context.sendSplitRequest();
    else if (this.#options.asksAfterEverySplit) this.context.sendSplitRequest(STILL_BUSY);
  }

  protected override onSplitsRecalled(): void {
    if (this.splitCount === 0) this.context.sendSplitRequest();
  }
}
