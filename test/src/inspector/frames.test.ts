import { EventEmitter } from 'node:events';
import { describe, expect, it, vi } from 'vitest';
import { FatalError, from, sequence, start } from '../../../dist/src/index.js';
import { withFrame } from '../../../src/inspector/page/model.ts';
import { Recorder } from '../../../src/inspector/recording/recorder.ts';
import { progressOf } from '../../../src/inspector/recording/split-progress.ts';
import { Viewers } from '../../../src/inspector/server/viewers.ts';
import { Pace } from '../../../src/inspector/status-source.ts';
import { until } from '../../support/until.ts';
import { halfwayJob, inspected, PATIENTLY } from './inspected-job.ts';

const idsAt = ({ readers }) => readers.map(({ splits }) => splits.map(({ id }) => id));

describe('a live job', () => {
  it('shows each split waiting, held, read, given back and finished', async () => {
    const { running, letGo } = halfwayJob(['a', 'b', 'c', 'd'], { parallelism: 1, downMs: 600_000 });
    const { frame, post } = await inspected(running, { faults: true });
    const shows = (source) =>
      vi.waitFor(async () => expect((await frame()).job.sources[0]).toMatchObject(source), PATIENTLY);
    const counts = (finished, read, held, givenBack, waiting) => ({ finished, read, held, givenBack, waiting });

    await shows({
      counts: counts(0, 0, 1, 0, 3),
      readers: [{ splits: [{ id: 'a', share: 0.5, position: '5 of 10' }] }],
    });
    letGo('a');
    await shows({ counts: counts(0, 1, 1, 0, 2), read: ['a'], readers: [{ splits: [{ id: 'b', share: 0.5 }] }] });
    await running.checkpoint();
    await shows({ counts: counts(1, 0, 1, 0, 2), finished: ['a'], isPartial: false });
    letGo('b');
    await shows({ counts: counts(1, 1, 1, 0, 1), read: ['b'] });

    // The checkpoint has b, so that stays; c came after it.
    await post('/kill-reader?source=orders&subtask=0');
    const reader = { state: 'restarting', splits: [{ id: 'b', note: 'to be restored' }] };
    await shows({ counts: counts(1, 0, 1, 1, 1), givenBack: ['c'], readers: [reader] });
    const { arrows, problems, checkpoints } = await frame();
    expect(arrows.entries.map(({ label }) => label).filter((label) => label !== 'epoch 1 begins')).toEqual(
      'registers,a,b,begin 1,barrier 1,ack 1,stored 1,committed 1,c,reader 0 failed,gives back c'.split(','),
    );
    expect(problems.entries).toMatchObject([
      { part: 'reader 0 of orders', times: 1, message: expect.stringContaining('killed') },
    ]);
    const { id, durationMs, bytes } = running.status().lastCheckpoint;
    expect(checkpoints.entries).toMatchObject([{ checkpointId: id, durationMs, bytes }]);
  });

  it('finds the splits of a job that was already running, and says that it missed some', async () => {
    const { running, letGo } = halfwayJob(['a', 'b', 'c'], { parallelism: 1 });
    letGo('a');
    await until(() => running.status().read === 15);
    await running.checkpoint();
    const { job, checkpoints } = await (await inspected(running)).frame();
    expect(job.sources[0]).toMatchObject({ isPartial: true, counts: { finished: 0, read: 0, held: 1, waiting: 1 } });
    expect(idsAt(job.sources[0])).toEqual([['b']]);
    expect(checkpoints.entries).toHaveLength(1);
  });

  it('shows why a job has failed', async () => {
    const running = start(from(sequence(1, 9)).forEachBatch(() => Promise.reject(new FatalError('beyond help'))));
    await running.done.catch(() => undefined);
    const { frame, post } = await inspected(running);
    await expect
      .poll(async () => (await frame()).problems.entries, PATIENTLY)
      .toMatchObject([{ message: 'beyond help' }]);
    expect(await post('/checkpoint')).toMatchObject({ status: 409, body: expect.stringContaining('beyond help') });
  });
});

function sightOf(splits = []) {
  const readers = [{ subtaskId: 0, state: 'reading', restarts: 0, splits }];
  const status = { state: 'running', read: 0, committed: { read: 0 }, sources: [{ name: 's', readers }] };
  return { name: null, status, actors: splits.map(({ id }) => ({ address: id, machine: 'fetcher', state: 'idle' })) };
}

describe('mail that races', () => {
  const ofReader = (type, fields) => ({ type, source: 's', subtaskId: 0, ...fields });
  const assigned = ofReader('assigned', { ids: ['a'] });
  function countsAfter(...happenings) {
    const recorder = new Recorder();
    for (const happening of happenings) recorder.note(0, happening);
    return recorder.frame(0, sightOf(), 0, '').job.sources[0].counts;
  }

  it('gives back a split that was assigned while word of the failure was on its way', () => {
    const told = { type: 'part-failed', part: { kind: 'reader', sourceName: 's', subtaskId: 0 }, message: '' };
    expect(countsAfter(ofReader('reader-failed'), assigned, told)).toMatchObject({ held: 0, givenBack: 1 });
  });

  it('forgets what an epoch assigned as it closed', () => {
    expect(countsAfter({ type: 'job-restart' }, assigned, { type: 'recovered', epoch: 2 })).toMatchObject({ held: 0 });
  });

  it('finishes the splits of a checkpoint that lands as its epoch ends, and not of one that does not', () => {
    const before = [assigned, ofReader('acknowledged', { checkpointId: 2, finished: ['a'] }), { type: 'job-restart' }];
    const finished = [1, 2].map((checkpointId) => countsAfter(...before, { type: 'committed', checkpointId }).finished);
    expect(finished).toEqual([0, 1]);
  });
});

describe('bounds', () => {
  const many = Array.from({ length: 100_000 }, (_, i) => ({ id: `split-${i}`, watermark: 1e6 - i }));

  it('sends a few of 100,000 splits, those furthest behind or those asked for, and counts all', () => {
    const recorder = new Recorder();
    const sight = sightOf(many);
    for (const { id } of many) recorder.note(0, { type: 'assigned', source: 's', subtaskId: 0, ids: [id] });
    recorder.sample(0, sight.status);
    const frame = recorder.frame(0, sight, 0, '');
    expect(JSON.stringify(frame).length).toBeLessThan(20_000);
    expect(frame.job.sources[0].counts.held).toBe(100_000);
    expect(idsAt(frame.job.sources[0])[0].slice(0, 2)).toEqual(['split-99999', 'split-99998']);
    expect(frame.arrows.entries.map(({ label }) => label).slice(-2)).toEqual(['split-5', '99994 splits']);
    expect(idsAt(recorder.frame(0, sight, 0, 't-54321').job.sources[0])).toEqual([['split-54321']]);
  });

  it('keeps a bounded history, and a page that gets only the changes has the same', () => {
    const recorder = new Recorder();
    const sight = sightOf();
    let [model, seen] = [undefined, 0];
    for (let i = 1; i <= 3000; i++) {
      for (const subtaskId of [0, 1]) {
        recorder.note(i, { type: 'barrier', source: 's', subtaskId, checkpointId: i });
        recorder.problem(i, 'warning', 'job', `${i}`.padEnd(9000));
        if (i % 7 === subtaskId || i === 3000)
          [model, seen] = [withFrame(model, recorder.frame(i, sight, seen, '')), recorder.revision];
      }
      if (i === 3000) break;
      recorder.note(i, { type: 'measured', checkpointId: i, durationMs: 1, bytes: 1 });
      recorder.sample(i, sight.status);
    }
    expect(model).toEqual(withFrame(undefined, recorder.frame(0, sight, 0, '')));
    expect([model.arrows, model.checkpoints, model.samples, model.problems].map(({ length }) => length)).toEqual([
      400, 120, 300, 50,
    ]);
    expect(model.problems.at(-1)).toMatchObject({ times: 2, message: expect.stringMatching(/^3000 {1996}…$/) });
  });

  it('makes no frame for a page that does not read, and then one with all that it missed', () => {
    const viewers = new Viewers();
    const asked = [];
    const source = { revision: 5, frame: (seen) => asked.push(seen) };
    const response = () => Object.assign(new EventEmitter(), { req: {}, writeHead() {}, write() {} });
    const slow = response();
    viewers.add(slow, '', source);
    slow.writableNeedDrain = true;
    while (++source.revision < 100) viewers.update(source);
    slow.writableNeedDrain = false;
    viewers.update(source);
    slow.emit('close');
    viewers.update(source);
    expect(asked).toEqual([0, 5]);

    for (let i = 0; i < 16; i++) viewers.add(response(), '', source);
    expect(() => viewers.add(response(), '', source)).toThrow('16 pages');
  });

  it('rests from dear work for a hundred times as long, but not after one slow run', ({ onTestFinished }) => {
    let nowMs = 0;
    onTestFinished(() => vi.restoreAllMocks());
    vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
    vi.spyOn(process, 'cpuUsage').mockImplementation((since) => ({
      user: 1000 * nowMs - (since?.user ?? 0),
      system: 0,
    }));
    const pace = new Pace();
    const restsAfter = (costMs) => (pace.run(() => (nowMs += costMs)), pace.isResting);
    expect([1, 50, 1, 50, 50].map(restsAfter)).toEqual([false, false, false, false, true]);
    expect([4999, 1].map((passedMs) => ((nowMs += passedMs), pace.isResting))).toEqual([true, false]);
  });
});

it.each([
  ['a file range', 'f#0', { path: '/f.csv', start: 100, position: 150, end: 300 }, 0.25, '50 of 200 bytes'],
  ['a row group', 'f#0', { path: '/f.orc', group: {}, start: 10, position: 15, end: 20 }, 0.5, '5 of 10 rows'],
  ['a compressed file', 'f#0', { path: '/f.csv.gz', start: 0, position: 150, end: 300 }, null, '150 bytes'],
  ['a range of numbers', '-9..10', { next: -4, last: 10 }, 0.25, '5 of 20'],
  ['big offsets', 'p', { position: 1n, end: 4n }, 0.25, '1 of 4'],
  ['an empty split', 'p', { position: 0, end: 0 }, null, '0 of 0'],
  [
    'other fields, of which texts may be secret',
    '7',
    { id: '7', page: 3, key: 'hunter2', at: '99' },
    null,
    'page 3, at 99',
  ],
  ['a split that could not be decoded', 'p', undefined, null, ''],
])('tells the progress of %s', (_, id, split, share, position) => {
  expect(progressOf(id, split)).toEqual({ share, position });
});
