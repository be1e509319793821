// Some promises of the runtime leave no mark in the store or the destination. So the simulated enumerator and readers
// tell each other what to expect, through the runtime itself, and report what does not come true.
import type { ReaderContext, SourceReader } from '../../../actors/contracts/source-reader.ts';
import type { Split } from '../../../actors/contracts/source.ts';
import type { EnumeratorContext, SplitEnumerator } from '../../../actors/contracts/split-enumerator.ts';
import { idsOf } from '../../../machines/checkpoint.ts';
import { overlay } from '../connectors/overlay.ts';
import { delegating } from './enumerators.ts';
import type { SourceSetUp } from './trial.ts';
import type { World } from './world.ts';

interface Request {
  readonly id: string;
  readonly host: string;
  readonly payload: unknown;
}

type Word =
  | { readonly type: 'welcome' }
  | { readonly type: 'registered'; readonly wasWelcomed: boolean }
  | { readonly type: 'recalling'; readonly ids: readonly string[] };

/**
 * Recalls splits when that fault strikes, greets readers before they have registered, and checks their requests.
 * @param answered The requests that any of this process's enumerators has answered.
 */
export function witnessingEnumerator<S extends Split, E>(
  create: (context: EnumeratorContext<S>) => SplitEnumerator<S, E>,
  context: EnumeratorContext<S>,
  { assigner, isHybrid, splits }: SourceSetUp,
  { world, answered }: { readonly world: World; readonly answered: Set<string> },
): SplitEnumerator<S, E> {
  const open = new Map<number, string[]>();
  const welcomed = new Set<number>();
  let hasStarted = false;
  const tell = (subtaskId: number, word: Word): void => context.sendEventToSourceReader(subtaskId, word);
  const assignSplits: EnumeratorContext<S>['assignSplits'] = (assignment) => {
    for (const [subtaskId, { length }] of assignment)
      for (const id of open.get(subtaskId)?.splice(0, length) ?? []) answered.add(id);
    context.assignSplits(assignment);
  };
  const recallSplits: EnumeratorContext<S>['recallSplits'] = (subtaskId, ids) => {
    tell(subtaskId, { type: 'recalling', ids });
    context.recallSplits(subtaskId, ids);
  };
  const inner = create(overlay(context, { assignSplits, recallSplits }));

  function welcome(subtaskId: number): void {
    welcomed.add(subtaskId);
    tell(subtaskId, { type: 'welcome' });
  }

  /** Of a reader that may not hold them, as with an enumerator that has not heard of a split's end yet. */
  function recallIfStruck(): void {
    const { random } = world;
    const readers = [...context.registeredReaders.keys()];
    if (!hasStarted || assigner !== 'balanced' || readers.length === 0 || !world.strikes('splitsAreRecalled')) return;
    recallSplits(
      random.pick(readers),
      idsOf(splits).filter(() => random.chance(0.7)),
    );
    if (random.chance(0.7)) context.requestCheckpoint();
  }

  const witness: SplitEnumerator<S, E> = {
    ...delegating(inner, (step) => step()),
    start() {
      hasStarted = true;
      for (let id = 0; id < context.parallelism; id++) if (!context.registeredReaders.has(id)) welcome(id);
      inner.start?.();
    },
    addReader(subtaskId) {
      tell(subtaskId, { type: 'registered', wasWelcomed: welcomed.delete(subtaskId) });
      inner.addReader?.(subtaskId);
    },
    handleSplitRequest(subtaskId, host, given) {
      const request = given as Request;
      if (host !== request.host) world.checker.report('wrong host', `a request of ${request.host} is from '${host}'`);
      // The runtime takes a hybrid's split for the answer to a request that an earlier source left open.
      if (answered.has(request.id) && !isHybrid) world.checker.report('asked again', 'an answered request is repeated');
      if (!open.get(subtaskId)?.push(request.id)) open.set(subtaskId, [request.id]);
      inner.handleSplitRequest?.(subtaskId, host, request.payload);
    },
    addSplitsBack(returned, subtaskId) {
      open.delete(subtaskId);
      welcome(subtaskId);
      inner.addSplitsBack(returned, subtaskId);
    },
  };
  return delegating(witness, (step) => {
    const result = step();
    recallIfStruck();
    return result;
  });
}

/** Checks that it hears what was sent before it registered, and that it gives up what is recalled, and only that. */
export function witnessingReader<T, S extends Split>(
  create: (context: ReaderContext<S>) => SourceReader<T, S>,
  context: ReaderContext<S>,
  { checker, scheduler }: World,
): SourceReader<T, S> {
  const { subtaskId, host } = context;
  let requests = 0;
  const reader = create({
    ...context,
    sendSplitRequest(payload) {
      context.sendSplitRequest({
        id: `${scheduler.steps}/${subtaskId}/${requests++}`,
        host,
        payload,
      } satisfies Request);
    },
  });
  const [snapshotState, removeSplits] = [reader.snapshotState.bind(reader), reader.removeSplits!.bind(reader)];
  let wasWelcomed = false;
  /** For each recalled id, whether the reader held it then: since the last barrier, and at it. */
  let [recalled, leaving] = [new Map<string, boolean>(), new Map<string, boolean>()];

  reader.handleSourceEvent = (event) => {
    const word = event as Word;
    if (word.type === 'welcome') wasWelcomed = true;
    if (word.type === 'registered' && word.wasWelcomed && !wasWelcomed)
      checker.report('event lost', `reader ${subtaskId} has not heard what was sent before it registered`);
    if (word.type !== 'recalling') return;
    const held = idsOf(reader.peekSplits!()!);
    for (const id of word.ids) recalled.set(id, held.includes(id));
  };
  reader.snapshotState = (checkpointId) => {
    const held = snapshotState(checkpointId);
    const kept = [...leaving].find(([, wasHeld]) => wasHeld);
    if (kept) checker.report('not recalled', `reader ${subtaskId} was never told to give up ${kept[0]}`);
    leaving = new Map([...recalled].filter(([id]) => idsOf(held).includes(id)));
    recalled = new Map();
    return held;
  };
  reader.removeSplits = (ids, why) => {
    const unasked = ids.filter((id) => !leaving.delete(id));
    if (unasked[0]) checker.report('recalled twice', `reader ${subtaskId} is to give up ${unasked[0]}, unasked`);
    removeSplits(ids, why);
  };
  return reader;
}
