import { SourceReaderBase, SplitFetcherManager } from '../../src/index.ts';
import { rig } from './driven-job.ts';
import { script } from './script.ts';

class CountingReader extends SourceReaderBase {
  finished = [];
  initializedState = ({ at }) => ({ at });
  toSplitType = (id, { at }) => ({ id, at });
  onSplitFinished(finished) {
    this.finished.push(...finished.keys());
  }
}

/**
 * The scripted enumerator over a `SourceReaderBase`. Each fetch takes one record of each split that is not paused, and
 * a held one waits for `fetching.release` or its wake-up. Points: `create`, and each method of a split reader.
 */
export function fetchingRig(
  sizes,
  managerOptions,
  { held = false, recalls = false, Manager = SplitFetcherManager } = {},
) {
  const waiting = new Set();
  let isHeld = held;
  const fetching = {
    ...script(),
    splitReaders: [],
    reader: undefined,
    release() {
      isHeld = false;
      for (const resolve of waiting) resolve();
    },
  };

  function createSplitReader() {
    const [positions, paused] = [new Map(), new Set()];
    const life = { changes: [], signals: [], closes: 0, mostSplits: 0 };
    fetching.play('create');
    fetching.splitReaders.push(life);
    return {
      async fetch(signal) {
        life.signals.push(signal);
        const scripted = await fetching.play('fetch', signal);
        if (scripted) return scripted;
        if (isHeld && !signal.aborted) await new Promise((resolve) => waiting.add((signal.onabort = resolve)));
        signal.throwIfAborted();
        const [records, finishedSplits] = [new Map(), []];
        for (const [id, at] of positions) {
          if (paused.has(id)) continue;
          if (at < sizes[id]) records.set(id, [`${id}${at}`]);
          positions.set(id, at + 1);
          if (at + 1 >= sizes[id] && positions.delete(id)) finishedSplits.push(id);
        }
        return { records, finishedSplits };
      },
      handleSplitsChanges({ type, splits }) {
        life.changes.push(`${type} ${splits.map(({ id }) => id)}`);
        for (const { id, at } of splits) void (type === 'added' ? positions.set(id, at) : positions.delete(id));
        life.mostSplits = Math.max(life.mostSplits, positions.size);
        return fetching.play('handleSplitsChanges');
      },
      pauseOrResumeSplits(pause, resume) {
        life.changes.push(...pause.map(({ id }) => `paused ${id}`), ...resume.map(({ id }) => `resumed ${id}`));
        for (const { id } of pause) paused.add(id);
        for (const { id } of resume) paused.delete(id);
        return fetching.play('pauseOrResumeSplits');
      },
      close: () => (life.closes++, fetching.play('close')),
    };
  }

  const emitter = {
    emitRecord(record, output, state) {
      output.collect(record);
      state.at++;
      return fetching.play('emitRecord');
    },
  };
  const createReader = (context) =>
    (fetching.reader = new CountingReader(new Manager(createSplitReader, managerOptions), emitter, context));
  const parts = rig(sizes, { manual: true, recalls, createReader });

  /** Pushes every split to the one reader, each time that it registers. */
  function pushAll() {
    const { context, state, assign } = parts.source.enumerator();
    const restored = fetching.reader.snapshotState().map(({ id }) => id);
    const ids = state?.pending.map(({ id }) => id) ?? Object.keys(sizes);
    for (const id of ids) if (!restored.includes(id)) assign(id, 0);
    context.signalNoMoreSplits(0);
  }
  return { ...parts, fetching, pushOnRegistration: () => parts.source.next('addReader', pushAll, 9) };
}
