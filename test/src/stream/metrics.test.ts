import { hostname } from 'node:os';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { defineSource, from, sequence } from '../../../src/index.ts';
import { drive, rig } from '../../support/driven-job.ts';
import { feedRig, range, readersOf } from '../../support/live-feed.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

afterEach(() => vi.useRealTimers());

describe('status()', () => {
  it('has every field', async () => {
    vi.setSystemTime(10_000);
    const { begin, sink } = feedRig({ a: 0, b: 1 }, { watermarks: {}, badRecords: 'skip' });
    const job = await begin();
    await job.push('a', 4000, NaN, 3000);
    await job.push('b', 9000);
    const [commit, checkpoint] = [sink.hold('commit'), job.checkpoint()];
    await job.advance(70);
    commit.open();
    await checkpoint;
    await job.push('b', 9500);
    await job.advance(200);
    vi.setSystemTime(12_000);
    const reader = (subtaskId, id, at, watermark) => {
      const splits = [{ id, position: { id, at }, watermark, idle: false, paused: false }];
      return { subtaskId, host: hostname(), state: 'waiting-for-input', restarts: 0, watermark, splits };
    };
    expect(job.status()).toEqual({
      state: 'running',
      read: 5,
      written: 4,
      badRecords: 1,
      lateRecords: 1,
      committed: { read: 4, written: 3, badRecords: 1 },
      checkpoints: 1,
      restarts: 0,
      lastCheckpoint: { id: job.checkpoints[0], durationMs: 70, bytes: expect.toSatisfy((bytes) => bytes > 100) },
      shareDone: undefined,
      watermark: 3999,
      sources: [
        {
          name: 'source',
          recordsIn: 5,
          lateRecords: 1,
          bytesIn: undefined,
          errors: 1,
          pendingRecords: undefined,
          unassignedSplits: 0,
          idleMs: 2000,
          eventTimeLagMs: 7000,
          watermarkLagMs: 8001,
          metrics: {},
          readers: [reader(0, 'a', 3, 3999), reader(1, 'b', 2, 9499)],
        },
      ],
    });
  });

  it("takes back what a failed reader had not committed, and has a raw reader's position from its barrier", async () => {
    const { source, settled } = rig({ a: 9, b: 1, c: 1 }, { held: true });
    const job = await settled({ restart: { delay: '1s' } });
    source.release({ a: 2 });
    await job.settle();
    await job.checkpoint();
    source.release({ a: 5 });
    expect(await readersOf(job)).toMatchObject([{ splits: [{ position: { at: 2 } }] }]);
    expect(job.status()).toMatchObject({ read: 5, sources: [{ unassignedSplits: 2 }] });
    source.reader(0).crash();
    expect(await readersOf(job)).toMatchObject([{ state: 'restarting', restarts: 1 }]);
    expect(job.status()).toMatchObject({ read: 2, restarts: 1, sources: [{ recordsIn: 2, errors: 1 }] });
  });

  it.each([
    ['ended', (job) => job.done, {}],
    ['stopped', (job) => job.stop(), { rateLimit: { perCheckpoint: 1 } }],
  ])('shows readers as %s once the job has', async (state, end, options) => {
    const job = drive(from(sequence(1, 9), options).to(transactionalSink()), { parallelism: 2 });
    await job.settle();
    await end(job);
    expect(job.status().sources[0].readers).toMatchObject([{ state }, { state }]);
  });
});

describe("a connector's metrics", () => {
  async function begun() {
    const { source, settled } = rig({ a: 1, b: 1 }, { held: true });
    const job = await settled({ parallelism: 2 });
    const all = [source.reader(0), source.reader(1), source.enumerator()].map(({ context }) => context.metrics);
    return { source, job, all, measured: async () => (await job.advance(200), job.status().sources[0]) };
  }

  it('are summed over readers and the enumerator, and three names have their own fields', async () => {
    const { all, measured } = await begun();
    for (const metrics of all) {
      for (const name of ['bytesIn', 'errors', 'retries', 'retries']) metrics.counter(name).add(2);
      metrics.gauge('pendingRecords', () => 5);
    }
    expect(await measured()).toMatchObject({ bytesIn: 6, errors: 6, pendingRecords: 15, metrics: { retries: 12 } });
  });

  it('keep what a reader counted just before it failed', async () => {
    const { source, job, all, measured } = await begun();
    all[0].counter('retries').add(1);
    source.reader(0).crash();
    await job.settle();
    source.reader(0).context.metrics.counter('retries').add(1);
    expect((await measured()).metrics).toEqual({ retries: 2 });
  });

  it('follow a counter of a reader that has nothing to read', async () => {
    const { job, all, measured } = await begun();
    const retries = all[0].counter('retries');
    await job.advance(1000);
    retries.add(3);
    expect((await measured()).metrics).toEqual({ retries: 3 });
  });

  it.each([
    ['throws', () => JSON.parse('{')],
    ['is async', () => Promise.resolve(1)],
  ])('drop a gauge that %s, with one warning', async (_, read) => {
    const { job, all } = await begun();
    all[0].gauge('lag', read);
    await job.advance(1000);
    expect([job.warnings, job.restarts]).toEqual([[expect.stringContaining("'lag'")], []]);
  });

  it('stop at 200 names', async () => {
    const { job, all, measured } = await begun();
    for (const n of range(205)) all[0].counter(`n${n}`).add(1);
    expect(Object.keys((await measured()).metrics)).toHaveLength(200);
    expect(job.warnings).toEqual([expect.stringContaining("'n200'")]);
  });

  it('are open to the read function of defineSource', async () => {
    const source = defineSource({
      discover: () => [{ id: 'a' }],
      read: (resume, { metrics }) => (metrics.counter('bytesIn').add(42), [{ records: [1], resume }]),
    });
    const job = drive(from(source).to(transactionalSink()));
    await job.done;
    expect(job.status()).toMatchObject({ shareDone: 1, sources: [{ bytesIn: 42 }] });
  });
});
