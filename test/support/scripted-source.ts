import { expect } from 'vitest';
import { script } from './script.ts';

/**
 * A raw FLIP-27 source. `{ a: 2 }` is one split with the records `a0` and `a1`.
 *
 * `held`: nothing can be read until `release`. `manual`: requests go unanswered, and the test calls `assign`.
 * `replay: false`: the enumerator has none. `recalls`: it has `splitsRecalled`.
 * Points: each method of the enumerator, and `reader.` with each of a reader.
 */
export function scriptedSource(
  sizes,
  { held = false, manual = false, replay = true, recalls = false, ...overrides } = {},
) {
  const released = {};
  const source = {
    ...script(),
    sizes,
    boundedness: 'bounded',
    /** Every life, oldest first. */
    enumerators: [],
    readers: [],
    createEnumerator: (context) => enumeratorOf(source, context, { manual, replay, recalls }),
    restoreEnumerator: (context, state) => enumeratorOf(source, context, { manual, replay, recalls }, state),
    createReader: (context) => readerOf(source, context, (id) => released[id] ?? (held ? 0 : Infinity)),
    enumerator: () => source.enumerators.at(-1),
    reader: (subtaskId) => source.readers.findLast(({ context }) => context.subtaskId === subtaskId),
    assign: (id, subtaskId) => source.enumerator().assign(id, subtaskId),
    /** Makes splits readable up to these counts, or all to their ends. */
    release(counts = sizes) {
      Object.assign(released, counts);
      for (const reader of source.readers) reader.wake();
    },
    ...overrides,
  };
  return source;
}

function scripted(source, prefix, methods, calls) {
  const entries = Object.entries(methods).map(([name, method]) => [
    name,
    (...args) => {
      calls.push([name, ...structuredClone(name === 'pollNext' ? [] : args)]);
      return source.play(prefix + name, ...args) ?? method(...args);
    },
  ]);
  return Object.fromEntries(entries);
}

function enumeratorOf(source, context, { manual, replay, recalls }, state) {
  let pending = state?.pending ?? Object.keys(source.sizes).map((id) => ({ id, at: 0 }));
  const take = (id) => pending.splice(pending.map((split) => split.id).indexOf(id), 1)[0];
  const assign = (id, subtaskId) => context.assignSplit(take(id), subtaskId);
  const calls = [];
  source.enumerators.push({
    context,
    state: structuredClone(state),
    calls,
    assign,
    names: () => calls.map(([n]) => n),
  });
  source.play('createEnumerator', context);
  const methods = {
    start() {},
    addReader() {},
    handleSplitRequest(subtaskId) {
      if (manual) return;
      if (pending.length > 0) assign(pending[0].id, subtaskId);
      else context.signalNoMoreSplits(subtaskId);
    },
    handleSourceEvent() {},
    addSplitsBack: (splits) => void (pending = [...splits, ...pending]),
    snapshotState: () => ({ pending }),
    notifyCheckpointComplete() {},
    notifySplitsFinished() {},
    replay(log) {
      for (const { type, splits } of log) {
        if (type === 'assigned') for (const { id } of splits) take(id);
        if (type === 'returned') pending = [...splits, ...pending];
      }
    },
    close() {},
  };
  if (recalls) methods.splitsRecalled = methods.addSplitsBack;
  if (!replay) delete methods.replay;
  return { ...scripted(source, '', methods, calls), pendingSplits: () => pending.length };
}

function readerOf(source, context, readableOf) {
  const splits = [];
  const calls = [];
  let noMoreSplits = false;
  let crash, wake;
  source.readers.push({
    context,
    calls,
    splits,
    wake: () => wake?.(),
    crash(error = new Error('reader crashed')) {
      crash = error;
      wake?.();
      return error;
    },
  });
  const methods = {
    start: () => void (splits.length === 0 && context.sendSplitRequest()),
    pollNext(output) {
      if (crash) throw crash;
      for (const split of [...splits]) {
        const end = Math.min(source.sizes[split.id], readableOf(split.id));
        while (split.at < end) output.createOutputForSplit(split.id).collect(`${split.id}${split.at++}`);
        if (split.at < source.sizes[split.id]) continue;
        splits.splice(splits.indexOf(split), 1);
        if (splits.length === 0) context.sendSplitRequest();
      }
      return noMoreSplits && splits.length === 0 ? 'end-of-input' : 'nothing-available';
    },
    isAvailable: () => new Promise((resolve) => (wake = resolve)),
    addSplits: (added) => void splits.push(...added),
    notifyNoMoreSplits: () => void (noMoreSplits = true),
    handleSourceEvent() {},
    snapshotState: () => splits,
    notifyCheckpointComplete() {},
    close() {},
  };
  return scripted(source, 'reader.', methods, calls);
}

/** The arguments of each call of one method. */
export function callsOf({ calls }, method) {
  return calls.filter(([name]) => name === method).map(([, ...args]) => args);
}

/** Each record is committed once, and those of one split are in order. */
export function expectExactlyOnce(sink, ...sources) {
  const sizes = sources.flatMap((source) => Object.entries(source.sizes)).sort();
  const bySplit = sink.committed.toSorted((a, b) => a.charCodeAt(0) - b.charCodeAt(0));
  expect(bySplit).toEqual(sizes.flatMap(([id, size]) => Array.from({ length: size }, (_, at) => `${id}${at}`)));
}
