import type { Source } from '../../../actors/contracts/source.ts';
import type { EnumeratorContext, SplitEnumerator } from '../../../actors/contracts/split-enumerator.ts';
import { defineSource } from '../../sources/define-source.ts';
import type { DiscoveryState } from '../../sources/discovering-enumerator.ts';
import { jsonSerializer } from '../../sources/json-serializer.ts';
import type { SimulatedProcess } from './process.ts';
import type { SourceSetUp } from './trial.ts';
import { throwIfStruck, type World } from './world.ts';

export interface SimulatedSplit {
  readonly id: string;
  readonly after: readonly string[];
  readonly position: number;
}

export interface SimulatedRecord {
  readonly splitId: string;
  readonly index: number;
}

export interface SimulatedEnumeratorState {
  readonly inner: DiscoveryState<SimulatedSplit, string[]>;
  /** Each reader sends the id of every split that it finishes as a source event; these have arrived. */
  readonly heard: readonly string[];
}

type Enumerator<State> = SplitEnumerator<SimulatedSplit, State>;

/** The production source, with its enumerator, reader and fetchers. */
function definedSource(
  setUp: SourceSetUp,
  world: World,
  process: SimulatedProcess,
): Source<SimulatedRecord, SimulatedSplit> {
  const { kind, assigner, splits } = setUp;
  return defineSource<SimulatedRecord, SimulatedSplit>({
    assigner,
    endless: kind === 'endless',
    discoverEvery: kind === 'discovering' ? 15 : undefined,
    async discover() {
      await process.sleep(process.latencyMs());
      throwIfStruck(world, 'discoveryFails');
      const found = splits.filter(({ appearsAtMs }) => appearsAtMs <= process.elapsedMs());
      return found.map(({ id, after }) => ({ id, after, position: 0 }));
    },
    async *read(split, { signal }) {
      const { id: splitId } = split;
      const { records } = splits.find(({ id }) => id === splitId)!;
      for (let position = split.position; position < records;) {
        if (world.random.chance(0.8)) await process.sleep(world.random.fraction() * 8);
        if (!signal.aborted) throwIfStruck(world, 'fetcherThrows');
        const length = Math.min(records - position, world.random.between(1, 2));
        const page = Array.from({ length }, () => ({ splitId, index: position++ }));
        yield { records: page, resume: { ...split, position } };
      }
      const isParent = splits.some(({ after }) => after.includes(splitId));
      if (kind === 'endless' && !isParent && !signal.aborted) await new Promise((end) => (signal.onabort = end));
    },
  });
}

/** Lets the enumerator fail before or after any of its steps, and trade source events with its readers. */
function fallibleEnumerator(
  inner: Enumerator<unknown>,
  context: EnumeratorContext<SimulatedSplit>,
  heard: Set<string>,
  { canReplay }: SourceSetUp,
  world: World,
): Enumerator<SimulatedEnumeratorState> {
  function step<T>(work: () => T): T {
    if (world.random.chance(0.5)) throwIfStruck(world, 'enumeratorThrows');
    const result = work();
    throwIfStruck(world, 'enumeratorThrows');
    return result;
  }
  const replay: Enumerator<unknown>['replay'] = (log) => {
    for (const entry of log) if (entry.type === 'event') heard.add(entry.event as string);
    step(() => inner.replay!(log));
  };
  return {
    start: () => step(() => inner.start!()),
    addReader: (subtaskId) => step(() => inner.addReader!(subtaskId)),
    handleSplitRequest: (subtaskId, host) => step(() => inner.handleSplitRequest!(subtaskId, host)),
    handleSourceEvent: (subtaskId, splitId) =>
      step(() => {
        heard.add(splitId as string);
        context.sendEventToSourceReader(subtaskId, splitId);
      }),
    addSplitsBack: (splits, subtaskId) => step(() => inner.addSplitsBack(splits, subtaskId)),
    notifySplitsFinished: (splits) => step(() => inner.notifySplitsFinished!(splits)),
    snapshotState: (id) =>
      step(() => ({ inner: inner.snapshotState(id), heard: [...heard] }) as SimulatedEnumeratorState),
    pendingSplits: () => inner.pendingSplits!(),
    replay: canReplay ? replay : undefined,
  };
}

export function simulatedSource(
  setUp: SourceSetUp,
  world: World,
  process: SimulatedProcess,
): Source<SimulatedRecord, SimulatedSplit, SimulatedEnumeratorState> {
  const source = definedSource(setUp, world, process);
  return {
    boundedness: source.boundedness,
    splitSerializer: jsonSerializer(),
    enumeratorSerializer: jsonSerializer(),
    createEnumerator: (context) =>
      fallibleEnumerator(source.createEnumerator(context), context, new Set(), setUp, world),
    restoreEnumerator: (context, { inner, heard }) =>
      fallibleEnumerator(source.restoreEnumerator(context, inner), context, new Set(heard), setUp, world),
    createReader: (context) =>
      source.createReader({
        ...context,
        reportSplitFinished(split) {
          context.reportSplitFinished(split);
          context.sendEventToEnumerator(split.id);
        },
      }),
  };
}
