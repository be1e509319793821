import type { EnumeratorContext, SplitEnumerator } from '../../../actors/contracts/split-enumerator.ts';
import type { SourceSetUp } from './trial.ts';
import { throwIfStruck, type World } from './world.ts';

export interface ListenerState {
  readonly inner: unknown;
  /** The source events that have arrived. */
  readonly heard: readonly string[];
}

/** Passes every step on through `around`. */
export function delegating<S, E>(inner: SplitEnumerator<S, E>, around: <T>(step: () => T) => T): SplitEnumerator<S, E> {
  return {
    start: () => around(() => inner.start?.()),
    addReader: (subtaskId) => around(() => inner.addReader?.(subtaskId)),
    handleSplitRequest: (...request) => around(() => inner.handleSplitRequest?.(...request)),
    handleSourceEvent: (subtaskId, event) => around(() => inner.handleSourceEvent?.(subtaskId, event)),
    addSplitsBack: (splits, subtaskId) => around(() => inner.addSplitsBack(splits, subtaskId)),
    splitsRecalled: (splits, subtaskId) => around(() => inner.splitsRecalled!(splits, subtaskId)),
    snapshotState: (checkpointId) => around(() => inner.snapshotState(checkpointId)),
    notifyCheckpointComplete: (checkpointId) => around(() => inner.notifyCheckpointComplete?.(checkpointId)),
    notifySplitsFinished: (splits) => around(() => inner.notifySplitsFinished?.(splits)),
    notifySplitLoads: (loads) => inner.notifySplitLoads?.(loads),
    upcomingSplitTimes: () => inner.upcomingSplitTimes!(),
    pendingSplits: () => inner.pendingSplits!(),
    replay: inner.replay && ((log) => around(() => inner.replay!(log))),
  };
}

/** Lets the enumerator fail before or after any of its steps, once it has begun its first. */
export function fallible<S, E>(inner: SplitEnumerator<S, E>, world: World): SplitEnumerator<S, E> {
  let hasBegun = false;
  return delegating(inner, (step) => {
    if (hasBegun && world.random.chance(0.5)) throwIfStruck(world, 'enumeratorThrows');
    hasBegun = true;
    const result = step();
    throwIfStruck(world, 'enumeratorThrows');
    return result;
  });
}

/** Keeps the source events that it hears in its state, and answers each. */
export function listening<S>(
  inner: SplitEnumerator<S, unknown>,
  context: EnumeratorContext<S>,
  heardBefore: readonly string[],
  { canReplay }: SourceSetUp,
  world: World,
): SplitEnumerator<S, ListenerState> {
  const heard = new Set(heardBefore);
  const replay: SplitEnumerator<S, unknown>['replay'] = (log) => {
    for (const entry of log) if (entry.type === 'event') heard.add(entry.event as string);
    inner.replay!(log);
  };
  return {
    ...delegating(inner, (step) => step()),
    handleSourceEvent(subtaskId, splitId) {
      heard.add(splitId as string);
      context.sendEventToSourceReader(subtaskId, splitId);
    },
    snapshotState: (checkpointId) => ({ inner: inner.snapshotState(checkpointId), heard: [...heard] }),
    // Another at each call, as a time of day would be.
    endState: () => world.scheduler.steps,
    replay: canReplay ? replay : undefined,
  };
}
