import { expect, it } from 'vitest';
import { from, merge, sequence } from '../../../src/index.ts';
import { drive } from '../../support/driven-job.ts';
import { END, liveFeed } from '../../support/live-feed.ts';
import { scriptedStore } from '../../support/scripted-store.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

it('covers bounded and unbounded sources with one checkpoint, and ends when all have', async () => {
  const [feed, sink, state] = [liveFeed({ a: 0 }), transactionalSink(), scriptedStore()];
  const live = from(feed, { name: 'live' }).map(({ time }) => time);
  const job = merge(from(sequence(1, 2), { name: 'few' }), live)
    .map((n) => -n)
    .to(sink);
  const first = drive(job, { state, parallelism: 2 });
  feed.push('a', 3);
  await first.settle();
  await first.checkpoint();
  expect(sink.committed.toSorted()).toEqual([-1, -2, -3]);
  expect(first.status()).toMatchObject({ state: 'running', sources: [{ readers: [{}, {}] }, { readers: [{}, {}] }] });
  first.kill();
  feed.push('a', 4, END);
  expect(await drive(job, { state }).done).toMatchObject({ status: 'finished', written: 1 });
  expect(sink.committed.toSorted()).toEqual([-1, -2, -3, -4]);
});

it('takes a source that is added between runs, and refuses a state with one that is gone', async () => {
  const [sink, state] = [transactionalSink(), scriptedStore()];
  const [old, added] = [from(sequence(1, 2), { name: 'old' }), from(sequence(3, 4), { name: 'added' })];
  await drive(merge(old).to(sink), { state }).done;
  await drive(merge(added, old).to(sink), { state }).done;
  expect(sink.committed).toEqual([1, 2, 3, 4]);
  await expect(drive(merge(added).to(sink), { state }).done).rejects.toThrow("'old'");
});
