import { toPositiveMilliseconds } from '../../../actors/contracts/duration.ts';
import type { Split } from '../../../actors/contracts/source.ts';
import type { EnumeratorContext } from '../../../actors/contracts/split-enumerator.ts';
import { stageMetrics } from './stage-metrics.ts';

export interface StageOwner {
  /** Aborts when the hybrid moves on; what the stage's enumerator still does is then ignored. */
  readonly ended: AbortSignal;
  readonly isRerun: boolean;
  assign(splits: readonly Split[], subtaskId: number): void;
  signalNoMoreSplits(subtaskId: number): void;
  sendEvent(subtaskId: number, event: unknown): void;
  record(note: unknown): void;
  /** After each handler of `callAsync`. */
  stepped(): void;
}

/** The context that one of a hybrid's enumerators sees. */
export function stageContext<S>(outer: EnumeratorContext<S>, owner: StageOwner): EnumeratorContext<Split> {
  const { ended } = owner;
  const whileCurrent =
    <Args extends unknown[]>(work: (...args: Args) => void) =>
    (...args: Args): void => {
      if (!ended.aborted) work(...args);
    };
  const assign = whileCurrent((splits: readonly Split[], subtaskId: number) => owner.assign(splits, subtaskId));
  // Made once, since a signal remembers every one that is derived from it.
  let endedOrClosed: AbortSignal | undefined;
  // The runtime's periodic call would outlive the stage, so the period is kept here.
  const callAsync: EnumeratorContext<Split>['callAsync'] = (call, handler, { initialDelay, period } = {}) => {
    if (period !== undefined) toPositiveMilliseconds('period', period);
    outer.callAsync(
      (signal) =>
        ended.aborted
          ? Promise.reject(ended.reason as Error)
          : call((endedOrClosed ??= AbortSignal.any([signal, ended]))),
      whileCurrent((result, error) => {
        const handled: unknown = handler(result, error);
        if (period !== undefined) callAsync(call, handler, { initialDelay: period, period });
        owner.stepped();
        return handled;
      }),
      { initialDelay },
    );
  };
  return {
    ...outer,
    get registeredReaders() {
      return outer.registeredReaders;
    },
    get maxTimestamp() {
      return outer.maxTimestamp;
    },
    isRerun: owner.isRerun,
    metrics: stageMetrics(outer.metrics, ended),
    assignSplit: (split, subtaskId) => assign([split], subtaskId),
    assignSplits: (assignment) => assignment.forEach((splits, subtaskId) => assign(splits, subtaskId)),
    recallSplits: whileCurrent((subtaskId, splitIds) => outer.recallSplits(subtaskId, splitIds)),
    signalNoMoreSplits: whileCurrent((subtaskId) => owner.signalNoMoreSplits(subtaskId)),
    sendEventToSourceReader: whileCurrent((subtaskId, event) => owner.sendEvent(subtaskId, event)),
    record: whileCurrent((note) => owner.record(note)),
    callAsync,
  };
}
