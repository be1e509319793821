import { describe, expect, it } from 'vitest';
import { BadRecordError, from, run, sequence } from '../../../src/index.ts';
import { drive, rig } from '../../support/driven-job.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

function refuseTwo(n) {
  if (n === 2) throw new BadRecordError('two is bad.');
  return n;
}

describe.each([
  ['map', (stream) => stream.map(refuseTwo)],
  ['filter', (stream) => stream.filter(refuseTwo)],
  ['mapAsync', (stream) => stream.mapAsync(async (n) => refuseTwo(n))],
  [
    'a flatMap that has already yielded',
    (stream) =>
      stream.flatMap(function* (n) {
        yield n;
        refuseTwo(n);
      }),
  ],
])('a BadRecordError in %s', (_, transform) => {
  const runWith = (badRecords, sink) => run(transform(from(sequence(1, 3), { badRecords })).to(sink));

  it('ends the job by default, naming the split and the way out', async () => {
    const sink = transactionalSink();
    const message = expect.stringMatching(/'1\.\.3': two is bad\. .*badRecords/);
    await expect(runWith(undefined, sink)).rejects.toMatchObject({ code: 'BAD_RECORD', message });
    expect(sink.committed).toEqual([]);
  });

  it("is only counted under 'skip'", async () => {
    const sink = transactionalSink();
    expect(await runWith('skip', sink)).toMatchObject({ read: 3, written: 2, badRecords: 1, restarts: 0 });
    expect(sink.committed).toEqual([1, 3]);
  });

  it('reaches a sink for bad records exactly once, through failures', async () => {
    const [bad, sink] = [transactionalSink(), transactionalSink()];
    sink.fail('prepare');
    bad.fail('commit');
    const summary = await drive(transform(from(sequence(1, 3), { badRecords: bad })).to(sink)).done;
    expect(summary).toMatchObject({ badRecords: 1, restarts: 2 });
    expect([bad.committed, sink.committed]).toEqual([[{ splitId: '1..3', raw: 2, reason: 'two is bad.' }], [1, 3]]);
  });
});

describe('input that a reader rejects', () => {
  function rejecting(position) {
    const parts = rig({ a: 1 });
    const rejection = { position, raw: '{', reason: 'not JSON' };
    parts.source.next('reader.pollNext', (output) => output.createOutputForSplit('a').reject(rejection));
    return parts;
  }

  it.each([
    ['may.csv, line 8', /^may\.csv, line 8: not JSON/],
    [17, /^Split 'a', position 17: not JSON/],
  ])('ends the job with its place, %s', async (position, message) => {
    expect((await rejecting(position).begin().failure).message).toMatch(message);
  });

  it('is not forgotten if its sink is taken away before the commit', async () => {
    const { source, sink, store, begin } = rejecting(17);
    const badRecords = transactionalSink();
    const commit = badRecords.hold('commit');
    const withBadSink = () => drive(from(source, { badRecords }).to(sink), { state: store });
    const first = withBadSink();
    await commit.reached;
    first.kill();
    expect(await begin().failure).toMatchObject({ code: 'STATE_MISMATCH' });
    await withBadSink().done;
    expect(badRecords.committed).toEqual([{ splitId: 'a', position: 17, raw: '{', reason: 'not JSON' }]);
  });
});
