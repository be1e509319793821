import { describe, expect, it } from 'vitest';
import { defineSource, from, merge, sequence } from '../../../src/index.ts';
import { drive } from '../../support/driven-job.ts';
import { gate } from '../../support/gate.ts';
import { committedWatermark, END, feedRig, liveFeed, readersOf } from '../../support/live-feed.ts';
import { puppetReaderSource } from '../../support/puppet-reader.ts';
import { scriptedSource } from '../../support/scripted-source.ts';
import { scriptedStore } from '../../support/scripted-store.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

const LAYOUTS = [
  ['one reader', { a: 0, b: 0 }],
  ['two readers', { a: 0, b: 1 }],
];
const byValue = { timestamp: (n) => n };

describe.each(LAYOUTS)('with two splits on %s', (_, owners) => {
  it('a silent split holds the watermark, also after a restore', async () => {
    const { begin } = feedRig(owners, { watermarks: {} });
    const first = await begin();
    await first.push('a', 100);
    expect(await committedWatermark(first)).toBe(-Infinity);
    await first.push('b', 50);
    expect(await committedWatermark(first)).toBe(49);
    first.kill();
    const second = await begin({ parallelism: 2 - owners.b });
    await second.push('a', 500);
    expect(await committedWatermark(second)).toBe(49);
    await second.push('b', 60);
    expect(await committedWatermark(second)).toBe(59);
    expect(second.status().lateRecords).toBe(0);
  });

  it('a finished split, and a reader with none, hold nothing', async () => {
    const job = await feedRig(owners, { watermarks: {} }).begin({ parallelism: 3 });
    await job.push('a', 100);
    await job.push('b', 5, END);
    expect(await committedWatermark(job)).toBe(99);
  });
});

describe('a watermark', () => {
  it('lies outOfOrder and 1 ms behind, and a record at or before it is late but delivered', async () => {
    const { begin, sink } = feedRig({ a: 0 }, { watermarks: { outOfOrder: '1s' } });
    const job = await begin();
    await job.push('a', 5000, 4000, 3999, 1);
    expect(await committedWatermark(job)).toBe(3999);
    expect(job.status()).toMatchObject({ lateRecords: 2, sources: [{ lateRecords: 2 }] });
    expect(sink.committed.map(({ time }) => time)).toEqual([5000, 4000, 3999, 1]);
  });

  it('reaches batches, commits, listeners and the checkpoint, where it stays finite', async () => {
    const { begin, sink, store } = feedRig({ a: 0 }, { watermarks: {} });
    const [job, batches, events] = [await begin(), [], []];
    sink.next('write', ({ timestamps, watermark }) => void batches.push([timestamps, watermark]), 2);
    job.on('watermark', ({ watermark }) => events.push(watermark));
    await job.push('a', 10, 20);
    await job.checkpoint();
    await job.push('a', END);
    await job.done;
    expect(batches).toEqual([
      [[10], -Infinity],
      [[20], 9],
    ]);
    expect(events).toEqual([19, Infinity]);
    expect(sink.commits.map(({ watermark }) => watermark)).toEqual([19, Infinity]);
    expect(store.latest).toMatchObject({ watermark: 19, finished: true });
  });

  it('does not pass splits that wait for a reader', async () => {
    const source = scriptedSource({ a: 9, b: 9 }, { held: true });
    const watermarks = { timestamp: (record) => Number(record[1]) };
    const job = drive(from(source, { watermarks }).to(transactionalSink()), { mode: 'streaming' });
    source.release({ a: 8 });
    expect(await committedWatermark(job)).toBe(-Infinity);
    source.release({ a: 9, b: 3 });
    expect(await committedWatermark(job)).toBe(1);
    expect(job.status().lateRecords).toBe(0);
  });

  it('does not make returned splits late for the reader that takes them over', async () => {
    const source = scriptedSource({ a: 9, b: 9 }, { held: true });
    const watermarks = { timestamp: (record) => Number(record[1]) + (record[0] === 'b' ? 100 : 0) };
    const [sink, options] = [transactionalSink(), { mode: 'streaming', parallelism: 2, restart: { delay: '1h' } }];
    const job = drive(from(source, { watermarks }).to(sink), options);
    source.release({ a: 2, b: 8 });
    expect(await readersOf(job)).toMatchObject([{ watermark: 0 }, { watermark: 106 }]);
    source.reader(0).crash();
    await job.settle();
    source.release({ a: 5, b: 9 });
    expect(await committedWatermark(job)).toBe(3);
    expect(job.status()).toMatchObject({ lateRecords: 0, written: 14 });
  });

  it('counts a reader that is down as it did in the last checkpoint', async () => {
    const { begin, sink } = feedRig({ a: 0, b: 1 }, { watermarks: {} });
    const job = await begin({ restart: { delay: '1h' } });
    await job.push('a', 10);
    await job.push('b', 50);
    await job.checkpoint();
    sink.fail('write');
    await job.push('b', 900);
    await job.push('a', 1000);
    expect(await committedWatermark(job)).toBe(49);
  });

  it('of a finished job goes on from the last finite one when it runs again', async () => {
    const state = scriptedStore();
    const upTo = (last) => from(sequence(1, last), { watermarks: byValue }).to(transactionalSink());
    await drive(upTo(10), { state, mode: 'streaming' }).done;
    const again = drive(upTo(20), { state, mode: 'streaming' });
    expect(await again.done).toMatchObject({ read: 10 });
    expect([again.status().lateRecords, state.latest.watermark]).toEqual([0, 19]);
  });

  it('is held while a split waits for its parent', async () => {
    const source = defineSource({
      discover: () => [{ id: 'parent' }, { id: 'child', after: ['parent'] }, { id: 'other' }],
      *read(split) {
        yield { records: { parent: [10], other: [900], child: [20] }[split.id], resume: split };
      },
    });
    const job = drive(from(source, { watermarks: byValue }).to(transactionalSink()), { mode: 'streaming' });
    expect(await job.done).toMatchObject({ written: 3 });
    expect(job.status().lateRecords).toBe(0);
  });

  it('in a merge is held by a source that is still discovering', async () => {
    const [timed, discovery] = [liveFeed({ a: 0 }), gate()];
    const slow = defineSource({ discover: discovery.pass, read: () => [] });
    const watermarks = { timestamp: ({ time }) => time };
    const streams = [from(timed, { name: 'timed', watermarks }), from(slow, { name: 'slow', watermarks })];
    const job = drive(merge(...streams).to(transactionalSink()));
    timed.push('a', 100);
    expect(await committedWatermark(job)).toBe(-Infinity);
    discovery.open([]);
    expect(await committedWatermark(job)).toBe(99);
  });

  it('in a merge is held by a source without watermarks, until that has no splits', async () => {
    const [timed, plain] = [liveFeed({ a: 0 }), liveFeed({ b: 0 })];
    const watermarks = { timestamp: ({ time }) => time };
    const streams = [from(timed, { name: 'timed', watermarks }), from(plain, { name: 'plain' })];
    const job = drive(merge(...streams).to(transactionalSink()));
    timed.push('a', 100);
    expect(await committedWatermark(job)).toBe(-Infinity);
    plain.push('b', END);
    expect(await committedWatermark(job)).toBe(99);
  });

  it('is only the last in batch mode, where records still get timestamps', async () => {
    const [batches, generated] = [[], []];
    const watermarks = { timestamp: (n) => new Date(-n), generator: (split) => generated.push(split) };
    const job = drive(from(sequence(1, 2), { watermarks }).forEachBatch((batch) => batches.push(batch)));
    await job.done;
    expect(batches).toMatchObject([{ timestamps: [-1, -2], watermark: -Infinity }]);
    expect(generated).toEqual([]);
    expect(job.status()).toMatchObject({ watermark: Infinity, lateRecords: 0 });
  });
});

describe('a timestamp', () => {
  it.each([NaN, undefined, null, Infinity, '2024-01-01', new Date(NaN)])('of %s makes a bad record', async (time) => {
    const badRecords = transactionalSink();
    const job = await feedRig({ a: 0 }, { watermarks: {}, badRecords }).begin();
    await job.push('a', 10, time, 20);
    expect(await committedWatermark(job)).toBe(19);
    expect(badRecords.committed).toMatchObject([{ splitId: 'a', reason: expect.stringContaining('timestamp') }]);
    expect(job.status()).toMatchObject({ written: 2, badRecords: 1 });
  });

  it.each([
    [{}, [7, 8]],
    [{ timestamp: (record, given) => record + given }, [107, 208]],
  ])("is the source's, unless the strategy has the last word", async (watermarks, expected) => {
    const source = defineSource({
      discover: () => [{ id: 'a' }],
      read: (resume) => [{ records: [100, 200], timestamps: [7, 8], resume }],
    });
    const stamps = from(source, { watermarks }).map((_, { timestamp }) => timestamp);
    const sink = transactionalSink();
    await drive(stamps.to(sink)).done;
    expect(sink.committed).toEqual(expected);
  });
});

describe('a generator', () => {
  const begin = (generator, owners = { a: 0 }) => feedRig(owners, { watermarks: { generator } }).begin();

  it('is made for each split, and a watermark below its last is ignored', async () => {
    const made = [];
    const onEvent = (_, time, output) => time % 10 === 0 && output.emitWatermark(time);
    const job = await begin(({ splitId }) => (made.push(splitId), { onEvent }), { a: 0, b: 0 });
    await job.push('a', 30, 20, 35);
    await job.push('b', 40);
    expect([await committedWatermark(job), made]).toEqual([30, ['a', 'b']]);
  });

  it('is asked five times a second, and after each batch', async () => {
    let calls = 0;
    const job = await begin(() => ({ onEvent() {}, onPeriodicEmit: (output) => output.emitWatermark(++calls) }));
    await job.advance(1000);
    expect(calls).toBe(5);
    await job.push('a', 100);
    expect(calls).toBe(6);
  });

  it('that marks its split idle is overruled by the next record of the same batch', async () => {
    const source = puppetReaderSource({ a: 0 });
    const generator = () => ({ onEvent: (n, _, output) => n === 1 && output.markIdle() });
    const job = drive(from(source, { watermarks: { ...byValue, generator } }).to(transactionalSink()));
    await job.settle();
    source.poll((output) => output.createOutputForSplit('a').collectBatch([1, 2]));
    expect(await readersOf(job)).toMatchObject([{ splits: [{ idle: false }] }]);
  });

  it.each([
    [() => ({}), /watermarks\.generator/],
    [() => ({ onEvent: (_, __, output) => output.emitWatermark(NaN) }), /split 'a' is NaN/],
    [() => ({ async onEvent() {} }), /onEvent/],
    [() => ({ onEvent() {}, async onPeriodicEmit() {} }), /onPeriodicEmit/],
  ])('like %s ends the job, by name', async (generator, message) => {
    const job = await begin(generator);
    await job.push('a', 1, END);
    expect((await job.failure).message).toMatch(message);
    expect(job.restarts).toEqual([]);
  });
});

describe('a raw reader', () => {
  async function begin(options) {
    const source = puppetReaderSource({ a: 0, b: 0 });
    const job = drive(from(source, options).to(transactionalSink()));
    await job.settle();
    return { job, after: (step) => (source.poll(step), committedWatermark(job)) };
  }

  it('that uses its main output has one watermark for all its splits', async () => {
    const { job, after } = await begin({ watermarks: {} });
    expect(await after((output) => output.collectBatch(['a', 'b'], [100, 50]))).toBe(99);
    expect(job.status().lateRecords).toBe(1);
    expect(await readersOf(job)).toMatchObject([{ splits: [{ watermark: 99 }, { watermark: 99 }] }]);
  });

  it('may emit its own watermarks and idleness, with no strategy', async () => {
    const { after } = await begin();
    expect(await after((output) => output.createOutputForSplit('a').emitWatermark(70))).toBe(-Infinity);
    expect(await after((output) => output.createOutputForSplit('b').emitWatermark(30))).toBe(30);
    expect(await after((output) => output.createOutputForSplit('b').markIdle())).toBe(70);
    await after((output) => output.createOutputForSplit('b').markActive());
    expect(await after((output) => output.createOutputForSplit('a').emitWatermark(90))).toBe(70);
    expect(await after((output) => output.createOutputForSplit('b').emitWatermark(Infinity))).toBe(90);
  });

  it('that was idle for want of splits is held by a silent one that it is given later', async () => {
    const source = puppetReaderSource({});
    let context;
    source.createEnumerator = (given) => ((context = given), { addSplitsBack() {}, snapshotState: () => null });
    const job = drive(from(source, { watermarks: {} }).to(transactionalSink()));
    source.poll((output) => output.markIdle());
    await job.settle();
    for (const id of ['a', 'b']) context.assignSplit({ id }, 0);
    await job.settle();
    source.poll((output) => output.createOutputForSplit('a').collect('a0', 100));
    expect(await committedWatermark(job)).toBe(-Infinity);
  });
});
