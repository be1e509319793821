import { describe, expect, it } from 'vitest';
import { BadRecordError, defineSource, from, memoryStore, run, sequence, start } from '../../../src/index.ts';
import { drive, rig } from '../../support/driven-job.ts';
import { gate } from '../../support/gate.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

const numbers = (length) => Array.from({ length }, (_, i) => i);

function pages(...list) {
  return defineSource({
    discover: () => [{ id: 'p', at: 0 }],
    read: ({ id, at }) => list.slice(at).map((page, i) => ({ ...page, resume: { id, at: at + i + 1 } })),
  });
}

async function batchesOf(stream) {
  const batches = [];
  await run(stream.forEachBatch((batch) => batches.push(batch)));
  return batches;
}

describe('map, filter and flatMap', () => {
  it('run in order, count what is read and written, and leave the stream that they came from alone', async () => {
    const [base, sink] = [from(sequence(1, 4)), transactionalSink()];
    const stream = base.filter((n) => n % 2 === 0).flatMap((n) => new Set([n, n + 1, n + 2]));
    expect(await run(stream.map((n) => n * 10).to(sink))).toMatchObject({ read: 4, written: 6 });
    expect(sink.committed).toEqual([20, 30, 40, 40, 50, 60]);
    expect(await batchesOf(base)).toMatchObject([{ records: [1, 2, 3, 4], splitId: '1..4', timestamps: undefined }]);
  });

  it('pass on no empty batch', async () => {
    expect(await batchesOf(from(sequence(1, 4)).filter(() => false))).toEqual([]);
  });

  it('keep each timestamp with its record', async () => {
    const stream = from(pages({ records: [1, 2, 3, 4], timestamps: [10, 20, 30, 40] }), { badRecords: 'skip' })
      .filter((n) => n !== 2)
      .flatMap((n) => [n, n])
      .mapAsync((n, { timestamp }) => (n === 3 ? Promise.reject(new BadRecordError('three')) : n + timestamp))
      .map((n, { splitId, timestamp }) => `${splitId} ${n} ${timestamp}`);
    const records = ['p 11 10', 'p 11 10', 'p 44 40', 'p 44 40'];
    expect(await batchesOf(stream)).toMatchObject([{ records, timestamps: [10, 10, 40, 40] }]);
  });

  it('see no timestamp where only other records of the batch have one', async () => {
    const { source } = rig({});
    source.next('reader.pollNext', (output) => [undefined, 0, undefined].forEach((at) => output.collect('r', at)));
    const batches = await batchesOf(from(source).map((_, { timestamp }) => timestamp));
    expect(batches).toMatchObject([{ records: [undefined, 0, undefined], timestamps: [NaN, 0, NaN] }]);
  });

  it.each([
    ['map', () => Promise.reject(new Error('late'))],
    ['filter', async () => false],
    ['flatMap', async () => []],
    ['flatMap', () => undefined],
    ['flatMap', async function* () {}],
  ])('refuse at once what %s cannot use, case %#', async (kind, fn) => {
    const failure = await drive(from(sequence(1, 2))[kind](fn).to(transactionalSink())).failure;
    expect(failure).toMatchObject({ code: 'INVALID_TRANSFORM', message: expect.stringContaining(kind) });
  });

  it.each(['map', 'mapAsync'])('restart the reader when %s throws', async (kind) => {
    const sink = transactionalSink();
    let calls = 0;
    const stream = from(sequence(0, 2999))[kind]((n) => (++calls === 2000 ? JSON.parse('{') : n));
    expect(await drive(stream.to(sink)).done).toMatchObject({ restarts: 1, read: 3000 });
    expect(sink.committed).toEqual(numbers(3000));
  });
});

describe('mapAsync', () => {
  const singles = (count) => pages(...numbers(count).map((n) => ({ records: [n] })));

  it.each([
    ['one batch', sequence(0, 5)],
    ['batches of one record', singles(6)],
  ])('runs as many calls as it may over %s, and keeps the order', async (_, source) => {
    const [sink, gates, begun] = [transactionalSink(), numbers(6).map(gate), []];
    const call = (n) => (begun.push(n), gates[n].pass());
    const job = drive(from(source).mapAsync(call, { concurrency: 3 }).to(sink));
    const counts = [];
    for (const n of [2, 1, 4, 3, 5, 0]) {
      await job.settle();
      counts.push(begun.length);
      gates[n].open(n);
    }
    await job.done;
    expect([counts, sink.committed]).toEqual([[3, 4, 5, 6, 6, 6], numbers(6)]);
  });

  it('runs only a bounded way ahead of a slow call, which a checkpoint waits for', async () => {
    const [sink, slow] = [transactionalSink(), gate()];
    let calls = 0;
    const stream = from(singles(100)).mapAsync((n) => (calls++ === 0 ? slow.pass() : n), { concurrency: 2 });
    const job = drive(stream.to(sink));
    await job.settle();
    const stopped = job.stop();
    await job.settle();
    expect([calls, sink.commits]).toEqual([4, []]);
    slow.open(0);
    await stopped;
    expect(sink.committed).toEqual(numbers(4));
  });

  it('starts no call after its reader has failed', async () => {
    const gates = numbers(2).map(gate);
    let calls = 0;
    const stream = from(sequence(0, 9)).mapAsync((n) => (calls++, gates[n].pass()), { concurrency: 2 });
    const job = drive(stream.to(transactionalSink()), { restart: { attempts: 0 } });
    await gates[1].reached;
    gates[0].fail(new Error('lost'));
    await job.failure;
    gates[1].open();
    await job.settle();
    expect(calls).toBe(2);
  });
});

describe('forEachBatch', () => {
  it('is awaited, and sees no record twice across stops', async () => {
    const [state, seen, statuses] = [memoryStore(), [], []];
    let [busy, mostBusy] = [0, 0];
    while (statuses.at(-1) !== 'finished') {
      const job = from(sequence(0, 19_999, { splits: 3 })).forEachBatch(async ({ records }) => {
        mostBusy = Math.max(mostBusy, ++busy);
        void running.stop();
        await new Promise(setImmediate);
        seen.push(...records);
        busy--;
      });
      const running = start(job, { state });
      statuses.push((await running.done).status);
    }
    expect([statuses[0], mostBusy]).toEqual(['stopped', 1]);
    expect(seen).toEqual(numbers(20_000));
  });
});
