import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runReader, startCoordinator } from '../../../src/actors.ts';
import { defineSource, FatalError, from, memoryStore, run } from '../../../src/index.ts';
import { callsOf, expectExactlyOnce, scriptedSource } from '../../support/scripted-source.ts';
import { transactionalSink } from '../../support/transactional-sink.ts';
import { until } from '../../support/until.ts';

const QUICK = { checkpointInterval: '1h', restart: { delay: 0 } };

/** `tamper` gives what is sent in a letter's place. */
function mailboxOn(port, tamper = (letter) => [letter]) {
  return {
    send: (letter) => tamper(letter).forEach((sent) => port.postMessage(sent)),
    listen: (receive, lost) => port.on('message', receive).on('close', lost),
    close: () => port.close(),
  };
}

/** A coordinator, and a reader at the other end of each channel that it asks for. */
function apart(job, { readerJob = job, readerOptions, toReader, toCoordinator, ...options } = {}) {
  const [readers, restarts] = [[], []];
  const running = startCoordinator(job, {
    ...QUICK,
    mailboxFor(reader) {
      const { port1, port2 } = new MessageChannel();
      const ended = runReader(readerJob, mailboxOn(port2, toCoordinator), readerOptions).catch((error) => error);
      readers.push({ ...reader, port: port2, ended });
      return mailboxOn(port1, toReader);
    },
    ...options,
  });
  running.on('restart', ({ error }) => restarts.push(error));
  return { running, readers, restarts, endings: () => Promise.all(readers.map(({ ended }) => ended)) };
}

function fixture(options) {
  const [source, sink] = [scriptedSource({ a: 4, b: 3, c: 2 }, options), transactionalSink()];
  return { source, sink, job: from(source, { name: 'letters' }).to(sink) };
}

/** Changes the first letter that has the word in it. */
function once(word, change) {
  let isDone = false;
  return (letter) => (!isDone && (isDone = letter.includes(word)) ? change(letter) : [letter]);
}

describe('over MessageChannels', () => {
  it('runs the enumerator on one side and the readers on the other, exactly once', async () => {
    const [here, there, sink] = [fixture().source, fixture().source, transactionalSink()];
    const jobOf = (source) => from(source, { name: 'letters' }).to(sink);
    const { running, readers, endings } = apart(jobOf(here), { readerJob: jobOf(there), parallelism: 2 });
    expect(await running.done).toMatchObject({ status: 'finished', written: 9, restarts: 0 });
    expectExactlyOnce(sink, here);
    expect([here, there].map((source) => [source.enumerators.length, source.readers.length])).toEqual([
      [1, 0],
      [0, 2],
    ]);
    expect(readers).toMatchObject([0, 1].map((subtaskId) => ({ sourceName: 'letters', subtaskId })));
    expect(await endings()).toEqual([undefined, undefined]);
  });

  it('carries params, watermarks and the host, and lets a reader be inspected', async () => {
    const [batches, seen] = [[], new Set()];
    const jobOf = ({ since }) => {
      const source = defineSource({
        discover: () => [{ id: 'a' }],
        async *read(resume) {
          yield { records: [since.getTime()], resume };
        },
      });
      return from(source, { watermarks: { timestamp: (at) => at } }).forEachBatch(({ records }) =>
        batches.push(records),
      );
    };
    const readerOptions = { host: 'rack-7', inspect: ({ actorRef }) => seen.add(actorRef.logic.id) };
    const { running } = apart(jobOf, { params: { since: new Date(5) }, mode: 'streaming', readerOptions });
    const hosts = [];
    running.on('checkpoint', () => hosts.push(running.status().sources[0].readers[0].host));
    await running.done;
    expect({ batches, host: hosts.at(-1), watermark: running.status().watermark, seen: [...seen] }).toEqual({
      batches: [[5]],
      host: 'rack-7',
      watermark: Infinity,
      seen: ['reader', 'fetcher'],
    });
  });

  it('stops, and resumes as an ordinary job', async () => {
    const { source, sink, job } = fixture({ held: true });
    const state = memoryStore();
    source.release({ a: 2 });
    const { running } = apart(job, { state });
    await until(() => sink.calls.includes('write'));
    expect(await running.stop()).toMatchObject({ status: 'stopped', written: 2 });
    source.release();
    await run(job, { state });
    expectExactlyOnce(sink, source);
  });

  it.each(['reader', 'job'])('asks for a new mailbox when a %s restarts', async (failover) => {
    const { source, sink, job } = fixture();
    sink.fail('write', Object.assign(new TypeError('no route'), { code: 'ENOROUTE' }));
    const { running, restarts, endings } = apart(job, { failover });
    await running.done;
    expectExactlyOnce(sink, source);
    expect(restarts).toEqual([expect.any(TypeError)]);
    expect(restarts[0]).toMatchObject({ message: 'no route', code: 'ENOROUTE' });
    expect(await endings()).toEqual([undefined, undefined]);
  });

  it('closes a reader whose channel breaks, and restarts it from the checkpoint', async () => {
    const { source, sink, job } = fixture({ held: true });
    source.release({ a: 2 });
    const { running, readers, restarts } = apart(job);
    await until(() => sink.calls.includes('write'));
    await running.checkpoint();
    readers[0].port.close();
    expect(await readers[0].ended).toMatchObject({ code: 'MAILBOX_LOST' });
    expect(callsOf(source.readers[0], 'close')).toHaveLength(1);
    source.release();
    await running.done;
    expect(restarts).toMatchObject([{ code: 'MAILBOX_LOST' }]);
    expectExactlyOnce(sink, source);
  });

  it("ends with the reason if the reader's job does not load", async () => {
    const readerJob = () => Promise.reject(new FatalError('no such table', { code: 'NO_TABLE' }));
    const { running, endings } = apart(fixture().job, { readerJob });
    await expect(running.done).rejects.toMatchObject({ code: 'NO_TABLE', message: 'no such table' });
    expect(await endings()).toEqual([undefined]);
  });
});

describe('a faulty mailbox', () => {
  it.each([
    ['drops a split', { toReader: once('splits.assigned', () => []) }, 'missing or out of order'],
    ['cuts a letter short', { toCoordinator: once('acknowledged', (letter) => [letter.slice(0, 50)]) }, 'not a whole'],
    ['delivers bytes', { toReader: once('deploy', (letter) => [{ data: letter }]) }, 'not a whole'],
    ['throws', { toReader: once('barrier', () => JSON.parse('{')) }, 'JSON'],
    ['mixes up readers', { toReader: once('splits.assigned', (letter) => [letter.replace('/0#', '/1#')]) }, 'another'],
  ])('that %s restarts the reader, and nothing is lost', async (_, faults, reason) => {
    const { source, sink, job } = fixture();
    const { running, restarts } = apart(job, { ...faults, checkpointInterval: 20 });
    await running.done;
    expect(restarts).toMatchObject([{ code: 'MAILBOX_LOST', message: expect.stringContaining(reason) }]);
    expectExactlyOnce(sink, source);
  });

  it('may deliver every letter twice', async () => {
    const { source, sink, job } = fixture();
    const twice = (letter) => [letter, letter];
    expect(await apart(job, { toReader: twice, toCoordinator: twice }).running.done).toMatchObject({ restarts: 0 });
    expectExactlyOnce(sink, source);
  });

  it('loses no record, whichever letters it garbles', async () => {
    await fc.assert(
      fc.asyncProperty(fc.uniqueArray(fc.nat(40), { minLength: 1, maxLength: 4 }), async (garbled) => {
        const { source, sink, job } = fixture();
        let count = 0;
        const tamper = (letter) => [garbled.includes(count++) ? '' : letter];
        const { running, endings } = apart(job, { toReader: tamper, toCoordinator: tamper, parallelism: 2 });
        await running.done;
        await endings();
        expectExactlyOnce(sink, source);
      }),
      { seed: 7, numRuns: 25 },
    );
  });

  it('with nobody at its other end is closed, and fails the job', async () => {
    let closed = 0;
    const mailboxFor = async () => ({ send() {}, listen() {}, close: () => closed++ });
    const { done } = startCoordinator(fixture().job, {
      mailboxFor,
      checkpointTimeout: 20,
      restart: { attempts: 1, delay: 0 },
    });
    await expect(done).rejects.toThrow('Call runReader at its other end');
    expect(closed).toBe(2);
  });

  it('to another version of the package ends the job', async () => {
    const toCoordinator = (letter) => [letter.replace(/"format":\d+/, '"format":0')];
    await expect(apart(fixture().job, { toCoordinator }).running.done).rejects.toMatchObject({
      code: 'VERSION_MISMATCH',
    });
  });
});

it('refuses wrong calls', async () => {
  const { job } = fixture();
  const mailboxFor = () => ({ send() {} });
  expect(() => startCoordinator(job)).toThrow('mailboxFor must be a function');
  expect(() => startCoordinator(job, { mailboxFor, threads: 2 })).toThrow("no option 'threads'");
  expect(() => startCoordinator(job, { mailboxFor, stat: 'x' })).toThrow("no option 'stat'");
  await expect(startCoordinator(job, { mailboxFor }).done).rejects.toThrow('this has no listen');
  await expect(runReader(job)).rejects.toThrow('this has no send');
  await expect(runReader(job, mailboxFor(), { state: 'x' })).rejects.toThrow("no option 'state'");
  await expect(runReader(job, mailboxFor(), { inspect: true })).rejects.toThrow('inspect must be');
});
