import { describe, expect, it } from 'vitest';
import { committedWatermark, END, feedRig, range, readersOf } from '../../support/live-feed.ts';

const watermarks = { idleAfter: '1s' };
const idleIn = async (job) =>
  (await readersOf(job)).flatMap(({ splits }) => splits.filter(({ idle }) => idle).map(({ id }) => id));

describe.each([
  ['one reader', { a: 0, b: 0 }],
  ['two readers', { a: 0, b: 1 }],
])('with two splits on %s', (_, owners) => {
  it.each(['ab', 'ba'])('the watermark is the same when they go idle in the order %s', async (order) => {
    const job = await feedRig(owners, { watermarks }).begin();
    for (const id of order) {
      await job.push(id, { a: 100, b: 50 }[id]);
      await job.advance(600);
      await job.checkpoint();
    }
    await job.advance(2000);
    expect(await committedWatermark(job)).toBe(99);
  });

  it('an idle split that resumes with an old timestamp is active again, and nothing goes back', async () => {
    const { begin, store } = feedRig(owners, { watermarks });
    const job = await begin();
    await job.push('a', 100);
    await job.advance(1400);
    expect(await committedWatermark(job)).toBe(99);
    await job.push('b', 10);
    await job.push('a', 500);
    expect(await committedWatermark(job)).toBe(99);
    expect([store.latest.watermark, job.status().lateRecords]).toEqual([99, 1]);
  });

  it('the watermark does not jump to the end of time when one has finished and the other is idle', async () => {
    const job = await feedRig(owners, { watermarks }).begin();
    await job.push('a', 100, END);
    await job.advance(2000);
    expect(await committedWatermark(job)).toBe(99);
  });
});

describe('a silent split', () => {
  it('is idle after idleAfter, and not before', async () => {
    const job = await feedRig({ a: 0 }, { watermarks }).begin();
    await job.advance(700);
    expect(await idleIn(job)).toEqual([]);
    await job.advance(500);
    expect(await idleIn(job)).toEqual(['a']);
  });

  it('is not idle under backpressure', async () => {
    const { begin, sink } = feedRig({ a: 0, b: 0 }, { watermarks });
    const [job, write] = [await begin(), sink.hold('write')];
    await job.push('a', ...range(3000));
    await job.advance(5000);
    expect(await readersOf(job)).toMatchObject([{ state: 'backpressured' }]);
    write.open();
    await job.advance(300);
    expect(await idleIn(job)).toEqual([]);
  });

  it('is not idle during a checkpoint', async () => {
    const { begin, sink } = feedRig({ a: 0 }, { watermarks });
    const [job, prepare] = [await begin(), sink.hold('prepare')];
    void job.checkpoint();
    await job.advance(5000);
    expect(await readersOf(job)).toMatchObject([{ state: 'checkpointing' }]);
    prepare.open();
    await job.advance(300);
    expect(await idleIn(job)).toEqual([]);
  });

  it('is not idle under a rate limit', async () => {
    const job = await feedRig({ a: 0, b: 0 }, { watermarks, rateLimit: { perSecond: 0.1 } }).begin();
    await job.push('a', 1, 2, 3);
    await job.advance(5000);
    expect(await readersOf(job)).toMatchObject([{ state: 'throttled' }]);
    expect(await idleIn(job)).toEqual([]);
  });

  it('is not idle while it waits for its turn', async () => {
    const job = await feedRig({ a: 0, b: 0 }, { watermarks }, { model: 'sequential' }).begin();
    await job.advance(5000);
    expect(await idleIn(job)).toEqual(['a']);
  });

  it.each([0, 1])('on reader %i is not idle while it is paused, and is still resumed', async (b) => {
    const { begin, timesOf } = feedRig({ a: 0, b }, { watermarks: { ...watermarks, align: { maxDrift: 10 } } });
    const job = await begin();
    await job.push('b', 1000);
    for (const time of range(10)) {
      await job.push('a', time);
      await job.advance(400);
    }
    await job.push('b', 1001);
    expect([await idleIn(job), timesOf('b')]).toEqual([[], [1000]]);
    await job.advance(1500);
    expect(timesOf('b')).toEqual([1000, 1001]);
  });
});
