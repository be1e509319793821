import type { Split } from '../../../../actors/contracts/source.ts';
import type { EnumeratorContext, SplitEnumerator } from '../../../../actors/contracts/split-enumerator.ts';
import { overlay } from '../overlay.ts';
import { closeInTime, type Watch } from './watch.ts';

type Enumerator = SplitEnumerator<Split, unknown>;

/** The source's enumerator, with its doings noted and the trial's crashes built in. */
export function watchedEnumerator(
  create: (context: EnumeratorContext<Split>) => Enumerator,
  context: EnumeratorContext<Split>,
  watch: Watch,
): Enumerator {
  const { history, progress, disturbance, recalls } = watch;
  recalls?.enumeratorBegins();

  function step<R>(method: string, result: R): R {
    disturbance.afterEnumeratorStep?.(method, history);
    return result;
  }

  function noteNew(known: Set<string>, splits: readonly Split[]): void {
    const before = known.size;
    for (const split of splits) known.add(split?.id);
    if (known.size > before) progress.advanced();
  }

  function noteAssigned(splits: readonly Split[]): void {
    noteNew(history.assignedIds, splits);
    for (const split of splits) history.returnedIds.delete(split?.id);
  }

  const enumerator = create(
    overlay(context, {
      assignSplit(split, subtaskId) {
        noteAssigned([split]);
        context.assignSplit(split, subtaskId);
      },
      assignSplits(assignment) {
        assignment.forEach(noteAssigned);
        context.assignSplits(assignment);
      },
      ...(recalls && { signalNoMoreSplits: (subtaskId) => recalls.signalNoMoreSplits(context, subtaskId) }),
      callAsync: (call, handler, options) =>
        context.callAsync(call, (result, error) => step('callAsync', handler(result, error)), options),
    }),
  );
  history.canReplay = enumerator.replay !== undefined;

  return overlay(enumerator, {
    ...(disturbance.hidesReplay && { replay: undefined }),
    start: () => step('start', enumerator.start?.()),
    addReader: (subtaskId) => step('addReader', enumerator.addReader?.(subtaskId)),
    handleSplitRequest: (...request) => step('handleSplitRequest', enumerator.handleSplitRequest?.(...request)),
    handleSourceEvent: (subtaskId, event) =>
      step('handleSourceEvent', enumerator.handleSourceEvent?.(subtaskId, event)),
    addSplitsBack(splits, subtaskId) {
      for (const { id } of splits) history.returnedIds.add(id);
      return step('addSplitsBack', enumerator.addSplitsBack(splits, subtaskId));
    },
    get splitsRecalled(): Enumerator['splitsRecalled'] {
      if (!enumerator.splitsRecalled) return undefined;
      return (splits, subtaskId) => {
        if (recalls?.enumeratorIsDone) return context.assignSplits(new Map([[subtaskId, splits]]));
        return step('splitsRecalled', enumerator.splitsRecalled?.(splits, subtaskId));
      };
    },
    snapshotState(checkpointId) {
      // A hybrid has it only while the source that it is at does.
      if (enumerator.splitsRecalled) {
        history.canRecall = true;
        recalls?.atSnapshot(checkpointId, context, history);
      }
      return step('snapshotState', enumerator.snapshotState(checkpointId));
    },
    notifyCheckpointComplete: (checkpointId) =>
      step('notifyCheckpointComplete', enumerator.notifyCheckpointComplete?.(checkpointId)),
    notifySplitsFinished(splits) {
      noteNew(history.finishedIds, splits);
      return step('notifySplitsFinished', enumerator.notifySplitsFinished?.(splits));
    },
    close: () => closeInTime(watch, 'the enumerator', () => enumerator.close?.()),
  });
}
