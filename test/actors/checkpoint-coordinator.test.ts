import { describe, expect, it } from 'vitest';
import { FatalError } from '../../src/index.ts';
import { rig } from '../support/driven-job.ts';
import { never } from '../support/gate.ts';
import { callsOf, expectExactlyOnce } from '../support/scripted-source.ts';

async function halfRead(options = {}) {
  const parts = rig({ a: 2, b: 2 }, { held: true });
  parts.source.release({ a: 1, b: 1 });
  return { ...parts, job: await parts.settled({ parallelism: 2, ...options }) };
}

async function finish({ source, sink }, job) {
  source.release();
  const summary = await job.done;
  expectExactlyOnce(sink, source);
  expect(sink.staged.size).toBe(0);
  return summary;
}

describe('a sink', () => {
  it('is opened, cleaned, written, prepared, committed, cleaned and closed, in that order', async () => {
    const { sink, begin } = rig({ a: 1 });
    await begin().done;
    expect(sink.calls.join(' ')).toBe('open cleanUp createWriter write prepare commit closeWriter cleanUp close');
    expect(sink.commits).toEqual([{ parts: ['part 0'], checkpointId: 1, watermark: Infinity }]);
  });

  it('commits only after the store has answered, and also when nothing was prepared', async () => {
    const { sink, store, job } = await halfRead();
    const write = store.hold('written');
    const checkpoint = job.checkpoint();
    await write.reached;
    await job.settle();
    expect(sink.commits).toEqual([]);
    write.open();
    await checkpoint;
    await job.checkpoint();
    expect(sink.commits.map(({ parts }) => parts.length)).toEqual([2, 0]);
    await job.stop();
  });

  it('is told that only earlier epochs and failed attempts are dead', async () => {
    const { source, sink, job: first, settled } = await halfRead();
    await first.stop();
    const job = await settled({ parallelism: 2 });
    source.reader(1).crash();
    await job.settle();
    let verdicts;
    sink.next('cleanUp', ({ isDead }) => {
      const writers = ['1 0 4', '2 1 0', '2 1 1', '2 0 0', '3 1 0'].map((writer) => writer.split(' ').map(Number));
      verdicts = writers.map(([epoch, subtaskId, attempt]) =>
        isDead({ epoch, sourceName: 'source', subtaskId, attempt }),
      );
    });
    await job.checkpoint();
    await job.settle();
    expect(verdicts).toEqual([true, true, false, false, false]);
    await job.stop();
  });

  it('keeps its job id through a restart, under a higher epoch', async () => {
    const { sink, begin } = rig({ a: 1 });
    const seen = [];
    sink.next('open', ({ jobId, epoch }) => void seen.push({ jobId, epoch }), 2);
    sink.fail('commit');
    await begin().done;
    expect(seen).toEqual([1, 2].map((epoch) => ({ jobId: seen[0].jobId, epoch })));
  });

  it.each([
    ['open', 'job'],
    ['createWriter', 'reader'],
    ['write', 'reader'],
    ['prepare', 'reader'],
    ['commit', 'job'],
    ['partCommitted', 'job'],
  ])('that throws at "%s" restarts the %s, and gets each record once', async (point, scope) => {
    const parts = rig({ a: 2, b: 2 });
    parts.sink.fail(point);
    const job = parts.begin({ parallelism: 2 });
    expect(await finish(parts, job)).toMatchObject({ status: 'finished', read: 4, written: 4 });
    expect(job.scopes()).toEqual([scope]);
  });

  it('whose write fails late fails the checkpoint that waited for it', async () => {
    const parts = rig({ a: 2 }, { held: true });
    const write = parts.sink.hold('write');
    parts.source.release({ a: 1 });
    const job = await parts.settled({ restart: { delay: '1s' } });
    const checkpoint = job.checkpoint();
    await job.settle();
    write.fail(new Error('disk full'));
    expect([await checkpoint, parts.sink.committed]).toEqual([{ id: 2 }, []]);
    await job.advance(1000);
    await finish(parts, job);
  });

  it.each(['cleanUp', 'closeWriter', 'close'])('that throws at "%s" earns only a warning', async (point) => {
    const parts = rig({ a: 1 });
    parts.sink.fail(point);
    const job = parts.begin();
    expect(await finish(parts, job)).toMatchObject({ restarts: 0 });
    expect(job.warnings).toEqual([expect.stringContaining(`${point} failed`)]);
  });

  it('whose commit hangs has it repeated after the timeout', async () => {
    const parts = rig({ a: 1 });
    parts.sink.next('commit', never);
    const job = parts.begin();
    await job.advance(600_000);
    await finish(parts, job);
    expect(job.restarts).toMatchObject([{ scope: 'job', error: { message: expect.stringContaining('commit') } }]);
  });
});

describe('a process that dies', () => {
  it.each([
    ['sink', 'prepare'],
    ['store', 'write'],
    ['store', 'written'],
    ['sink', 'commit'],
    ['sink', 'partCommitted'],
  ])('in the %s at "%s" leaves each record to be committed once', async (part, point) => {
    const parts = await halfRead();
    const held = parts[part].hold(point);
    void parts.job.checkpoint();
    await held.reached;
    parts.job.kill();
    await finish(parts, parts.begin({ parallelism: 3 }));
  });

  it('has its commit repeated with the same id and list, and fails if what was prepared is gone', async () => {
    const { sink, job, begin } = await halfRead();
    const commit = sink.hold('commit');
    void job.checkpoint();
    await commit.reached;
    job.kill();
    sink.staged.clear();
    expect(await begin().failure).toMatchObject({ message: 'part 0 is gone' });
    expect(sink.commits).toEqual([sink.commits[0], sink.commits[0]]);
  });
});

describe('a superseded owner', () => {
  it('stores, commits and cleans up nothing', async () => {
    const parts = await halfRead();
    const successor = await parts.settled({ parallelism: 2 });
    parts.sink.calls.length = 0;
    await expect(parts.job.checkpoint()).rejects.toMatchObject({ code: 'SUPERSEDED' });
    expect(parts.sink.calls.filter((call) => call === 'commit' || call === 'cleanUp')).toEqual([]);
    await finish(parts, successor);
  });

  it('does no harm when it wakes up inside its commit', async () => {
    const parts = await halfRead();
    const commit = parts.sink.hold('commit');
    const stopped = parts.job.stop();
    await commit.reached;
    const successor = await parts.settled();
    commit.open();
    await expect(stopped).rejects.toMatchObject({ code: 'SUPERSEDED' });
    await finish(parts, successor);
  });
});

describe('a store whose write fails', () => {
  // A job that is left idle writes its layout, a checkpoint, that its commit is done, and then the last two again.
  const WRITES = ['the layout', 'a checkpoint', 'an idle commit', 'the last checkpoint', 'the last commit'];
  const cases = WRITES.flatMap((what, index) => ['write', 'written'].map((point) => ({ what, index, point })));

  async function runFailing({ index, point }, times, error) {
    const parts = rig({ a: 2 }, { held: true });
    parts.store.next(point, () => undefined, index);
    parts.store.fail(point, error, times);
    parts.source.release({ a: 1 });
    const job = parts.begin({ checkpointInterval: '1s' });
    await job.advance(5500);
    parts.source.release();
    await job.advance(5000);
    return { parts, job };
  }

  it.each(cases)('at "$point" of $what gets the same write again', async (where) => {
    const { parts, job } = await runFailing(where, 2);
    expect(await finish(parts, job)).toMatchObject({ restarts: 0, read: 2 });
    const [first, ...repeats] = parts.store.writes.slice(where.index, where.index + 3);
    expect(repeats).toEqual([first, first]);
  });

  it.each(cases)('again and again at "$point" of $what restarts the job', async (where) => {
    const { parts, job } = await runFailing(where, 6);
    expect(await finish(parts, job)).toMatchObject({ restarts: 1, read: 2 });
  });

  it.each(cases)('fatally at "$point" of $what ends the job, which resumes later', async (where) => {
    const error = new FatalError('no room');
    const { parts, job } = await runFailing(where, 1, error);
    expect(await job.failure).toBe(error);
    await finish(parts, parts.begin());
  });

  it('but lands later doubles nothing and cleans nothing away', async () => {
    const parts = await halfRead();
    let land;
    parts.store.next('write', (given) => ((land = given), Promise.reject(new Error('unknown'))));
    const checkpoint = parts.job.checkpoint();
    await parts.job.settle();
    parts.source.reader(0).crash();
    await parts.job.settle();
    await land();
    await parts.job.advance(1000);
    await checkpoint;
    await finish(parts, parts.job);
  });
});

describe('a checkpoint that times out', () => {
  it('has what was prepared, early or late, committed with the next', async () => {
    const parts = await halfRead({ checkpointTimeout: '1s' });
    const prepare = parts.sink.hold('prepare');
    const checkpoint = parts.job.checkpoint();
    await parts.job.advance(2000);
    prepare.open();
    expect(await checkpoint).toEqual({ id: 3 });
    expect(parts.sink.committed.toSorted()).toEqual(['a0', 'b0']);
    expect(parts.job.warnings).toEqual([1, 2].map((id) => expect.stringContaining(`Checkpoint ${id} timed out`)));
    await finish(parts, parts.job);
  });

  it.each(['write', 'prepare'])(
    'still reports a split that finished before it, with the sink held at "%s"',
    async (point) => {
      const parts = rig({ a: 1, b: 1 }, { held: true });
      const held = parts.sink.hold(point);
      parts.source.release({ a: 1 });
      const job = await parts.settled({ checkpointTimeout: '1s' });
      const checkpoint = job.checkpoint();
      await job.advance(1000);
      held.open();
      await checkpoint;
      expect(callsOf(parts.source.enumerator(), 'notifySplitsFinished')).toEqual([[[{ id: 'a', at: 0 }]]]);
      await finish(parts, job);
    },
  );

  it('restarts the job when it is the third in a row', async () => {
    const parts = await halfRead({ checkpointTimeout: '1m' });
    parts.sink.next('prepare', never);
    const checkpoint = parts.job.checkpoint();
    await parts.job.advance(179_999);
    expect(parts.job.restarts).toEqual([]);
    await parts.job.advance(1);
    await checkpoint;
    expect(parts.job.restarts).toMatchObject([{ scope: 'job', error: { code: 'CHECKPOINT_TIMEOUT' } }]);
    await finish(parts, parts.job);
  });
});

describe('an idle job', () => {
  it('records its last commit, then stores nothing, and has no commit repeated after a crash', async () => {
    const parts = await halfRead({ checkpointInterval: '1s' });
    await parts.job.advance(1000);
    expect(parts.store.latest).toMatchObject({ id: 1, committed: false });
    await parts.job.advance(20_000);
    expect(parts.store.latest).toMatchObject({ id: 1, committed: true });
    expect([parts.store.writes.length, parts.job.checkpoints]).toEqual([3, [1]]);
    parts.job.kill();
    const job = await parts.settled();
    expect(parts.sink.commits).toHaveLength(1);
    await finish(parts, job);
  });
});
