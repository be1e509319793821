import { getEventListeners } from 'node:events';
import { describe, expect, it } from 'vitest';
import { FatalError, from, run, sequence, start } from '../../../src/index.ts';
import { drive, rig } from '../../support/driven-job.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';
import { until } from '../../support/until.ts';

async function halfRead(options = {}) {
  const parts = rig({ a: 2 }, { held: true });
  parts.source.release({ a: 1 });
  const running = start(from(parts.source).to(parts.sink), { checkpointInterval: '1d', ...options });
  await until(() => parts.sink.calls.includes('write'));
  return { ...parts, running };
}

const refusal = (text) => expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringContaining(text) });

describe('a running job', () => {
  it('answers checkpoint() once committed, and with the last after its end', async () => {
    const { sink, running } = await halfRead();
    expect([await running.checkpoint(), sink.committed]).toEqual([{ id: 1 }, ['a0']]);
    const summary = { status: 'stopped', read: 1, written: 1, badRecords: 0, checkpoints: 2, restarts: 0 };
    expect([await running.stop(), await running.stop()]).toEqual([summary, summary]);
    expect([await running.checkpoint(), running.status().state]).toEqual([{ id: 2 }, 'stopped']);
  });

  it('does not answer checkpoint() with one that had already begun', async () => {
    const { sink, running } = await halfRead();
    const commit = sink.hold('commit');
    const first = running.checkpoint();
    await commit.reached;
    const later = [running.checkpoint(), running.checkpoint()];
    commit.open();
    expect([await first, (await later[0]).id, (await later[1]).id >= 2]).toEqual([{ id: 1 }, 2, true]);
    await running.stop();
  });

  it('shows what is read, what is committed and the share done', async () => {
    const sink = transactionalSink();
    const write = sink.hold('write');
    const job = drive(from(sequence(1, 40, { splits: 4 })).to(sink));
    expect(job.status()).toMatchObject({ state: 'starting', read: 0, shareDone: undefined });
    await job.advance(1000);
    expect(job.status()).toMatchObject({ state: 'running', read: 10, committed: { read: 0 }, shareDone: 0.25 });
    write.open();
    await job.done;
    expect(job.status()).toMatchObject({ state: 'finished', read: 40, committed: { written: 40 }, shareDone: 1 });
  });

  it('stops on its signal, and lets go of it', async () => {
    const controller = new AbortController();
    const { running } = await halfRead({ signal: controller.signal });
    controller.abort();
    expect(await running.done).toMatchObject({ status: 'stopped', written: 1 });
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });

  it('stops if its signal has aborted before', async () => {
    const { source, sink } = rig({ a: 1 }, { held: true });
    expect(await run(from(source).to(sink), { signal: AbortSignal.abort() })).toMatchObject({ status: 'stopped' });
  });

  it('is stopped by its disposal, which does not throw an earlier failure again', async () => {
    const [healthy, failed] = [await halfRead(), await halfRead()];
    const error = failed.source.reader(0).crash(new FatalError('gone'));
    await expect(failed.running.done).rejects.toBe(error);
    for (const { running } of [healthy, failed]) await running[Symbol.asyncDispose]();
    expect(healthy.sink.committed).toEqual(['a0']);
  });

  it('lets inspect see each of its actors', async () => {
    const ids = new Set();
    await run(smallJob(), { inspect: ({ actorRef }) => ids.add(actorRef.id) });
    expect([...ids].map((id) => id.split(/[:@]/)[0])).toEqual([
      'job',
      'checkpoint-coordinator',
      'source-coordinator',
      'reader',
    ]);
  });

  it.each([
    ['function', () => JSON.parse('{')],
    ['observer', { next: () => Promise.reject(new Error('late')) }],
  ])('carries on, with one warning, if its inspect %s throws', async (_, inspect) => {
    const job = drive(smallJob(), { inspect });
    expect(await job.done).toMatchObject({ status: 'finished', restarts: 0 });
    expect(job.warnings).toEqual([expect.stringContaining('inspect')]);
  });

  it('emits its events until off, and turns a listener that throws or rejects into a warning', async () => {
    const { source, running } = await halfRead({ restart: { delay: 0 } });
    const events = [];
    const removed = () => events.push('removed');
    running.on('checkpoint', removed);
    running.off('checkpoint', removed);
    running.on('checkpoint', () => JSON.parse('{'));
    running.on('restart', () => Promise.reject(new Error('late')));
    running.on('warning', () => JSON.parse('{'));
    for (const name of ['checkpoint', 'restart', 'watermark', 'warning'])
      running.on(name, (event) => events.push(event));
    const error = source.reader(0).crash();
    source.release();
    await running.done;
    expect(events.filter((event) => !event.message)).toEqual([
      { scope: 'reader', subtaskId: 0, error },
      { id: 1 },
      { watermark: Infinity },
    ]);
    expect(events.flatMap(({ message }) => message?.match(/'\w+' listener/) ?? [])).toEqual([
      "'restart' listener",
      "'checkpoint' listener",
    ]);
  });
});

function smallJob() {
  return from(sequence(1, 2)).to(transactionalSink());
}

describe('a job that is a function', () => {
  it('gets a copy of params', async () => {
    const params = { since: new Date(1) };
    let given;
    await run(async (received) => ((given = received), smallJob()), { params });
    expect(given).toEqual(params);
    expect(given).not.toBe(params);
  });
});

describe('a wrong call', () => {
  it.each([
    { stat: 'dir' },
    { state: '' },
    { state: {} },
    { state: null },
    { parallelism: 0 },
    { parallelism: '2' },
    { threads: 1.5 },
    { threads: 2 },
    { checkpointInterval: 0 },
    { checkpointInterval: 'soon' },
    { checkpointTimeout: -1 },
    { checkpointTimeout: NaN },
    { restart: 3 },
    { restart: { tries: 3 } },
    { restart: { attempts: -1 } },
    { restart: { delay: '1 week' } },
    { restart: { maxDelay: 'x' } },
    { failover: 'all' },
    { mode: 'fast' },
    { name: '' },
    { signal: new AbortController() },
    { inspect: true },
  ])('of start with %j throws, naming the option', (options) => {
    expect(() => start(smallJob(), options)).toThrow(refusal(Object.keys(options)[0]));
  });

  const stream = from(sequence(1, 2));
  it.each([
    ['needs a source', () => from([1, 2])],
    ['nam', () => from(sequence(1, 2), { nam: 'a' })],
    ['name', () => from(sequence(1, 2), { name: '' })],
    ['badRecords', () => from(sequence(1, 2), { badRecords: 'ignore' })],
    ['badRecords', () => from(sequence(1, 2), { badRecords: null })],
    ['map', () => stream.map()],
    ['concurrency', () => stream.mapAsync(String, { concurrency: 0 })],
    ['needs a sink', () => stream.to('out/')],
    ['forEachBatch', () => stream.forEachBatch()],
  ])('of a stream throws, saying "%s"', (text, call) => {
    expect(call).toThrow(refusal(text));
  });

  it.each([
    ['not yet a job', stream, {}],
    ['not a job', undefined, {}],
    ['parallelism', smallJob(), { parallelism: 0 }],
    ['unbounded', from({ ...sequence(1, 2), boundedness: 'unbounded' }).forEachBatch(String), { mode: 'batch' }],
  ])('of run rejects, saying "%s"', async (text, job, options) => {
    await expect(run(job, options)).rejects.toEqual(refusal(text));
  });
});
