import { hostname } from 'node:os';
import { describe, expect, it } from 'vitest';
import { defineSource, FatalError, from } from '../../../src/index.ts';
import { drive } from '../../support/driven-job.ts';
import { never } from '../../support/gate.ts';
import { script } from '../../support/script.ts';
import { expectExactlyOnce } from '../../support/scripted-source.ts';
import { scriptedStore } from '../../support/scripted-store.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';

const ASSIGNERS = ['on-request', 'locality-aware', 'round-robin', 'hash'];

/** Splits of two records each. Points: `discover`, and each record's name, before it is yielded. */
function paged(splits, definition = {}) {
  const api = { ...script(), splits, begun: [], discoveries: 0 };
  const [sink, store] = [transactionalSink(), scriptedStore()];
  const source = defineSource({
    async discover() {
      api.discoveries++;
      await api.play('discover');
      return api.splits.map((split) => ({ at: 0, ...(typeof split === 'string' ? { id: split } : split) }));
    },
    async *read(split, context) {
      api.begun.push(split.id);
      for (let at = split.at; at < 2; at++) {
        await api.play(`${split.id}${at}`, context);
        yield { records: [`${split.id}${at}`], resume: { ...split, at: at + 1 } };
      }
      if (definition.endless) await new Promise((resolve) => (context.signal.onabort = resolve));
    },
    ...definition,
  });
  const begin = (options = {}) => drive(from(source).to(sink), { state: store, ...options });
  const expectRead = (ids) => expectExactlyOnce(sink, { sizes: Object.fromEntries([...ids].map((id) => [id, 2])) });
  return { api, source, sink, store, begin, expectRead };
}

async function end(job, ending = job.stop()) {
  await job.advance(2000);
  return ending;
}

describe.each(ASSIGNERS)('the assigner %s', (assigner) => {
  it.each([1, 2, 7])('has every split read once by %i readers that fail', async (parallelism) => {
    const { api, begin, expectRead } = paged([...'abcd'], { assigner });
    api.fail('a1', undefined, 2);
    api.fail('d0');
    expect(await begin({ parallelism }).done).toMatchObject({ status: 'finished', restarts: 3 });
    expectRead('abcd');
  });

  it('ends with no splits', async () => {
    expect(await paged([], { assigner }).begin({ parallelism: 2 }).done).toMatchObject({ status: 'finished' });
  });

  it.each([1, 3])('resumes with %i readers instead of two', async (parallelism) => {
    const { api, begin, expectRead } = paged([...'abcde', { id: 'f', after: ['a'] }], { assigner });
    for (const point of ['a1', 'b1']) api.next(point, never);
    const first = begin({ parallelism: 2 });
    await first.settle();
    expect(await end(first)).toMatchObject({ status: 'stopped' });
    await begin({ parallelism }).done;
    expectRead('abcdef');
  });

  it('starts a child only when a stored checkpoint has its parents finished, and waits for no interval', async () => {
    const splits = [{ id: 'd', after: ['c'] }, { id: 'c', after: ['a', 'b'] }, 'a', 'b'];
    const { api, store, begin, expectRead } = paged(splits, { assigner });
    let readWhenBegun;
    api.next('c0', () => void (readWhenBegun = store.latest.totals.read));
    await begin({ parallelism: 3 }).done;
    expect(readWhenBegun).toBe(4);
    expectRead('abcd');
  });

  it('releases a child whose parent finished just before the process died', async () => {
    const { store, begin, expectRead } = paged(['a', { id: 'b', after: ['a'] }], { assigner });
    store.next('written', () => undefined);
    const written = store.hold('written');
    const first = begin();
    await written.reached;
    first.kill();
    await begin().done;
    expectRead('ab');
  });

  it.each([
    [['a', { id: 'b', after: ['z'] }], /'b' waits for 'z', which was never discovered/],
    [[{ id: 'a', after: ['a'] }], /circle/],
    [['a', { id: 'b', after: ['a', 'c'] }, { id: 'c', after: ['b'] }], /circle/],
  ])('names a wait that can never end, case %#', async (splits, message) => {
    const failure = await paged(splits, { assigner }).begin({ parallelism: 2 }).failure;
    expect(failure).toMatchObject({ code: 'INVALID_SPLIT', message: expect.stringMatching(message) });
  });

  it.each(['snapshotState', 'addSplitsBack', 'notifySplitsFinished'])(
    'reads the rest as it was cut when its enumerator fails in %s',
    async (method) => {
      const { api, source, sink, expectRead } = paged(['a', 'b', { id: 'c', after: ['a'] }], { assigner });
      const fail = () => {
        api.splits = ['x'];
        throw new Error(`${method} failed`);
      };
      const createEnumerator = (context) => {
        const enumerator = source.createEnumerator(context);
        return api.discoveries === 0 ? Object.assign(enumerator, { [method]: fail }) : enumerator;
      };
      api.fail('a0');
      const job = drive(from({ ...source, createEnumerator }).to(sink), { parallelism: 2 });
      await job.done;
      expect([job.scopes().sort(), api.discoveries]).toEqual([['enumerator', 'reader'], 1]);
      expectRead('abc');
    },
  );
});

describe('placement', () => {
  async function ownersOf(ids, assigner) {
    const { sink, begin } = paged([...ids], { assigner });
    const owners = {};
    const createWriter = sink.createWriter;
    sink.createWriter = (context) => ({
      ...createWriter(context),
      write: ({ splitId }) => void (owners[splitId] = context.subtaskId),
    });
    await begin({ parallelism: 3 }).done;
    return owners;
  }

  it('goes in turn under round-robin', async () => {
    expect(await ownersOf('abcd', 'round-robin')).toEqual({ a: 0, b: 1, c: 2, d: 0 });
  });

  it('goes by the id alone under hash', async () => {
    const owners = await ownersOf('abcdefgh', 'hash');
    expect(await ownersOf('hgfedcba', 'hash')).toEqual(owners);
    expect(new Set(Object.values(owners)).size).toBeGreaterThan(1);
  });

  it("takes local splits first and other hosts' last when it is locality-aware", async () => {
    const splits = [{ id: 'a', hosts: ['elsewhere'] }, 'b', { id: 'c', hosts: ['elsewhere', hostname()] }];
    const { api, begin } = paged(splits, { assigner: 'locality-aware' });
    await begin().done;
    expect(api.begun).toEqual(['c', 'b', 'a']);
  });

  it('gives a restored reader no further split, however often it restarts', async () => {
    const { api, store, begin } = paged([...'abc']);
    const job = begin();
    for (let restarts = 0; restarts < 3; restarts++) {
      const page = api.hold('a1');
      await page.reached;
      await job.settle();
      await job.checkpoint();
      expect(store.latest.sources[0].readers[0].splits.map(({ id }) => id)).toEqual(['a']);
      page.fail(new Error('lost'));
    }
    await job.done;
  });
});

describe('discovery', () => {
  it('reads only what is new when a finished job runs again, and each id once', async () => {
    const { api, begin, expectRead } = paged([...'aab']);
    await begin().done;
    expect(await begin().done).toMatchObject({ status: 'finished', read: 0 });
    api.splits = ['a', { id: 'c', after: ['b'] }];
    expect(await begin().done).toMatchObject({ status: 'finished', read: 2 });
    expectRead('abc');
  });

  it('goes on with discoverEvery, through a failed call, and stores nothing while nothing is new', async () => {
    const { api, store, begin, expectRead } = paged([{ id: 'b', after: ['a'] }], { discoverEvery: '1s' });
    const job = begin({ checkpointInterval: '1s' });
    await job.settle();
    api.fail('discover');
    api.splits = ['a', 'b'];
    await job.advance(10_000);
    expectRead('ab');
    const writes = store.writes.length;
    await job.advance(10_000);
    expect([store.writes.length, api.discoveries]).toEqual([writes, 21]);
    expect([job.warnings, job.restarts]).toEqual([[expect.stringContaining('discover failed')], []]);
    await job.stop();
  });

  it('does not pile up when it is slow, and a checkpoint in the middle of it loses nothing', async () => {
    const { api, begin, expectRead } = paged(['a'], { discoverEvery: '1s' });
    api.next('discover', never);
    const first = begin();
    await first.advance(10_000);
    await first.stop();
    expect(api.discoveries).toBe(1);
    const second = begin();
    await second.settle();
    await second.stop();
    expectRead('a');
  });

  it('restarts the enumerator of a bounded source if it fails', async () => {
    const { api, begin, expectRead } = paged(['a']);
    api.fail('discover');
    const job = begin();
    await job.done;
    expect(job.scopes()).toEqual(['enumerator']);
    expectRead('a');
  });

  it('is not tried again after a FatalError', async () => {
    const { api, begin } = paged(['a'], { discoverEvery: '1s' });
    const error = api.fail('discover', new FatalError('denied'));
    expect(await begin().failure).toBe(error);
  });

  it('has endless splits read side by side, after a first call that failed', async () => {
    const { api, source, begin, expectRead } = paged([...'abc'], { endless: true });
    api.fail('discover');
    const job = begin();
    await job.advance(1000);
    expect([await job.stop(), source.boundedness]).toMatchObject([{ status: 'stopped', restarts: 0 }, 'unbounded']);
    expectRead('abc');
  });

  it.each([
    [() => [{ id: 1 }], /id/],
    [() => [null], /id/],
    [() => undefined, /list/],
    [() => [{ id: 'a', after: 'b' }], /'a'.*after/],
    [() => [{ id: 'a', hosts: 'here' }], /'a'.*hosts/],
  ])('has its mistake named at once, case %#', async (discover, message) => {
    const failure = await paged([], { discover }).begin().failure;
    expect(failure).toMatchObject({ code: 'INVALID_SPLIT', message: expect.stringMatching(message) });
  });
});

describe('read', () => {
  it('may change what it has yielded, although it runs ahead of the checkpoint', async () => {
    const { sink, begin } = paged([{ id: 'a', cursor: { at: 0 } }], {
      *read(split) {
        const records = [];
        while (split.cursor.at < 9) {
          records[0] = split.cursor.at++;
          yield { records, resume: split };
        }
      },
    });
    const write = sink.hold('write');
    const job = begin();
    await job.settle();
    const stopped = job.stop();
    await job.settle();
    write.open();
    await stopped;
    await begin().done;
    expect(sink.committed).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8]);
  });

  it('is cancelled by a stop, runs its finally, and has what it then does ignored', async () => {
    const steps = [];
    const { sink, begin } = paged(['a'], {
      async *read(split, { signal, maxRecords }) {
        try {
          steps.push(maxRecords() > 0);
          await new Promise((resolve) => (signal.onabort = resolve));
          yield { records: ['too late'], resume: split };
        } finally {
          steps.push('finally');
          JSON.parse('{');
        }
      },
    });
    const job = begin();
    await job.settle();
    await job.checkpoint();
    expect(steps).toEqual([true]);
    expect(await job.stop()).toMatchObject({ restarts: 0 });
    expect([steps, sink.committed, job.warnings]).toEqual([[true, 'finally'], [], []]);
  });

  it.each([
    [() => [[1, 2]], /no array of records/],
    [() => [{ records: [1] }], /no resume/],
    [() => [{ records: [1], resume: { id: 'z' } }], /no resume/],
    [(resume) => [{ records: [1], resume, timestamps: [] }], /timestamps/],
    [() => undefined, /generator/],
    [() => Promise.reject(new Error('late')), /generator/],
  ])('has its mistake named at once, case %#', async (read, message) => {
    const failure = await paged(['a'], { read }).begin().failure;
    expect(failure).toMatchObject({ code: 'READER_MISTAKE', message: expect.stringMatching(message) });
  });
});

it.each([
  { discover: [] },
  { read: undefined },
  { assigner: 'random' },
  { assigner: 'on-request', endless: true },
  { endless: 'false' },
  { discoverEvery: 0 },
  { every: '1s' },
])('defineSource refuses %j', (definition) => {
  const refusal = { code: 'INVALID_OPTION', message: expect.stringContaining(Object.keys(definition)[0]) };
  expect(() => paged([], definition)).toThrow(expect.objectContaining(refusal));
});
