import { describe, expect, it } from 'vitest';
import { decodeCheckpoint, encodeCheckpoint } from '../../actors/serialization/checkpoint-format.ts';
import { blankCheckpoint, withLayout } from '../../machines/checkpoint.ts';
import { readStatus } from '../../src/cli/status/state-status.ts';
import { from, hybrid } from '../../src/index.ts';
import { drive, rig } from '../support/driven-job.ts';
import { callsOf, expectExactlyOnce, scriptedSource } from '../support/scripted-source.ts';
import { transactionalSink } from '../support/transactional-sink.ts';

/** The scripted source with a reader that can give up splits, and reports each as finished, as for `endWhen`. */
function yielding(source) {
  const { createReader } = source;
  source.createReader = (context) => {
    const reader = createReader(context);
    const { splits } = source.readers.at(-1);
    function removeSplits(ids) {
      for (const id of ids)
        context.reportSplitFinished(...splits.splice(splits.map((split) => split.id).indexOf(id), 1));
    }
    return { ...reader, removeSplits };
  };
  return source;
}

async function holdingA(options = {}, runOptions = {}) {
  const parts = rig({ a: 3 }, { held: true, manual: true, recalls: true, ...options });
  if (options.yields !== false) yielding(parts.source);
  const job = await parts.settled({ parallelism: 2, ...runOptions });
  parts.source.assign('a', 0);
  parts.source.release({ a: 1 });
  await job.settle();
  const recall = (...args) =>
    parts.source.enumerator().context.callAsync(
      () => {},
      () => parts.source.enumerator().context.recallSplits(...args),
    );
  return { ...parts, job, recall };
}

async function finishOnReader1({ source, sink, job }) {
  source.assign('a', 1);
  source.release();
  for (const subtaskId of [0, 1]) source.enumerator().context.signalNoMoreSplits(subtaskId);
  await job.done;
  expectExactlyOnce(sink, source);
}

describe('a recalled split', () => {
  it('is not finished, though its reader takes every removal for an end', async () => {
    const parts = await holdingA();
    const { source, job, recall } = parts;
    recall(0, ['a', 'unknown']);
    await job.settle();
    await job.checkpoint();
    await job.checkpoint();
    expect(callsOf(source.enumerator(), 'splitsRecalled')).toEqual([[[{ id: 'a', at: 1 }], 0]]);
    expect(callsOf(source.enumerator(), 'notifySplitsFinished')).toEqual([]);
    await finishOnReader1(parts);
  });

  it('goes into the next checkpoint if its own times out', async () => {
    const parts = await holdingA({}, { checkpointTimeout: 100 });
    const { source, sink, job, recall } = parts;
    const prepare = sink.hold('prepare');
    recall(0, ['a']);
    await job.settle();
    const stored = job.checkpoint();
    await job.advance(250);
    expect(callsOf(source.enumerator(), 'splitsRecalled')).toEqual([]);
    prepare.open();
    expect(await stored).toBeDefined();
    await job.settle();
    expect(job.checkpoints).toEqual([3]);
    expect(callsOf(source.enumerator(), 'splitsRecalled')).toHaveLength(1);
    await finishOnReader1(parts);
  });

  it('keeps a job from finishing whose readers ended before its hand-over was stored', async () => {
    const { source, sink, job, recall } = await holdingA({}, { checkpointTimeout: 100, restart: { delay: 150 } });
    for (const subtaskId of [0, 1]) source.enumerator().context.signalNoMoreSplits(subtaskId);
    const prepare = sink.hold('prepare');
    recall(0, ['a']);
    await job.settle();
    job.checkpoint().catch(() => {});
    await job.settle();
    // The acknowledgement is late, and the reader has ended by the time that the enumerator is back for the next.
    job.window.failEnumerator('source', new Error('crash'));
    await job.advance(100);
    prepare.open();
    await job.advance(50);
    job.checkpoint().catch(() => {});
    expect(await job.failure).toMatchObject({ code: 'UNREAD_SPLITS' });
  });

  it("holds the job's watermark in the checkpoint that carries it, also in a later one than its reader's", async () => {
    const [source, sink] = [
      yielding(scriptedSource({ a: 9, b: 9 }, { held: true, manual: true, recalls: true })),
      transactionalSink(),
    ];
    const timestamp = (record) => ({ a: 100, b: 900 })[record[0]];
    const job = drive(from(source, { watermarks: { timestamp } }).to(sink), {
      mode: 'streaming',
      checkpointTimeout: 100,
    });
    await job.settle();
    for (const id of ['a', 'b']) source.assign(id, 0);
    source.release({ a: 1, b: 1 });
    await job.settle();
    await job.checkpoint();
    expect(job.status().watermark).toBe(99);
    source.release({ a: 2, b: 2 });
    await job.settle();
    const prepare = sink.hold('prepare');
    source.enumerator().context.recallSplits(0, ['a']);
    const stored = job.checkpoint();
    await job.advance(150);
    prepare.open();
    await stored;
    expect(job.checkpoints).toEqual([1, 3]);
    expect(job.status().watermark).toBe(99);
  });

  it('goes into a cut that takes the place of its own', async () => {
    const parts = await holdingA({}, { checkpointTimeout: 100 });
    const { source, sink, job, recall } = parts;
    const write = sink.hold('write');
    source.release({ a: 2 });
    recall(0, ['a']);
    await job.settle();
    const stored = job.checkpoint();
    await job.advance(150);
    write.open();
    await stored;
    await job.settle();
    expect(callsOf(source.enumerator(), 'splitsRecalled')).toEqual([[[{ id: 'a', at: 2 }], 0]]);
    await finishOnReader1(parts);
  });

  it('is stored with its reader, in format 1, where a version without recalls reads on', async () => {
    const blank = withLayout(blankCheckpoint('job'), { name: null, sourceNames: ['s'], parallelism: 2 });
    const split = { id: 'a', version: 1, data: '7' };
    const checkpoint = { ...blank, sources: [{ ...blank.sources[0], recalledSplits: [{ subtaskId: 1, split }] }] };
    const bytes = encodeCheckpoint(checkpoint, 0);
    const stored = JSON.parse(Buffer.from(bytes));
    expect(stored.format).toBe(1);
    expect(stored.sources[0]).not.toHaveProperty('recalledSplits');
    expect(stored.sources[0].readers.map(({ splits }) => splits)).toEqual([[], [{ ...split, recalled: true }]]);
    expect(decodeCheckpoint(bytes).sources).toEqual(checkpoint.sources);
    const status = await readStatus({ read: async () => ({ latest: { bytes } }) });
    expect(status.sources).toEqual([{ name: 's', pendingSplits: 1, splits: [] }]);
  });
});

describe('a recall is refused', () => {
  it.each([
    [
      { yields: false },
      [0, ['a']],
      'READER_MISTAKE',
      "reader of source 'source' has no removeSplits, so it cannot give up split 'a'",
    ],
    [
      { recalls: false },
      [0, ['a']],
      'ENUMERATOR_MISTAKE',
      "source 'source' are recalled, but its enumerator has no splitsRecalled",
    ],
    [{}, [2, ['a']], 'ENUMERATOR_MISTAKE', "recalled split 'a' from reader 2, which is unknown"],
    [{}, [0, [{ id: 'a' }]], 'ENUMERATOR_MISTAKE', 'an array of split ids'],
    [{}, [0, 'a'], 'ENUMERATOR_MISTAKE', 'an array of split ids'],
  ])('with %j, of %j, and nothing is lost', async (options, args, code, words) => {
    const { source, sink, job, recall, settled } = await holdingA(options);
    recall(...args);
    await job.settle();
    job.checkpoint().catch(() => {});
    expect(await job.failure).toMatchObject({ code, message: expect.stringContaining(words) });
    await finishOnReader1({ source, sink, job: await settled({ parallelism: 2 }) });
  });

  it('before the enumerator has started', async () => {
    const { source, begin } = rig({ a: 1 }, { recalls: true });
    source.next('createEnumerator', (context) => context.recallSplits(0, ['a']));
    expect((await begin().failure).message).toContain('before start() was called');
  });

  it('by a hybrid, if the reader of the source that it is at has no removeSplits', async () => {
    const source = scriptedSource({ a: 3 }, { held: true, recalls: true });
    const job = drive(from(hybrid(source, scriptedSource({}))).to(transactionalSink()));
    await job.settle();
    source.enumerator().context.recallSplits(0, ['a']);
    job.checkpoint().catch(() => {});
    expect((await job.failure).message).toContain('has no removeSplits');
  });
});

describe("a split request's payload", () => {
  const payloadsAt = (enumerator) => callsOf(enumerator, 'handleSplitRequest').map(([, , payload]) => payload);

  it('reaches the enumerator as a copy, and its successor while the request is open', async () => {
    const { source, settled } = rig({ a: 1 }, { held: true, manual: true });
    const job = await settled();
    const payloads = [{ room: 2n, since: new Date(5) }, null];
    for (const payload of payloads) source.reader(0).context.sendSplitRequest(payload);
    await job.settle();
    expect(payloadsAt(source.enumerator())).toEqual([undefined, ...payloads]);
    source.assign('a', 0);
    job.window.failEnumerator('source', new Error('crash'));
    await job.settle();
    expect(payloadsAt(source.enumerators[1])).toEqual(payloads);
  });

  it('is kept for the latest thousand open requests', async () => {
    const { source, settled } = rig({}, { manual: true });
    const job = await settled();
    for (let n = 0; n < 1005; n++) source.reader(0).context.sendSplitRequest(n);
    await job.settle();
    job.window.failEnumerator('source', new Error('crash'));
    await job.settle();
    expect(payloadsAt(source.enumerators[1])).toEqual(Array.from({ length: 1000 }, (_, i) => i + 5));
  });

  it('goes through a hybrid, to the source that it is for and to no later one', async () => {
    const [first, second] = [scriptedSource({}, { manual: true }), scriptedSource({}, { manual: true })];
    const job = drive(from(hybrid(first, second)).to(transactionalSink()));
    await job.settle();
    first.reader(0).context.sendSplitRequest('for the first');
    await job.settle();
    expect(payloadsAt(first.enumerator())).toEqual([undefined, 'for the first']);
    first.enumerator().context.signalNoMoreSplits(0);
    await job.settle();
    await job.checkpoint();
    job.window.failEnumerator('source', new Error('crash'));
    await job.settle();
    expect(second.enumerators.map(payloadsAt)).toEqual([[undefined], [undefined]]);
  });
});
