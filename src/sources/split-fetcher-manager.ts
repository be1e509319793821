import { type Duration, toMilliseconds } from '../../actors/contracts/duration.ts';
import { checkChoice, checkFunction, checkOptionNames, checkWholeNumber } from '../../actors/contracts/options.ts';
import type { Split } from '../../actors/contracts/source.ts';
import type { SplitReader } from '../../actors/contracts/split-reader.ts';
import type { FetcherSettings, FetchingModel } from './fetcher-group.ts';

export interface SplitFetcherManagerOptions {
  /** Default: `'multiplexed'`. */
  readonly model?: FetchingModel;
  /** How many fetches may wait to be emitted. Default: 2. */
  readonly queueCapacity?: number;
  /** How long closing waits for a `fetch` or a `close` that does not return. Default: `'5s'`. */
  readonly closeTimeout?: Duration;
}

/**
 * Says how a `SourceReaderBase` spreads its splits over fetchers, each with a `SplitReader` of its own: by a model, or
 * by the `placeSplit` of a subclass.
 */
export class SplitFetcherManager<Element, S extends Split> {
  readonly #settings: FetcherSettings<Element, S>;

  constructor(createSplitReader: () => SplitReader<Element, S>, options: SplitFetcherManagerOptions = {}) {
    checkFunction('The first argument of SplitFetcherManager', createSplitReader);
    checkOptionNames('SplitFetcherManager', options, ['model', 'queueCapacity', 'closeTimeout']);
    const { model = 'multiplexed', queueCapacity = 2, closeTimeout = '5s' } = options;
    if (typeof model === 'object' && model !== null) checkWholeNumber('model.pool', model.pool, 1);
    else checkChoice('model', model, ['sequential', 'multiplexed', 'per-split']);
    this.#settings = {
      createSplitReader,
      model,
      queueCapacity: checkWholeNumber('queueCapacity', queueCapacity, 1),
      closeTimeoutMs: toMilliseconds('closeTimeout', closeTimeout),
    };
  }

  /** @internal */
  get fetcherSettings(): FetcherSettings<Element, S> {
    return { ...this.#settings, model: this.placeSplit?.bind(this) ?? this.#settings.model };
  }

  /**
   * Takes the place of the model: names the fetcher that is to read this split. A new name starts a fetcher, and a
   * fetcher closes when it has no split left.
   * @param fetchers This reader's fetchers by name, each with the splits that it is reading.
   */
  protected placeSplit?(split: S, fetchers: ReadonlyMap<string, ReadonlySet<S>>): string;
}
