import { describe, expect, it } from 'vitest';
import { defineSource, from, sequence } from '../../../src/index.ts';
import { drive } from '../../support/driven-job.ts';
import { feedRig, range, readersOf } from '../../support/live-feed.ts';
import { puppetReaderSource } from '../../support/puppet-reader.ts';
import { scriptedSource } from '../../support/scripted-source.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

function counting(source, rateLimit, options = {}) {
  let count = 0;
  const stream = from(source, { rateLimit });
  const job = drive(
    stream.forEachBatch(({ records }) => void (count += records.length)),
    options,
  );
  async function readIn(ms) {
    const before = count;
    await job.advance(ms);
    return count - before;
  }
  return { job, readIn };
}

function pagesOf(sizeOf) {
  return defineSource({
    discover: () => [{ id: 'a' }],
    *read(resume, { maxRecords }) {
      for (;;) yield { records: range(sizeOf(maxRecords)), resume };
    },
  });
}

describe('perSecond', () => {
  it.each([1, 3])('ten is one record in each tenth of a second, over %i readers', async (parallelism) => {
    const { readIn } = counting(sequence(1, 1e6), { perSecond: 10 }, { parallelism });
    expect(await readIn(0)).toBeLessThanOrEqual(2);
    for (let i = 0; i < 20; i++) expect(await readIn(100)).toBe(1);
  });

  it.each([
    [0.25, 40_000],
    [7, 10_000],
    [75, 2000],
    [1e6, 500],
  ])('%d is kept over %i ms', async (perSecond, ms) => {
    const { readIn } = counting(sequence(1, 1e9), { perSecond }, { parallelism: 2 });
    await readIn(0);
    expect(Math.abs((await readIn(ms)) - (perSecond * ms) / 1000)).toBeLessThanOrEqual(1);
  });

  it('gives one busy reader among idle ones the whole rate, and saves up two steps at most', async () => {
    const { begin, seen } = feedRig({ a: 0, b: 1, c: 2, d: 3 }, { rateLimit: { perSecond: 100 } });
    const job = await begin();
    await job.advance(10_000);
    await job.push('c', ...range(500));
    expect(seen).toHaveLength(4);
    await job.advance(1000);
    expect(seen).toHaveLength(104);
    const states = (await readersOf(job)).map(({ state }) => state);
    expect(states).toEqual(['waiting-for-input', 'waiting-for-input', 'throttled', 'waiting-for-input']);
  });

  it('delivers an oversized yield at once, and waits until it is paid off', async () => {
    const { readIn } = counting(
      pagesOf(() => 50),
      { perSecond: 10 },
    );
    expect([await readIn(0), await readIn(4700), await readIn(400)]).toEqual([50, 0, 50]);
  });

  it('tells a generator the size that keeps it smooth', async () => {
    const { readIn } = counting(
      pagesOf((maxRecords) => maxRecords()),
      { perSecond: 500 },
    );
    await readIn(0);
    expect([await readIn(20), await readIn(20), await readIn(960)]).toEqual([10, 10, 480]);
  });

  it('counts bad records too', async () => {
    const source = puppetReaderSource({ a: 0 });
    const job = drive(from(source, { rateLimit: { perSecond: 1 }, badRecords: 'skip' }).to(transactionalSink()));
    source.poll((output) => range(10).forEach(() => output.reject({ reason: 'odd' })));
    await job.advance(5000);
    expect(await readersOf(job)).toMatchObject([{ state: 'throttled' }]);
  });

  it('lets checkpoints pass, a reader fail and the job stop while readers are throttled', async () => {
    const sink = transactionalSink();
    const stream = from(sequence(1, 100), { rateLimit: { perSecond: 1 } });
    const job = drive(stream.to(sink), { parallelism: 2, checkpointInterval: '1s' });
    await job.advance(3500);
    expect(job.checkpoints).toHaveLength(3);
    sink.fail('prepare');
    await job.advance(6000);
    expect(job.scopes()).toEqual(['reader']);
    await job.stop();
    expect(new Set(sink.committed).size).toBe(sink.committed.length);
    expect(sink.committed.length).toBeGreaterThanOrEqual(7);
    expect(sink.committed.length).toBeLessThanOrEqual(11);
  });
});

describe('perCheckpoint', () => {
  async function committedBy(job, sink) {
    const before = sink.committed.length;
    await job.settle();
    await job.checkpoint();
    return sink.committed.length - before;
  }

  function begin(source, options) {
    const sink = transactionalSink();
    return [drive(from(source, { rateLimit: { perCheckpoint: 10 } }).to(sink), options), sink];
  }

  it.each([1, 3])('puts so many records in each checkpoint, over %i readers', async (parallelism) => {
    const [job, sink] = begin(sequence(1, 1000), { parallelism });
    for (let i = 0; i < 3; i++) expect(await committedBy(job, sink)).toBe(10);
  });

  it('does not put two rations in the checkpoint after an aborted one', async () => {
    const [job, sink] = begin(sequence(1, 1000), { parallelism: 2, checkpointInterval: '5s', checkpointTimeout: '1s' });
    const [prepare, totals] = [sink.hold('prepare'), []];
    job.on('checkpoint', ({ id }) => totals.push([id, sink.committed.length]));
    await job.advance(6500);
    prepare.open();
    await job.advance(20_000);
    expect(totals.slice(0, 2)).toEqual([
      [2, 10],
      [3, 20],
    ]);
  });

  it('does not carry unused permits over a barrier', async () => {
    const { begin, sink, store } = feedRig({ a: 0 }, { rateLimit: { perCheckpoint: 10 } });
    const job = await begin();
    await job.push('a', 0);
    const [write, checkpoint] = [store.hold('write'), job.checkpoint()];
    await write.reached;
    await job.push('a', ...range(50));
    write.open();
    await checkpoint;
    expect(await committedBy(job, sink)).toBe(10);
  });

  it('gives nothing to a reader that failed while it was throttled', async () => {
    const [job, sink] = begin(sequence(1, 1000), { parallelism: 2, restart: { delay: '1h' } });
    sink.fail('prepare');
    await committedBy(job, sink);
    expect(job.scopes()).toEqual(['reader']);
    expect(await committedBy(job, sink)).toBe(10);
  });

  it('does not waste the share of a reader that ended with its last permit', async () => {
    const source = scriptedSource({ a: 5, b: 100 }, { held: true, manual: true });
    const [job, sink] = begin(source, { parallelism: 2 });
    await job.settle();
    source.assign('a', 0);
    source.assign('b', 1);
    source.enumerator().context.signalNoMoreSplits(0);
    await job.settle();
    source.release({ a: 5 });
    await job.settle();
    const budgets = [];
    source.next(
      'reader.pollNext',
      (output) => {
        budgets.push(output.budget);
        output.collectBatch(range(output.budget));
        return 'more-available';
      },
      9,
    );
    source.release({});
    await job.settle();
    expect(budgets).toEqual([5]);
    expect(await committedBy(job, sink)).toBe(10);
  });
});
