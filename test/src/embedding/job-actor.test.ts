import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { assign, createActor, sendTo, setup, stopChild, toPromise, waitFor } from 'xstate';
import { FatalError, from, jobActor, memoryStore } from '../../../src/index.ts';
import { expectExactlyOnce, scriptedSource } from '../../support/scripted-source.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';
import { until } from '../../support/until.ts';
import { temporaryDirectory } from '../disk/temporary-directory.ts';

const QUIET = { checkpointInterval: '1h', restart: { delay: 0 } };

function heldJob() {
  const [source, sink] = [scriptedSource({ a: 4, b: 3 }, { held: true }), transactionalSink()];
  source.release({ a: 2 });
  return { source, sink, logic: jobActor(from(source).to(sink)) };
}

/** Invokes the job, and keeps what it hears of it. */
function parentOf(logic, input) {
  const keep = (name) => assign({ [name]: ({ event }) => event[name] });
  const machine = setup({ actors: { logic } }).createMachine({
    context: {},
    initial: 'working',
    states: {
      working: {
        invoke: {
          id: 'job',
          src: 'logic',
          input,
          onSnapshot: { actions: keep('snapshot') },
          onDone: { target: 'done', actions: keep('output') },
          onError: { target: 'failed', actions: keep('error') },
        },
        on: {
          tell: { actions: sendTo('job', ({ event }) => event.event) },
          leave: 'away',
          again: { target: 'working', reenter: true },
        },
      },
      away: { on: { again: 'working' } },
      done: {},
      failed: {},
    },
  });
  const actor = createActor(machine).start();
  return {
    actor,
    tell: (type) => actor.send({ type: 'tell', event: { type } }),
    sees: (holds) => waitFor(actor, ({ context }) => context.snapshot && holds(context.snapshot.context)),
    ended: async () => (await waitFor(actor, ({ value }) => value === 'done' || value === 'failed')).context,
  };
}

// XState warns of an event that is sent to a stopped actor.
beforeEach(() => void vi.spyOn(console, 'warn'));
afterEach(() => {
  expect(console.warn).not.toHaveBeenCalled();
  vi.restoreAllMocks();
});

describe('invoked', () => {
  it('shows its progress, commits on checkpoint, and gives the summary to onDone', async () => {
    const { source, sink, logic } = heldJob();
    const parent = parentOf(logic, QUIET);
    await parent.sees(({ state, read }) => state === 'running' && read === 2);
    expect(sink.committed).toEqual([]);
    parent.tell('checkpoint');
    await parent.sees(({ committed }) => committed.written === 2);
    expect(sink.committed).toEqual(['a0', 'a1']);
    source.release();
    expect((await parent.ended()).output).toMatchObject({ status: 'finished', written: 7 });
    expectExactlyOnce(sink, source);
  });

  it('commits and closes before it is done, after stop', async () => {
    const { sink, logic } = heldJob();
    const parent = parentOf(logic, QUIET);
    await parent.sees(({ read }) => read === 2);
    parent.tell('stop');
    expect((await parent.ended()).output).toMatchObject({ status: 'stopped', written: 2 });
    expect(sink.calls.at(-1)).toBe('close');
  });

  it('heeds a stop that comes before the job has begun', async () => {
    const parent = parentOf(heldJob().logic);
    parent.tell('stop');
    expect((await parent.ended()).output).toMatchObject({ status: 'stopped', written: 0 });
  });

  it("gives the job's failure to onError", async () => {
    const { sink, logic } = heldJob();
    const error = sink.fail('write', new FatalError('denied'));
    expect((await parentOf(logic).ended()).error).toBe(error);
  });

  it('gives a wrong option to onError', async () => {
    const { error } = await parentOf(heldJob().logic, { stat: 'x' }).ended();
    expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining("'stat'") });
  });
});

describe('stopped by its parent', () => {
  it.each([
    ['leaves the state', (actor) => actor.send({ type: 'leave' })],
    ['is stopped itself', (actor) => actor.stop()],
  ])('commits what it has read and closes everything when that %s', async (_, stop) => {
    const { source, sink, logic } = heldJob();
    const parent = parentOf(logic, QUIET);
    await parent.sees(({ read }) => read === 2);
    const child = parent.actor.getSnapshot().children.job;
    stop(parent.actor);
    expect(child.getSnapshot().status).toBe('stopped');
    await until(() => sink.calls.includes('close'));
    expect(sink.committed).toEqual(['a0', 'a1']);
    expect([source.enumerator().calls.at(-1), source.reader(0).calls.at(-1)]).toEqual([['close'], ['close']]);
  });

  it('is followed at once by another on the same state, however often', async () => {
    const { source, sink, logic } = heldJob();
    const store = memoryStore();
    const parent = parentOf(logic, () => ({ ...QUIET, state: { open: () => store.open() } }));
    await parent.sees(({ read }) => read === 2);
    for (let i = 0; i < 3; i++) parent.actor.send({ type: 'again' });
    await until(() => source.readers.length > 1 || parent.actor.getSnapshot().matches('failed'));
    source.release();
    expect(await parent.ended()).toMatchObject({ output: { status: 'finished', written: 5 } });
    expectExactlyOnce(sink, source);
  });

  it('hands its directory to an actor of another parent', async () => {
    const { source, sink, logic } = heldJob();
    const input = { ...QUIET, state: temporaryDirectory() };
    const first = parentOf(logic, input);
    await first.sees(({ read }) => read === 2);
    first.actor.stop();
    source.release();
    expect(await parentOf(logic, input).ended()).toMatchObject({ output: { status: 'finished' } });
    expectExactlyOnce(sink, source);
  });

  it('loses nothing, and rejects nothing, if its last commit fails', async () => {
    const { source, sink, logic } = heldJob();
    const parent = parentOf(logic, { ...QUIET, state: memoryStore() });
    await parent.sees(({ read }) => read === 2);
    sink.fail('commit', new FatalError('denied'));
    parent.actor.send({ type: 'leave' });
    await until(() => sink.calls.includes('close'));
    expect(sink.committed).toEqual([]);
    source.release();
    parent.actor.send({ type: 'again' });
    await parent.ended();
    expectExactlyOnce(sink, source);
  });
});

it('is spawned several times from one logic, and each is stopped alone', async () => {
  const jobs = [heldJob(), heldJob()];
  const logic = jobActor((index) => from(jobs[index].source).to(jobs[index].sink));
  const machine = setup({ actors: { logic } }).createMachine({
    context: ({ spawn }) => ({
      refs: [0, 1].map((params) => spawn('logic', { id: `job-${params}`, input: { ...QUIET, params } })),
    }),
    on: { drop: { actions: stopChild('job-0') } },
  });
  const parent = createActor(machine).start();
  const { refs } = parent.getSnapshot().context;
  await waitFor(refs[0], ({ context }) => context.read === 2);
  parent.send({ type: 'drop' });
  await until(() => jobs[0].sink.calls.includes('close'));
  jobs[1].source.release();
  expect(await toPromise(refs[1])).toMatchObject({ status: 'finished' });
  expect(jobs.map(({ sink }) => sink.committed.length)).toEqual([2, 7]);
});

it("emits the job's events, each with the snapshot that goes with it", async () => {
  const { source, sink, logic } = heldJob();
  const error = sink.fail('write');
  sink.next('open', (context) => context.warn('slow disk'));
  source.release();
  const actor = createActor(logic, { input: QUIET });
  const heard = [];
  actor.on('*', (event) => heard.push([event, actor.getSnapshot().context.committed.written]));
  await toPromise(actor.start());
  expect(heard).toEqual([
    [{ type: 'warning', message: 'slow disk' }, 0],
    [{ type: 'restart', scope: 'reader', subtaskId: 0, error }, 0],
    [{ type: 'checkpoint', id: 1 }, 7],
    [{ type: 'watermark', watermark: Infinity }, 7],
  ]);
  expect(actor.getSnapshot()).toMatchObject({ status: 'done', context: { state: 'finished' } });
});

it('makes no new snapshot while the job is idle', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const actor = createActor(heldJob().logic, { input: QUIET }).start();
  await until(() => actor.getSnapshot().context.sources[0]?.readers[0].state === 'waiting-for-input');
  const before = actor.getSnapshot();
  vi.advanceTimersByTime(10_000);
  expect(actor.getSnapshot()).toBe(before);
  actor.send({ type: 'stop' });
  await toPromise(actor);
  expect(vi.getTimerCount()).toBe(0);
  vi.useRealTimers();
});

it('resumes the job when it is restored from a persisted snapshot, unless it was done', async () => {
  const { source, sink, logic } = heldJob();
  const restored = (actor) =>
    createActor(logic, { snapshot: JSON.parse(JSON.stringify(actor.getPersistedSnapshot())) });
  const first = createActor(logic, { input: { ...QUIET, state: temporaryDirectory() } }).start();
  await waitFor(first, ({ context }) => context.read === 2);
  const second = restored(first);
  first.stop();
  source.release();
  const summary = await toPromise(second.start());
  expectExactlyOnce(sink, source);
  expect(restored(second).start().getSnapshot()).toMatchObject({
    status: 'done',
    output: summary,
    context: { state: 'finished' },
  });
});
