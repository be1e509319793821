import { describe, expect, it } from 'vitest';
import { BadRecordError, FatalError, memoryStore } from '../../src/index.ts';
import { drive, jobOfSources, rig } from '../support/driven-job.ts';
import { never } from '../support/gate.ts';
import { expectExactlyOnce, scriptedSource } from '../support/scripted-source.ts';

describe('restarts', () => {
  /** Fails the reader, and checks that it is back after just this delay. */
  async function expectBackoff({ source }, job, delayMs) {
    const before = source.readers.length;
    source.reader(0).crash();
    await job.advance(delayMs - 1);
    expect(source.readers).toHaveLength(before);
    await job.advance(1);
    expect(source.readers).toHaveLength(before + 1);
  }

  it.each(['reader', 'job'])('of a %s wait twice as long each time, up to maxDelay', async (failover) => {
    const parts = rig({ a: 2 }, { held: true });
    const job = await parts.settled({ failover, restart: { delay: '1s', maxDelay: '5s' } });
    for (const delayMs of [1000, 2000, 4000, 5000, 5000]) await expectBackoff(parts, job, delayMs);
    parts.source.reader(0).crash();
    expect(await job.failure).toMatchObject({ code: 'RESTART_LIMIT' });
  });

  it.each(['reader', 'job'])('of a %s come sooner by chance', async (failover) => {
    const parts = rig({ a: 2 }, { held: true });
    const job = await parts.settled({ failover, restart: { delay: '1s' } });
    job.environment.random = () => 0.5;
    for (const delayMs of [900, 1800]) await expectBackoff(parts, job, delayMs);
  });

  it.each(['reader', 'job'])('of a %s are counted afresh only when that reader commits progress', async (failover) => {
    const parts = rig({ a: 9 }, { held: true });
    const job = await parts.settled({ failover, restart: { delay: '1s' } });
    await expectBackoff(parts, job, 1000);
    await job.checkpoint();
    parts.source.release({ a: 1 });
    await job.settle();
    await expectBackoff(parts, job, 2000);
    await job.checkpoint();
    await expectBackoff(parts, job, 1000);
    await job.stop();
  });

  it('of the job are counted afresh when records are committed', async () => {
    const { source, sink, settled } = rig({ a: 9 }, { held: true });
    const job = await settled({ restart: { attempts: 1 } });
    for (const count of [1, 2, 3]) {
      source.release({ a: count });
      await job.settle();
      sink.fail('commit');
      await job.checkpoint();
    }
    expect(await job.stop()).toMatchObject({ restarts: 3, written: 3 });
  });

  it('of an enumerator that keeps failing are limited', async () => {
    const { source, begin } = rig({ a: 1 });
    const cause = source.fail('start', new Error('no broker'), 99);
    expect(await begin({ restart: { attempts: 2 } }).failure).toMatchObject({ code: 'RESTART_LIMIT', cause });
    expect(source.enumerators).toHaveLength(3);
  });

  it('do not happen with attempts: 0, and what was thrown need not be an Error', async () => {
    const { source, begin } = rig({ a: 1 });
    source.fail('reader.pollNext', { status: 503 });
    const job = begin({ restart: { attempts: 0 } });
    expect(await job.failure).toMatchObject({ message: expect.stringContaining('503') });
    expect(job.restarts).toEqual([]);
  });

  it('of a reader are called off when the whole job restarts first', async () => {
    const { source, sink, settled } = rig({ a: 1 }, { held: true });
    const job = await settled({ restart: { delay: '1s' } });
    source.reader(0).crash();
    await job.advance(1000);
    source.reader(0).crash();
    await job.settle();
    sink.fail('commit');
    void job.checkpoint();
    await job.advance(10_000);
    expect([job.scopes(), source.readers.length]).toEqual([['reader', 'reader', 'job'], 3]);
    await job.stop();
  });

  const places = ['source reader.pollNext', 'source start', 'sink open', 'sink write', 'sink commit', 'store claim'];
  it.each(places.flatMap((place) => [FatalError, BadRecordError].map((type) => [type.name, place, type])))(
    'do not follow a %s in the %s',
    async (_, place, type) => {
      const parts = rig({ a: 1 });
      const [part, point] = place.split(' ');
      const error = parts[part].fail(point, new type('hopeless'));
      const job = parts.begin();
      expect(await job.failure).toBe(error);
      expect([job.restarts, job.status().state, parts.store.openSessions]).toEqual([[], 'failed', 0]);
    },
  );
});

describe('taking the state', () => {
  it('is tried again if the claim fails or hangs, up to the limit', async () => {
    const { store, begin } = rig({ a: 1 });
    store.fail('claim');
    store.next('claim', never);
    const job = begin();
    await job.advance(600_000);
    expect(await job.done).toMatchObject({ status: 'finished', restarts: 2 });
    const cause = store.fail('claim', new Error('down'), 6);
    expect(await begin().failure).toMatchObject({ code: 'RESTART_LIMIT', cause });
  });

  it('fails with the cause if the store does not open', async () => {
    const { store, begin } = rig({ a: 1 });
    const cause = store.fail('open');
    expect(await begin().failure).toMatchObject({ code: 'FAILED', cause });
  });

  it('is refused while another job has it', async () => {
    const { settled, begin } = rig({ a: 1 }, { held: true });
    const state = memoryStore();
    const first = await settled({ state });
    expect(await begin({ state }).failure).toMatchObject({ code: 'STATE_IN_USE' });
    expect(await first.stop()).toMatchObject({ restarts: 0 });
  });

  it.each([
    ['{"format":1,"id":', 'STATE_DAMAGED'],
    ['{"format":1,"id":3}', 'STATE_DAMAGED'],
    ['null', 'STATE_DAMAGED'],
    ['{"format":2}', 'STATE_TOO_NEW'],
  ])('is refused, with the sink untouched, if the checkpoint is %s', async (text, code) => {
    const { sink, begin } = rig({ a: 1 });
    const state = memoryStore();
    const session = await state.open();
    await session.write((await session.claim()).epoch, { revision: 1, bytes: Buffer.from(text) });
    await session.close();
    expect([(await begin({ state }).failure).code, sink.calls]).toEqual([code, []]);
  });

  it('is refused under another name, which a run without a name does not erase', async () => {
    const { begin } = rig({ a: 1 });
    await begin({ name: 'orders' }).done;
    await begin({ parallelism: 2 }).done;
    const message = expect.stringMatching(/'orders'.*'refunds'/);
    expect(await begin({ name: 'refunds' }).failure).toMatchObject({ code: 'STATE_MISMATCH', message });
  });
});

describe('a job that resumes', () => {
  it.each([
    [1, 3],
    [3, 1],
    [3, 2],
  ])('loses nothing from %i readers to %i, and counts only its own run', async (before, after) => {
    const { source, sink, settled, begin } = rig({ a: 2, b: 2, c: 2, d: 2 }, { held: true });
    source.release({ a: 1, b: 1, c: 1 });
    expect(await (await settled({ parallelism: before })).stop()).toMatchObject({ status: 'stopped', read: before });
    source.release();
    expect(await begin({ parallelism: after }).done).toMatchObject({ status: 'finished', read: 8 - before });
    expectExactlyOnce(sink, source);
  });

  it('tells its enumerator that it is a rerun only if it had finished', async () => {
    const { source, settled, begin } = rig({ a: 1 }, { held: true });
    await (await settled()).stop();
    source.release();
    await begin().done;
    expect(await begin().done).toMatchObject({ status: 'finished', read: 0 });
    expect(source.enumerators.map(({ context }) => context.isRerun)).toEqual([false, false, true]);
  });

  it('takes on a new source, and refuses by name to lose one', async () => {
    const { source: old, sink, store: state } = rig({ a: 2 });
    const added = scriptedSource({ b: 2 });
    await drive(jobOfSources({ old }, sink), { state }).done;
    await drive(jobOfSources({ added, old }, sink), { state }).done;
    expectExactlyOnce(sink, old, added);
    const failure = await drive(jobOfSources({ added }, sink), { state }).failure;
    expect(failure).toMatchObject({ code: 'STATE_MISMATCH', message: expect.stringContaining("'old'") });
  });
});

describe('a job with two sources', () => {
  it('ends only when both have, and restarts only the reader that failed', async () => {
    const { source: quick, sink } = rig({ a: 2 });
    const slow = scriptedSource({ b: 2, c: 2 }, { held: true });
    slow.release({ b: 1 });
    const job = drive(jobOfSources({ quick, slow }, sink), { parallelism: 2 });
    await job.settle();
    await job.checkpoint();
    expect([job.status().state, sink.committed.toSorted()]).toEqual(['running', ['a0', 'a1', 'b0']]);
    slow.reader(0).crash();
    slow.release();
    await job.done;
    expect([quick.readers.length, slow.readers.length]).toEqual([2, 3]);
    expectExactlyOnce(sink, quick, slow);
  });

  it("keeps what one's reader prepared when the other's reader of the same number fails", async () => {
    const { source: healthy, sink } = rig({ a: 2 });
    const failing = scriptedSource({ b: 2 }, { held: true });
    const job = drive(jobOfSources({ healthy, failing }, sink));
    await job.settle();
    sink.next('prepare', () => undefined);
    const second = sink.hold('prepare');
    const checkpoint = job.checkpoint();
    await job.settle();
    second.fail(new Error('disk full'));
    expect([await checkpoint, sink.committed]).toEqual([{ id: 2 }, ['a0', 'a1']]);
    failing.release();
    await job.done;
    expectExactlyOnce(sink, healthy, failing);
  });
});

/** Each brings a job that has one record to read into a phase, and returns what lets it go on. */
const PHASES = {
  opening: ({ store }) => store.hold('open'),
  claiming: ({ store }) => store.hold('claim'),
  'opening its sink': ({ sink }) => sink.hold('open'),
  'storing its layout': ({ store }) => store.hold('write'),
  'cleaning up': ({ sink }) => sink.hold('cleanUp'),
  'closing a failed epoch': ({ sink }) => (sink.fail('open'), sink.hold('close')),
  'claiming again': ({ sink, store }) => (sink.fail('open'), store.next('claim', () => 0), store.hold('claim')),
};

describe.each(Object.keys(PHASES))('a job that is %s', (phase) => {
  async function interrupt(act) {
    const parts = rig({ a: 2 }, { held: true });
    parts.source.release({ a: 1 });
    const held = PHASES[phase](parts);
    const job = parts.begin();
    await held.reached;
    const answer = act(job);
    await job.settle();
    held.open();
    return { ...parts, job, answer: await answer };
  }

  async function expectResumable({ source, sink, store, job, begin }) {
    expect([store.openSessions, job.timerCount()]).toEqual([0, 0]);
    source.release();
    await begin().done;
    expectExactlyOnce(sink, source);
  }

  it('stops when asked', async () => {
    const parts = await interrupt((job) => job.stop());
    expect(parts.answer).toMatchObject({ status: 'stopped' });
    await expectResumable(parts);
  });

  it('answers a request for a checkpoint', async () => {
    const parts = await interrupt((job) => job.checkpoint());
    expect(parts.answer).toEqual({ id: 1 });
    await parts.job.stop();
    await expectResumable(parts);
  });

  it('ends without a checkpoint when it is cancelled', async () => {
    const parts = await interrupt((job) => job.cancel());
    expect(parts.answer).toMatchObject({ status: 'stopped', checkpoints: 0 });
    await expectResumable(parts);
  });
});

describe('a job that is backing off', () => {
  async function backingOff() {
    const parts = rig({ a: 1 });
    parts.sink.fail('commit');
    const job = await parts.settled({ restart: { delay: '1h' } });
    expect([job.status().state, parts.sink.committed]).toEqual(['restarting', []]);
    return { ...parts, job };
  }

  it('stops without waiting, once it has finished the pending commit', async () => {
    const { sink, job } = await backingOff();
    expect([await job.stop(), sink.committed]).toMatchObject([{ status: 'finished', written: 1 }, ['a0']]);
  });

  it('answers a request for a checkpoint with the last, once that is committed', async () => {
    const { job } = await backingOff();
    const checkpoint = job.checkpoint();
    await job.advance(3_600_000);
    expect(await checkpoint).toEqual({ id: 1 });
  });

  it('can be cancelled, and leaves no timer', async () => {
    const { job } = await backingOff();
    expect([await job.cancel(), job.timerCount()]).toMatchObject([{ status: 'stopped', written: 0 }, 0]);
  });
});

describe('stopping', () => {
  it('does not wait for a reader that is backing off', async () => {
    const { source, sink, settled } = rig({ a: 2, b: 2 }, { held: true });
    source.release({ a: 1, b: 1 });
    const job = await settled({ parallelism: 2, restart: { delay: '1h' } });
    source.reader(0).crash();
    await job.settle();
    await job.stop();
    expect(sink.committed).toEqual(['b0']);
  });

  it('lets no reader read after the last barrier, not even one that restarts', async () => {
    const { source, sink, store, settled } = rig({ a: 2, b: 2 }, { held: true });
    source.release({ a: 1, b: 1 });
    const job = await settled({ parallelism: 2, restart: { delay: '1s' } });
    source.reader(0).crash();
    await job.settle();
    const write = store.hold('write');
    const stopped = job.stop();
    await write.reached;
    source.release();
    sink.calls.length = 0;
    await job.advance(1000);
    expect([job.status().state, sink.calls]).toEqual(['stopping', ['createWriter']]);
    write.open();
    expect(await stopped).toMatchObject({ status: 'stopped', written: 1 });
  });

  it('gives up on a reader that no longer answers, as on a stuck thread', async () => {
    const { sink, begin } = rig({ a: 1 });
    const job = begin();
    sink.next('commit', () => job.loseMailTo(/^reader:/));
    await job.advance(30_000);
    expect(job.status().state).toBe('stopping');
    await job.advance(5000);
    expect(await job.done).toMatchObject({ status: 'finished', written: 1 });
  });

  it('counts a commit that was under way when the job was cancelled', async () => {
    const { sink, begin } = rig({ a: 1 });
    const commit = sink.hold('commit');
    const job = begin();
    await commit.reached;
    const cancelled = job.cancel();
    await job.settle();
    commit.open();
    expect(await cancelled).toMatchObject({ written: 1 });
  });

  it('changes nothing once the job is ending, and a checkpoint is answered by the last', async () => {
    for (const part of ['sink', 'store']) {
      const parts = rig({ a: 1 });
      const close = parts[part].hold('close');
      const job = parts.begin();
      await close.reached;
      const answers = Promise.all([job.stop(), job.cancel(), job.checkpoint()]);
      await job.settle();
      close.open();
      expect(await answers).toMatchObject([{ status: 'finished' }, { status: 'finished' }, { id: 1 }]);
    }
  });

  it.each([
    ['source', 'close'],
    ['source', 'reader.close'],
    ['sink', 'closeWriter'],
    ['sink', 'close'],
    ['store', 'close'],
  ])('waits only until the close timeout for a %s that hangs at "%s"', async (part, point) => {
    const parts = rig({ a: 1 });
    parts[part].next(point, never);
    const job = await parts.settled();
    expect(job.status().state).toBe('stopping');
    await job.advance(30_000);
    expect(await job.done).toMatchObject({ status: 'finished' });
    expect(job.warnings).toEqual([expect.stringContaining('Could not close')]);
  });
});
