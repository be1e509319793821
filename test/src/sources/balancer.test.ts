import { describe, expect, it } from 'vitest';
import { defineSource, from, memoryStore } from '../../../src/index.ts';
import { Balancer } from '../../../src/sources/balancer.ts';
import { checkSource } from '../../../src/testing/index.ts';
import { Random } from '../../../src/testing/simulation/random.ts';
import { drive } from '../../support/driven-job.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);

/** Runs a balancer over splits that start in turns, a second for each checkpoint. `msFor` is a record's cost. */
function balance({ readers, splits, checkpoints, loadOf, msFor = () => 0 }) {
  const balancer = new Balancer();
  const owners = range(splits).map((split) => split % readers);
  const heldBy = (reader) => range(splits).filter((split) => owners[split] === reader);
  const moves = [];
  for (const checkpoint of range(checkpoints)) {
    const loads = range(readers).map((reader) => {
      const wantedMs = heldBy(reader).reduce((sum, n) => sum + loadOf(n, checkpoint) * msFor(reader, n), 0);
      const pace = Math.min(1, 1000 / wantedMs);
      const records = new Map(heldBy(reader).map((n) => [`${n}`, Math.round(pace * loadOf(n, checkpoint))]));
      return { elapsedMs: 1000, busyMs: Math.min(1000, wantedMs), records };
    });
    for (const [reader, ids] of balancer.review(new Map(loads.entries()))) {
      for (const id of ids) {
        expect(owners[id]).toBe(reader);
        owners[id] = balancer.takeDestinationOf(id);
        moves.push(checkpoint);
      }
    }
  }
  const loads = range(readers).map((reader) => heldBy(reader).reduce((sum, n) => sum + loadOf(n, checkpoints), 0));
  return { moves, loads };
}

describe('the balancer', () => {
  it.each([
    [2, 8, 2],
    [4, 32, 6],
    [2, 200, 50],
  ])('spreads the load of one of %i readers over all, of %i splits moving %i, once', (readers, splits, moved) => {
    const { moves, loads } = balance({ readers, splits, checkpoints: 200, loadOf: (n) => (n % readers ? 0 : 1000) });
    expect(new Set(moves)).toEqual(new Set([1]));
    expect(Math.abs(moves.length - moved)).toBeLessThanOrEqual(moved / 10);
    expect(Math.max(...loads) / Math.min(...loads)).toBeLessThan(1.1);
  });

  it('leaves a split that is too large for any reader, and still evens out the rest', () => {
    const loadOf = (n) => (n === 0 ? 50_000 : n % 3 === 1 ? 1000 : 0);
    expect(balance({ readers: 3, splits: 12, checkpoints: 100, loadOf })).toEqual({
      moves: [1, 1],
      loads: [50_000, 2000, 2000],
    });
  });

  it.each([
    ['is even but noisy', (random) => () => random.between(800, 1200)],
    ['is a trickle', (random) => (n) => (n % 2 ? 0 : random.between(0, 2))],
    ['flips between the readers at every checkpoint', () => (n, at) => (n % 2 === at % 2 ? 1000 : 0)],
    ['has one burst', () => (n, at) => (at === 50 && n % 2 ? 100_000 : 1000)],
  ])('moves nothing for a load that %s', (_, loadWith) => {
    expect(balance({ readers: 2, splits: 8, checkpoints: 1000, loadOf: loadWith(new Random(1)) }).moves).toEqual([]);
  });

  it.each([2, 3, 5])('seldom chases a load that jumps to other splits every %i checkpoints', (period) => {
    const loadOf = (n, at) => (new Random(Math.floor(at / period) * 8 + n).chance(0.3) ? 1000 : 0);
    const { moves } = balance({ readers: 2, splits: 8, checkpoints: 2000, loadOf });
    expect(new Set(moves).size).toBeLessThan(2000 / 40);
  });

  it('follows a load that has changed for good, as soon after a long calm as at the start', () => {
    const loadOf = (n, at) =>
      at < 500 ? (n % 2 ? 0 : 1000) : [0, 1, 2, 3].includes(n) && n !== 5 ? 1000 * (n % 2) + 1000 * (n === 0) : 0;
    const { moves, loads } = balance({ readers: 2, splits: 8, checkpoints: 600, loadOf });
    expect(moves.filter((at) => at > 1).every((at) => at >= 500 && at <= 502)).toBe(true);
    expect(moves.at(-1)).toBeGreaterThan(499);
    expect(loads.sort()).toEqual([1000, 2000]);
  });

  it('relieves a slow reader, though it gives the fewest records, and does not load it again', () => {
    const msFor = (reader) => (reader === 1 ? 0.5 : 0.02);
    const { moves, loads } = balance({ readers: 2, splits: 16, checkpoints: 500, loadOf: () => 500, msFor });
    expect(loads[1] * 0.5).toBeLessThan(1000);
    expect(moves.at(-1)).toBeLessThan(30);
  });

  it('moves nothing between readers that both have more than they can do', () => {
    const msFor = (reader) => 1 + reader;
    expect(balance({ readers: 2, splits: 16, checkpoints: 200, loadOf: () => 500, msFor }).moves).toEqual([]);
  });

  it('shares out a few records that are dear', () => {
    const loadOf = (n) => (n % 2 ? 0 : 3);
    expect(balance({ readers: 2, splits: 8, checkpoints: 50, loadOf, msFor: () => 200 })).toEqual({
      moves: [1, 1],
      loads: [6, 6],
    });
  });

  it('ends near the best that can be had, and then rests, whatever the loads', () => {
    for (const seed of range(200)) {
      const random = new Random(seed);
      const [readers, splits] = [random.between(2, 6), random.between(1, 40)];
      const weights = range(splits).map(() => Math.floor(10_000 * random.fraction() ** 4));
      const { moves, loads } = balance({ readers, splits, checkpoints: 60, loadOf: (n) => weights[n] });
      const best = Math.max(...weights, weights.reduce((a, b) => a + b) / readers);
      expect(Math.max(...loads), `seed ${seed}`).toBeLessThan(1.7 * best + 100);
      expect(
        moves.filter((at) => at > 20),
        `seed ${seed}`,
      ).toEqual([]);
    }
  });
});

describe("assigner: 'balanced'", () => {
  /** Eight endless splits. `feed` gives each of the even ones, which start on one reader, another hundred records. */
  function fed(assigner, lengths = range(8).map(() => 0)) {
    const waiting = new Set();
    const source = defineSource({
      endless: true,
      assigner,
      discover: () => range(8).map((n) => ({ id: `${n}`, next: 0 })),
      async *read({ id, next }, { signal }) {
        while (!signal.aborted) {
          const records = range(lengths[id] - next).map(() => `${id}:${next++}`);
          if (records.length > 0) yield { records, resume: { id, next } };
          else await new Promise((wake) => waiting.add((signal.onabort = wake)));
        }
      },
    });
    async function give(job, records) {
      for (const n of [0, 2, 4, 6]) lengths[n] += records;
      for (const wake of waiting) wake();
      await job.settle();
    }
    async function feed(job, times) {
      while (times-- > 0) {
        await give(job, 100);
        await job.checkpoint();
        await job.settle();
      }
    }
    return { source, give, feed, lengths };
  }
  const busyByReader = (job) =>
    job.status().sources[0].readers.map(({ splits }) => splits.filter(({ id }) => id % 2 === 0).length);
  function expectInOrder({ committed }, lengths) {
    for (const [id, length] of lengths.entries())
      expect(committed.filter((record) => record.startsWith(`${id}:`))).toEqual(range(length).map((n) => `${id}:${n}`));
  }

  it.each([
    ['balanced', [2, 2]],
    ['round-robin', [4, 0]],
  ])('%s leaves the busy splits as %j, with no restart and each in order', async (assigner, spread) => {
    const [{ source, feed, lengths }, sink] = [fed(assigner), transactionalSink()];
    const job = drive(from(source).to(sink), { parallelism: 2 });
    await feed(job, 12);
    expect(busyByReader(job)).toEqual(spread);
    expect(job.restarts).toEqual([]);
    expect(job.checkpoints).toHaveLength(assigner === 'balanced' ? 13 : 12);
    await job.stop();
    expectInOrder(sink, lengths);
  });

  it('may be changed for another while the last checkpoint holds recalled splits', async () => {
    const [first, sink, state] = [fed('balanced'), transactionalSink(), memoryStore()];
    const job = drive(from(first.source).to(sink), { state, parallelism: 2 });
    await first.feed(job, 2);
    expect(job.checkpoints).toHaveLength(3);
    await job.cancel();
    const second = fed('round-robin', first.lengths);
    const resumed = drive(from(second.source).to(sink), { state, parallelism: 3 });
    await second.feed(resumed, 1);
    await resumed.stop();
    expectInOrder(sink, first.lengths);
  });

  it('takes splits from a reader whose writer is slow', async () => {
    const { source, give } = fed('balanced');
    const waits = [];
    const createWriter = ({ subtaskId }) => ({
      write: () => (subtaskId === 0 ? new Promise((resolve) => waits.push(resolve)) : undefined),
      prepare() {},
    });
    const job = drive(from(source).to({ createWriter, commit() {} }), { parallelism: 2, checkpointInterval: 1000 });
    // Too few to move for their number alone.
    for (let second = 0; second < 4; second++) {
      await give(job, 1);
      for (let step = 0; step < 4; step++) {
        await job.advance(250);
        waits.shift()?.();
      }
    }
    await job.advance(1000);
    expect(busyByReader(job)).toEqual([2, 2]);
  });

  it('gives a reader that has run dry the splits that wait at another', async () => {
    const readers = new Map();
    let begin, open;
    const begun = new Promise((resolve) => (begin = resolve));
    const opened = new Promise((resolve) => (open = resolve));
    const source = defineSource({
      assigner: 'balanced',
      discover: () => range(8).map((n) => ({ id: `${n}` })),
      async *read(split) {
        if (split.id === '0') await begun;
        yield { records: [split.id], resume: split };
        if (split.id === '0') await opened;
      },
    });
    const createWriter = ({ subtaskId }) => ({
      write: ({ splitId }) => void readers.set(splitId, subtaskId),
      prepare() {},
    });
    const job = drive(from(source).to({ createWriter, commit() {} }), { parallelism: 2 });
    await job.settle();
    // Only a record shows which of its splits the other reader is at.
    begin();
    await job.settle();
    await job.checkpoint();
    await job.settle();
    expect(readers.get('6')).toBe(1);
    open();
    expect(await job.done).toMatchObject({ written: 8, restarts: 0 });
  });

  const counting = () =>
    defineSource({
      assigner: 'balanced',
      discover: () => [
        { id: 'a', next: 0 },
        { id: 'b', next: 2 },
        { id: 'c', next: 3, after: ['a'] },
      ],
      *read(split) {
        for (let n = split.next; n < 5; n++) yield { records: [split.id + n], resume: { ...split, next: n + 1 } };
      },
    });

  it('ends a bounded job without waiting for the interval', async () => {
    const job = drive(from(counting()).to(transactionalSink()), { parallelism: 4 });
    expect(await job.done).toMatchObject({ status: 'finished', written: 10 });
  });

  it('passes checkSource', () => checkSource(counting));
});
