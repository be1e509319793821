import { type Duration, toPositiveMilliseconds } from '../../actors/contracts/duration.ts';
import { FatalError, invalidOption } from '../../actors/contracts/errors.ts';
import { checkChoice, checkFunction, checkOptionNames } from '../../actors/contracts/options.ts';
import type { SourceReader } from '../../actors/contracts/source-reader.ts';
import type { Source, Split } from '../../actors/contracts/source.ts';
import type { BuiltInReaderContext } from '../../actors/reader/built-in-context.ts';
import { RECORDS_IN_A_POLL } from '../../actors/records/collector.ts';
import { ASSIGNER_NAMES, type AssignerName, pushes } from './assigners.ts';
import type { Catalog } from './catalog.ts';
import { discoveringEnumerators } from './discovering-enumerator.ts';
import { copyOfSplit, GeneratorSplitReader, type PageOrEnd, type ReadFunction } from './generator-split-reader.ts';
import { RequestingReader } from './requesting-reader.ts';
import { SplitFetcherManager } from './split-fetcher-manager.ts';

export interface SourceDefinition<T, S extends Split> {
  /** Lists the splits. One whose id was listed before is not read again. */
  readonly discover: (context: { readonly signal: AbortSignal }) => Iterable<S> | Promise<Iterable<S>>;
  /** Reads a split from where it stands. */
  readonly read: ReadFunction<T, NoInfer<S>>;
  /** Keeps discovering, with this pause between calls. It makes the source unbounded. */
  readonly discoverEvery?: Duration;
  /** Splits never end, so all are handed out and read side by side. It makes the source unbounded. */
  readonly endless?: boolean;
  /** Default: `'on-request'`, or `'round-robin'` for endless splits. */
  readonly assigner?: AssignerName;
}

/** Long enough for the `finally` of a generator that heeds its signal; one that does not is not worth waiting for. */
const CLOSE_TIMEOUT = '2s';

function checkedSplits<S extends Split>(found: Iterable<S>): S[] {
  const mistake = (what: string): FatalError =>
    new FatalError(`discover() returned ${what}.`, { code: 'INVALID_SPLIT' });
  if (typeof found?.[Symbol.iterator] !== 'function') throw mistake('no list of splits');
  const splits = [...found];
  for (const split of splits) {
    if (typeof split?.id !== 'string') throw mistake('a split whose id is not a string');
    for (const field of ['after', 'hosts'] as const) {
      const names: unknown = split[field] ?? [];
      if (Array.isArray(names) && names.every((name) => typeof name === 'string')) continue;
      throw mistake(`split '${split.id}', whose ${field} is not an array of strings`);
    }
  }
  return splits;
}

function catalogOfIds<S extends Split>(
  discover: SourceDefinition<unknown, S>['discover'],
  memory: readonly string[] = [],
): Catalog<S, S[], string[]> {
  const known = new Set(memory);
  return {
    async discover(signal) {
      const found = checkedSplits(await discover({ signal }));
      const finding = found.filter(({ id }) => !known.has(id)).map(copyOfSplit);
      return finding.length > 0 ? { finding } : {};
    },
    accept: (splits) => splits.filter(({ id }) => !known.has(id) && known.add(id)),
    knows: (id) => known.has(id),
    snapshot: () => [...known],
  };
}

function createReader<T, S extends Split>(
  { read, endless }: SourceDefinition<T, S>,
  assigner: AssignerName,
  context: BuiltInReaderContext<S>,
): SourceReader<T, S> {
  const maxRecords = context.preferredBatchSize ?? (() => RECORDS_IN_A_POLL);
  const model = endless ? 'per-split' : 'sequential';
  return new RequestingReader<PageOrEnd<T, S>, T, S, { split: S }>(
    new SplitFetcherManager(() => new GeneratorSplitReader(read, { maxRecords, metrics: context.metrics }), {
      model,
      closeTimeout: CLOSE_TIMEOUT,
    }),
    {
      emitRecord(page, output, state) {
        if (!page) return context.reportWork(1);
        output.collectBatch(page.records, page.timestamps);
        state.split = page.resume;
      },
    },
    context,
    {
      initializedState: (split) => ({ split }),
      toSplitType: (_, state) => state.split,
      asksAfterEverySplit: pushes(assigner),
    },
  );
}

/** A resumable source from two functions: one that lists the splits, and one that reads a split. */
export function defineSource<T, S extends Split>(definition: SourceDefinition<T, S>): Source<T, S> {
  checkOptionNames('defineSource', definition, ['discover', 'read', 'discoverEvery', 'endless', 'assigner']);
  const { discover, discoverEvery, endless = false, assigner = endless ? 'round-robin' : 'on-request' } = definition;
  checkFunction('discover', discover);
  checkFunction('read', definition.read);
  if (typeof endless !== 'boolean') throw invalidOption('endless must be true or false.');
  checkChoice('assigner', assigner, ASSIGNER_NAMES);
  if (endless && !pushes(assigner)) {
    throw invalidOption(
      `assigner is '${assigner}', but a reader of endless splits would never ask for another. Use 'round-robin', 'hash' or 'balanced'.`,
    );
  }
  const discoverEveryMs =
    discoverEvery === undefined ? undefined : toPositiveMilliseconds('discoverEvery', discoverEvery);
  const unbounded = endless || discoverEveryMs !== undefined;
  return {
    boundedness: unbounded ? 'unbounded' : 'bounded',
    ...discoveringEnumerators<S, S[], string[]>({
      createCatalog: (memory) => catalogOfIds(discover, memory),
      kind: 'defineSource',
      workOf: () => 1,
      assigner,
      unbounded,
      discoverEveryMs,
    }),
    createReader: (context) => createReader(definition, assigner, context),
  };
}
