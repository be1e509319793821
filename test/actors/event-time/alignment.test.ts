import { describe, expect, it } from 'vitest';
import { from, merge, sequence } from '../../../src/index.ts';
import { drive } from '../../support/driven-job.ts';
import { END, feedRig, liveFeed, range, readersOf } from '../../support/live-feed.ts';
import { puppetReaderSource } from '../../support/puppet-reader.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

const watermarks = { align: { maxDrift: 100 } };
const TIMES = range(100, 10);
/** Two fetches in the queue, one being emitted and one under way, each of one step of 10. */
const FETCHED_AHEAD = 50;

function expectPausedNear(times, limit) {
  expect(times.at(-1)).toBeGreaterThan(limit);
  expect(times.at(-1)).toBeLessThanOrEqual(limit + FETCHED_AHEAD);
}

describe.each([
  ['multiplexed', 0],
  ['per-split', 0],
  [{ pool: 2 }, 0],
  ['multiplexed', 1],
  ['per-split', 1],
  [{ pool: 2 }, 1],
  ['sequential', 1],
])('in the model %j, with the second split on reader %i', (model, b) => {
  it('a split that runs ahead is paused within a bounded drift, and follows the slow one', async () => {
    const { begin, timesOf } = feedRig({ a: 0, b }, { watermarks }, { model });
    const job = await begin();
    await job.push('a', 0);
    await job.push('b', ...TIMES, END);
    const readers = await readersOf(job);
    expectPausedNear(timesOf('b'), 100);
    expect(readers.flatMap(({ splits }) => splits.map(({ paused }) => paused))).toEqual([false, true]);
    expect(readers[b].state).toBe(b === 1 ? 'waiting-for-alignment' : 'waiting-for-input');
    await job.checkpoint();
    await job.push('a', 500);
    expectPausedNear(timesOf('b'), 600);
    await job.push('a', END);
    expect(await job.done).toMatchObject({ written: TIMES.length + 2 });
  });

  it('a backlog of days is read under a drift of seconds without waiting for a timer', async () => {
    const { feed, begin } = feedRig({ a: 0, b }, { watermarks: { align: { maxDrift: '2s' } } }, { model });
    for (const id of 'ab') feed.push(id, ...range(72, 3_600_000, id === 'a' ? 0 : 60_000), END);
    const job = await begin();
    await job.settle();
    expect(job.status()).toMatchObject({ written: 144, lateRecords: 0 });
  });
});

describe('an alignment group does not stall on a reader that', () => {
  async function begun(extra = {}, runOptions = {}) {
    const rig = feedRig({ a: 0, b: 1 }, { watermarks: { ...watermarks, ...extra } });
    return { ...rig, job: await rig.begin(runOptions) };
  }

  it('has no watermark yet', async () => {
    const { job, timesOf } = await begun();
    await job.push('b', ...TIMES);
    expect(timesOf('b').length).toBeLessThan(10);
    await job.advance(700);
    expect(timesOf('b')).toEqual(TIMES);
  });

  it('is idle', async () => {
    const { job, timesOf } = await begun({ idleAfter: '2s' });
    await job.push('a', 0);
    await job.push('b', ...TIMES);
    await job.advance(1500);
    expectPausedNear(timesOf('b'), 100);
    await job.advance(1000);
    expect(timesOf('b')).toEqual(TIMES);
  });

  it('is restarting', async () => {
    const { job, sink, timesOf } = await begun({}, { restart: { delay: '1h' } });
    await job.push('a', 0);
    await job.push('b', ...TIMES);
    sink.fail('write');
    await job.push('a', 1);
    expect(job.scopes()).toEqual(['reader']);
    expect(timesOf('b')).toEqual(TIMES);
  });

  it('waits for splits that are not assigned', async () => {
    const options = { watermarks: { timestamp: (n) => n, align: { maxDrift: 0 } } };
    const stream = from(sequence(1, 9000, { splits: 7 }), options);
    const job = drive(stream.to(transactionalSink()), { mode: 'streaming', parallelism: 3 });
    await job.settle();
    expect(job.status()).toMatchObject({ state: 'finished', written: 9000, lateRecords: 0 });
  });
});

describe('sources', () => {
  async function fastTimesUnder(slowGroup, fastGroup) {
    const [slow, fast, times] = [liveFeed({ a: 0 }), liveFeed({ b: 0 }), []];
    const streamOf = (feed, name, group) =>
      from(feed, { name, watermarks: { timestamp: ({ time }) => time, align: { maxDrift: 100, group } } });
    const noted = streamOf(fast, 'fast', fastGroup).map(({ time }) => times.push(time));
    const job = drive(merge(streamOf(slow, 'slow', slowGroup), noted).to(transactionalSink()));
    slow.push('a', 0);
    fast.push('b', ...TIMES);
    await job.advance(1000);
    return { job, slow, times };
  }

  it('of one group are aligned, until the slow one ends', async () => {
    const { job, slow, times } = await fastTimesUnder('g', 'g');
    expectPausedNear(times, 100);
    slow.push('a', 300);
    await job.settle();
    expectPausedNear(times, 400);
    slow.push('a', END);
    await job.settle();
    expect(times).toEqual(TIMES);
  });

  it.each([
    ['g', 'h'],
    [undefined, undefined],
  ])('of the groups %s and %s are not', async (...groups) => {
    expect((await fastTimesUnder(...groups)).times).toEqual(TIMES);
  });
});

describe('alignment is refused at the start for', () => {
  it.each([
    ['a raw reader that cannot pause', () => puppetReaderSource({ a: 0 })],
    ['a multiplexed split reader that cannot', () => liveFeed({ a: 0 }, { canPause: false })],
    ['one that a manager places', () => liveFeed({ a: 0 }, { canPause: false, placeSplit: () => 'only' })],
    ['a pool of them', () => liveFeed({ a: 0 }, { canPause: false, model: { pool: 2 } })],
  ])('%s', async (_, source) => {
    const job = drive(from(source(), { name: 'orders', watermarks }).to(transactionalSink()));
    expect(await job.failure).toMatchObject({
      code: 'INVALID_OPTION',
      message: expect.stringMatching(/watermarks\.align.*'orders'.*pauseOrResumeSplits/),
    });
  });
});

it('pauses a lone split of a split reader without its help', async () => {
  const { begin, timesOf } = feedRig({ a: 0, b: 0 }, { watermarks }, { model: 'per-split', canPause: false });
  const job = await begin();
  await job.push('a', 0);
  await job.push('b', ...TIMES);
  expectPausedNear(timesOf('b'), 100);
});
