import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { defineSource, SourceReaderBase, SplitFetcherManager } from '../../../../src/index.ts';
import { checkSource } from '../../../../src/testing/connectors/source/check-source.ts';
import { searchSize } from '../../../support/search-size.ts';
import {
  ListReader,
  LISTS,
  listSource,
  PullEnumerator,
  PushEnumerator,
  RECORDS,
  ReplayingEnumerator,
} from './list-source.ts';

function defined({ after = {}, latency = () => undefined, ...definition } = {}) {
  return defineSource({
    discover: () => Object.keys(LISTS).map((id) => ({ id, next: 0, after: after[id] })),
    async *read(split, { signal }) {
      for (let n = split.next; n < LISTS[split.id].length; n++) {
        await latency();
        yield { records: [LISTS[split.id][n]], resume: { ...split, next: n + 1 } };
      }
      if (definition.endless && !signal.aborted) await new Promise((resolve) => (signal.onabort = resolve));
    },
    ...definition,
  });
}

class FetchingReader extends SourceReaderBase {
  constructor(context, lists) {
    const createSplitReader = () => {
      const splits = [];
      return {
        handleSplitsChanges: (change) => splits.push(...change.splits),
        fetch() {
          const fetched = splits.splice(0);
          return {
            records: fetched.map(({ id, next }) => [id, lists[id].slice(next)]),
            finishedSplits: fetched.map(({ id }) => id),
          };
        },
      };
    };
    function emitRecord(record, output, state) {
      output.collect(record);
      state.next++;
    }
    super(new SplitFetcherManager(createSplitReader), { emitRecord }, context);
  }

  initializedState = ({ next }) => ({ next });
  toSplitType = (id, { next }) => ({ id, next });
  onSplitFinished() {}
}

class AnonymousReader extends ListReader {
  pollNext(output) {
    return super.pollNext({ createOutputForSplit: () => output });
  }
}

class RejectingReader extends ListReader {
  emit(output, split) {
    if (split.next === 0) output.reject({ raw: split.id, reason: 'a header' });
    super.emit(output, split);
  }
}

/** It hands out a split only when a checkpoint has told it that the one before is finished, and never asks for one. */
class WaitingEnumerator extends PullEnumerator {
  asking = new Set();

  constructor(context, state) {
    super(context, state);
    this.running = state.running;
  }

  handleSplitRequest(subtaskId) {
    this.asking.add(subtaskId);
    this.serve();
  }

  addSplitsBack(splits, subtaskId) {
    super.addSplitsBack(splits);
    this.asking.delete(subtaskId);
    this.notifySplitsFinished(splits);
  }

  notifySplitsFinished(splits) {
    if (splits.some(({ id }) => id === this.running)) this.running = undefined;
    this.serve();
  }

  serve() {
    for (const subtaskId of this.asking) {
      if (this.running) return;
      this.asking.delete(subtaskId);
      this.running = this.pending[0]?.id;
      super.handleSplitRequest(subtaskId);
    }
  }

  snapshotState() {
    return { pending: this.pending, running: this.running };
  }
}

const richRecords = () => [
  { big: 2n ** 70n, at: new Date(5), tags: new Map([['k', new Set([1])]]), bytes: Buffer.from([0, 255]) },
  NaN,
  null,
  'same',
  'same',
];

const SOUND = {
  'a raw source that pulls': [listSource],
  'a raw source that pulls and replays': [() => listSource({ Enumerator: ReplayingEnumerator })],
  'a raw source that pushes': [() => listSource({ Enumerator: PushEnumerator })],
  'a frozen source that is made asynchronously': [async () => Object.freeze(listSource())],
  'a SourceReaderBase': [() => listSource({ Enumerator: PushEnumerator, Reader: FetchingReader })],
  'records that name no split': [() => listSource({ Reader: AnonymousReader })],
  'a source that rejects some input': [() => listSource({ Reader: RejectingReader })],
  'an enumerator that waits for checkpoints': [() => listSource({ Enumerator: WaitingEnumerator })],
  'no splits': [() => listSource({ lists: {} }), []],
  'bigints, dates, maps, bytes and equal records': [() => listSource({ lists: { a: richRecords() } }), richRecords()],
  ...Object.fromEntries(
    searchSize(['hash'], ['on-request', 'locality-aware', 'round-robin', 'hash']).map((assigner) => [
      `defineSource with the assigner ${assigner}`,
      [() => defined({ assigner })],
    ]),
  ),
  'splits that wait for others': [() => defined({ after: { a: ['c'], b: ['a'] } })],
  'endless splits': [() => defined({ endless: true })],
  'periodic discovery': [() => defined({ discoverEvery: 5 })],
  'a source that is slower than the checkpoints': [
    () => defined({ latency: () => new Promise((resolve) => setTimeout(resolve, 25)) }),
  ],
};

describe.concurrent('checkSource passes', () => {
  it.each(Object.entries(SOUND))('%s', async (_, [makeSource, expected = RECORDS]) => {
    await expect(checkSource(makeSource, { expected })).resolves.toBeUndefined();
  });

  it('a source that fails now and then, with no expected', async () => {
    let reads = 0;
    const latency = () => (++reads % 9 === 0 ? Promise.reject(new Error('reset by peer')) : undefined);
    await expect(checkSource(() => defined({ latency }))).resolves.toBeUndefined();
  });
});

it('prints nothing and leaves no handle open, whether a check passes or not', async () => {
  const dist = (path) => JSON.stringify(new URL(`../../../../dist/src/${path}.js`, import.meta.url));
  const program = `
    import { sequence } from ${dist('index')};
    import { checkSink } from ${dist('testing/connectors/sink/check-sink')};
    import { checkSource } from ${dist('testing/connectors/source/check-source')};
    const codeOf = (check) => check.then(() => 'sound', (error) => error.code);
    const sink = { createWriter: () => ({ write() {}, prepare() {} }), commit: () => new Promise(() => {}) };
    const codes = [
      await codeOf(checkSource(() => sequence(1, 2))),
      await codeOf(checkSource(() => sequence(1, 2), { expected: [1] })),
      await codeOf(checkSink(() => ({ createSink: () => sink, readCommitted: () => [] }), { timeout: 50 })),
    ];
    console.log(...codes, process.getActiveResourcesInfo().includes('Timeout'));`;
  const output = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', program]);
  expect(output).toEqual({ stdout: 'sound SOURCE_WRONG_RECORDS SINK_NEVER_RETURNS false\n', stderr: '' });
});
