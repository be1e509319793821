import { from, SourceReaderBase, SplitFetcherManager } from '../../src/index.ts';
import { drive } from './driven-job.ts';
import { script } from './script.ts';
import { scriptedStore } from './scripted-store.ts';
import { transactionalSink } from './transactional-sink.ts';

export const END = Symbol('end of the split');

export const range = (count, step = 1, first = 0) => Array.from({ length: count }, (_, i) => first + i * step);

class FeedReader extends SourceReaderBase {
  initializedState = ({ at }) => ({ at });
  toSplitType = (id, { at }) => ({ id, at });
  onSplitFinished() {}
}

function pushingEnumerator(context, owners, pending) {
  return {
    addReader(subtaskId) {
      const own = pending.filter(({ id }) => owners[id] % context.parallelism === subtaskId);
      pending = pending.filter((split) => !own.includes(split));
      context.assignSplits(new Map([[subtaskId, own]]));
      context.signalNoMoreSplits(subtaskId);
    },
    addSplitsBack: (splits) => void pending.push(...splits),
    snapshotState: () => pending,
    pendingSplits: () => pending.length,
  };
}

/**
 * An unbounded `SourceReaderBase` source. `{ a: 0, b: 1 }` gives split a to reader 0 and b to reader 1, and
 * `push('a', 5)` adds the record `{ id: 'a', time: 5 }`. Each fetch takes one record of each split. Point: `fetch`.
 */
export function liveFeed(owners, { model = 'multiplexed', canPause = true, placeSplit, ...overrides } = {}) {
  const logs = Object.fromEntries(Object.keys(owners).map((id) => [id, []]));
  const splits = () => Object.keys(owners).map((id) => ({ id, at: 0 }));
  const sleepers = [];

  function createSplitReader() {
    const [positions, paused] = [new Map(), new Set()];
    const readable = () => [...positions].filter(([id, at]) => !paused.has(id) && at < logs[id].length);
    function pauseOrResumeSplits(pause, resume) {
      for (const { id } of pause) paused.add(id);
      for (const { id } of resume) paused.delete(id);
    }
    return {
      async fetch(signal) {
        if (readable().length === 0) await new Promise((resolve) => sleepers.push((signal.onabort = resolve)));
        feed.play('fetch');
        const [records, finishedSplits] = [[], []];
        for (const [id, at] of readable()) {
          positions.set(id, at + 1);
          if (logs[id][at] !== END) records.push([id, [{ id, time: logs[id][at] }]]);
          else if (positions.delete(id)) finishedSplits.push(id);
        }
        return { records, finishedSplits };
      },
      handleSplitsChanges({ type, splits }) {
        feed.changes.push(`${type} ${splits.map(({ id }) => id)}`);
        for (const { id, at } of splits) void (type === 'added' ? positions.set(id, at) : positions.delete(id));
      },
      ...(canPause && { pauseOrResumeSplits }),
    };
  }

  const emitter = { emitRecord: (record, output, state) => (state.at++, output.collect(record)) };
  const feed = {
    ...script(),
    changes: [],
    boundedness: 'unbounded',
    createEnumerator: (context) => pushingEnumerator(context, owners, splits()),
    restoreEnumerator: (context, pending) => pushingEnumerator(context, owners, pending),
    createReader: (context) =>
      new FeedReader(
        Object.assign(new SplitFetcherManager(createSplitReader, { model }), { placeSplit }),
        emitter,
        context,
      ),
    push(id, ...times) {
      logs[id].push(...times);
      for (const wake of sleepers.splice(0)) wake();
    },
    ...overrides,
  };
  return feed;
}

/** A job over a live feed, with a reader for each owner. */
export function feedRig(owners, options = {}, feedOptions = {}) {
  const [feed, sink, store] = [liveFeed(owners, feedOptions), transactionalSink(), scriptedStore()];
  const watermarks = options.watermarks && { timestamp: ({ time }) => time, ...options.watermarks };
  const seen = [];
  const stream = from(feed, { ...options, watermarks }).map((record) => (seen.push(record), record));
  const parallelism = Math.max(...Object.values(owners)) + 1;
  async function begin(runOptions = {}) {
    const job = drive(stream.to(sink), { state: store, parallelism, ...runOptions });
    await job.settle();
    return { ...job, push: (id, ...times) => (feed.push(id, ...times), job.settle()) };
  }
  return { feed, sink, store, seen, begin, timesOf: (id) => seen.filter((r) => r.id === id).map(({ time }) => time) };
}

export async function committedWatermark(job) {
  await job.settle();
  await job.checkpoint();
  return job.status().watermark;
}

/** Waits for the readers' next figures. */
export async function readersOf(job, source = 0) {
  await job.advance(200);
  return job.status().sources[source].readers;
}
