import { describe, expect, it } from 'vitest';
import { BadRecordError, defineSource, from, sequence } from '../../../src/index.ts';
import { drive } from '../../support/driven-job.ts';
import { committedWatermark, feedRig, range } from '../../support/live-feed.ts';
import { puppetReaderSource } from '../../support/puppet-reader.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

async function committed(source, options, runOptions) {
  const sink = transactionalSink();
  await drive(from(source, options).to(sink), runOptions).done;
  return sink.committed.toSorted((a, b) => a - b);
}

describe('endWhen', () => {
  it.each([1, 2])('ends a range of a sequence before the record, on %i readers', async (parallelism) => {
    const options = { endWhen: (n) => n === 3 || n === 6 };
    expect(await committed(sequence(1, 15, { splits: 3 }), options, { parallelism })).toEqual([
      1,
      2,
      ...range(5, 1, 11),
    ]);
  });

  it.each([false, true])('ends generators, and then the job, where endless is %s', async (endless) => {
    const closed = [];
    const source = defineSource({
      endless,
      discover: () => [0, 100].map((next) => ({ id: `${next}`, next })),
      *read({ id, next }) {
        try {
          for (; ; next += 2) yield { records: [next, next + 1], resume: { id, next: next + 2 } };
        } finally {
          closed.push(id);
        }
      },
    });
    expect(await committed(source, { endWhen: (n) => n % 100 === 3 })).toEqual([0, 1, 2, 100, 101, 102]);
    expect(closed.sort()).toEqual(['0', '100']);
  });

  it.each([true, false])('removes a live split for good, where a checkpoint before a restart is %s', async (stored) => {
    const { begin, feed, sink } = feedRig({ a: 0, b: 0 }, { endWhen: ({ time }) => time === 9, watermarks: {} });
    const first = await begin();
    await first.push('a', 1, 9, 2, 3);
    await first.push('b', 50);
    expect(feed.changes).toEqual(['added a,b', 'removed a']);
    if (stored) expect(await committedWatermark(first)).toBe(49);
    first.kill();
    const second = await begin();
    await second.push('a', 4);
    await second.push('b', 51, 9, 52);
    await second.done;
    expect(sink.committed.map(({ time }) => time)).toEqual([1, 50, 51]);
  });

  it('drops all that the split emits later in the same poll, and nothing of another', async () => {
    const [source, sink] = [puppetReaderSource({ a: 0, b: 0 }, { removeSplits() {} }), transactionalSink()];
    const job = drive(from(source, { endWhen: (n) => n === 2 }).to(sink));
    await job.settle();
    source.poll((output) => {
      const [a, b] = ['a', 'b'].map((id) => output.createOutputForSplit(id));
      a.collectBatch([1, 2]);
      b.collect(10);
      a.collect(3);
      a.reject({ reason: 'past the end' });
    });
    await job.settle();
    await job.stop();
    expect(sink.committed).toEqual([1, 10]);
  });

  it('sets aside a record for which it throws a BadRecordError', async () => {
    const badRecords = transactionalSink();
    function endWhen(n) {
      if (n % 2 === 0) throw new BadRecordError('even');
      return n === 5;
    }
    expect(await committed(sequence(1, 9), { endWhen, badRecords })).toEqual([1, 3]);
    expect(badRecords.committed.map(({ raw }) => raw)).toEqual([2, 4]);
  });

  it.each([
    ['a reader that cannot remove splits', {}, () => true, /endWhen.*no removeSplits/],
    ['a reader that uses its main output', { removeSplits() {} }, () => true, /endWhen.*createOutputForSplit/],
    ['an async function', { removeSplits() {} }, async () => false, /endWhen.*async/],
  ])('refuses %s', async (_, methods, endWhen, message) => {
    const source = puppetReaderSource({ a: 0 }, methods);
    source.poll((output) => output.collect(1));
    await expect(committed(source, { endWhen })).rejects.toThrow(message);
  });
});
