import type { Source } from '../../../actors/contracts/source.ts';
import type { EnumeratorContext, SplitEnumerator } from '../../../actors/contracts/split-enumerator.ts';
import { defineSource } from '../../sources/define-source.ts';
import { hybrid } from '../../sources/hybrid/hybrid.ts';
import { jsonSerializer } from '../../sources/json-serializer.ts';
import { fallible, listening, type ListenerState } from './enumerators.ts';
import type { SimulatedProcess } from './process.ts';
import type { SourceSetUp } from './trial.ts';
import { witnessingEnumerator, witnessingReader } from './witnesses.ts';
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

/** The production source, with its enumerator, reader and fetchers. */
function definedSource(
  setUp: SourceSetUp,
  world: World,
  process: SimulatedProcess,
): Source<SimulatedRecord, SimulatedSplit> {
  const { kind, assigner, splits } = setUp;
  // Slow enough for a recall to find splits half read.
  const longestReadMs = assigner === 'balanced' ? 24 : 8;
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
      const { timestamps } = splits.find(({ id }) => id === splitId)!;
      for (let position = split.position; position < timestamps.length;) {
        if (world.random.chance(0.8)) await process.sleep(world.random.fraction() * longestReadMs);
        if (!signal.aborted) throwIfStruck(world, 'fetcherThrows');
        const page = timestamps.slice(position, position + world.random.between(1, 2));
        const records = page.map(() => ({ splitId, index: position++ }));
        yield { records, timestamps: page, resume: { ...split, position } };
      }
      const isParent = splits.some(({ after }) => after.includes(splitId));
      if (kind === 'endless' && !isParent && !signal.aborted) await new Promise((end) => (signal.onabort = end));
    },
  });
}

/** Its readers tell its enumerator, by a source event, of each split that they finish. The checker reads its JSON. */
function talkativeSource(setUp: SourceSetUp, world: World, process: SimulatedProcess): Source<SimulatedRecord> {
  const defined = definedSource(setUp, world, process);
  const answered = new Set<string>();
  function enumeratorFrom(
    context: EnumeratorContext<SimulatedSplit>,
    state?: ListenerState,
  ): SplitEnumerator<SimulatedSplit, ListenerState> {
    const inner = witnessingEnumerator(
      (watched) => (state ? defined.restoreEnumerator(watched, state.inner) : defined.createEnumerator(watched)),
      context,
      setUp,
      { world, answered },
    );
    return listening(inner, context, state?.heard ?? [], setUp, world);
  }
  const source: Source<SimulatedRecord, SimulatedSplit, ListenerState> = {
    boundedness: defined.boundedness,
    splitSerializer: jsonSerializer(),
    enumeratorSerializer: jsonSerializer(),
    createEnumerator: enumeratorFrom,
    restoreEnumerator: enumeratorFrom,
    createReader(context) {
      const reportSplitFinished = (split: SimulatedSplit): void => {
        context.reportSplitFinished(split);
        context.sendEventToEnumerator(split.id);
      };
      const reader = witnessingReader(
        (watched) => defined.createReader(watched),
        { ...context, reportSplitFinished },
        world,
      );
      world.recorder?.watchReader(process, { source: setUp.name, subtaskId: context.subtaskId }, reader);
      return reader;
    },
  };
  return source;
}

function hybridSource(setUp: SourceSetUp, world: World, process: SimulatedProcess): Source<SimulatedRecord> {
  const history = { ...setUp, kind: 'bounded' as const, splits: setUp.splits.filter(({ isHistory }) => isHistory) };
  const live = { ...setUp, splits: setUp.splits.filter(({ isHistory }) => !isHistory) };
  return hybrid(talkativeSource(history, world, process), (handOver) => {
    world.checker.handedOver(setUp.name, handOver);
    return talkativeSource(live, world, process);
  });
}

export function simulatedSource(setUp: SourceSetUp, world: World, process: SimulatedProcess): Source<SimulatedRecord> {
  const source = (setUp.isHybrid ? hybridSource : talkativeSource)(setUp, world, process);
  return {
    ...source,
    createEnumerator: (context) => fallible(source.createEnumerator(context), world),
    restoreEnumerator: (context, state) => fallible(source.restoreEnumerator(context, state), world),
  };
}
