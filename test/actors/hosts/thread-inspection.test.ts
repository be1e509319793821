import { describe, expect, it } from 'vitest';
import { createActor, createMachine } from 'xstate';
import { excerptOf } from '../../../actors/hosts/thread-excerpt.ts';
import { InspectionSender, MOST_UNCONFIRMED_SIGHTINGS } from '../../../actors/hosts/thread-inspection.ts';
import { StandIns } from '../../../actors/hosts/thread-stand-ins.ts';
import { ChunkedLog } from '../../../machines/chunked-log.ts';
import { IdSet } from '../../../machines/id-set.ts';
import { temporaryDirectory } from '../../src/disk/temporary-directory.ts';
import { runInNode } from '../../support/node-process.ts';

const JOB = `new URL(${JSON.stringify(new URL('jobs/troubled.js', import.meta.url).href)})`;

describe('a job on two threads', () => {
  it("feeds Stately's inspector with every actor, through a thread's death, and with no record", async () => {
    const params = { label: 'confidential', trouble: 'exit', marker: `${temporaryDirectory()}/struck` };
    const { stdout, stderr } = await runInNode(`
      import { createInspector } from '@statelyai/inspect';
      import { run } from 'headwater';
      const sent = [];
      const { inspect } = createInspector({ send: (event) => sent.push(event) });
      await run(${JOB}, { threads: 2, params: ${JSON.stringify(params)}, restart: { delay: 0 }, inspect });
      process.once('beforeExit', () => console.log(JSON.stringify(sent)));
    `);
    expect(stderr).toBe('');
    const sent = JSON.parse(stdout);
    const actors = sent.filter(({ type }) => type === '@xstate.actor');
    expect(new Set(actors.map(({ sessionId }) => sessionId)).size).toBe(actors.length);

    const readers = actors.filter(({ definition }) => JSON.parse(definition).id === 'reader');
    const lives = readers.map(({ sessionId }) => sent.filter((event) => event.sessionId === sessionId));
    expect(readers.map(({ name }) => name)).toEqual(Array(3).fill(expect.stringMatching(/^reader:/)));
    expect(lives.map((life) => life.at(-1).snapshot.status).sort()).toEqual(['done', 'done', 'stopped']);
    for (const life of lives) {
      expect(life[0]).toMatchObject({ type: '@xstate.actor', snapshot: { context: { identity: { epoch: 1 } } } });
      expect(life.map(({ snapshot }) => snapshot?.value)).toContainEqual({ alive: { reading: 'polling' } });
    }
    // This job's writers prepare the records themselves.
    expect(JSON.stringify(lives)).toContain('"prepared":[{"sink":"output"}]');
    expect(JSON.stringify(lives)).not.toContain('confidential');
  });

  it('warns once of an observer that throws, and finishes', async () => {
    const { stdout } = await runInNode(`
      import { start } from 'headwater';
      const inspect = ({ actorRef }) => actorRef.logic.id === 'reader' && JSON.parse('{');
      const running = start(${JOB}, { threads: 2, inspect });
      running.on('warning', ({ message }) => console.log(message.split(':')[0]));
      console.log((await running.done).written);
    `);
    expect(stdout).toBe('The inspect observer threw\n12\n');
  });

  it('sends only mail when nothing inspects it', async () => {
    const { stdout } = await runInNode(`
      import { run } from 'headwater';
      const types = new Set();
      process.on('worker', (worker) => worker.on('message', ({ type }) => types.add(type)));
      await run(${JOB}, { threads: 2 });
      console.log([...types].join());
    `);
    expect(stdout).toBe('mail\n');
  });
});

describe('between the threads', () => {
  const lamp = createMachine({
    id: 'lamp',
    context: { watts: 40 },
    initial: 'off',
    on: { smash: '.broken' },
    states: {
      off: { on: { flip: [{ guard: () => false }, { target: 'warming', actions: 'hum' }] } },
      warming: { always: 'on' },
      on: { on: { flip: 'off' } },
      broken: { type: 'final' },
    },
  });

  function wire() {
    const [inFlight, seen] = [[], []];
    const sender = new InspectionSender((sighting) => inFlight.push(structuredClone(sighting)));
    const standIns = new StandIns(
      (event) => seen.push(event),
      { lamp },
      1,
      () => sender.confirm(),
    );
    const deliver = () => {
      while (inFlight.length > 0) standIns.receive(inFlight.shift());
    };
    return { inFlight, seen, deliver, light: (id) => createActor(lamp, { id, inspect: sender.inspect }).start() };
  }

  it('gives the events that XState gives on one thread', () => {
    const { seen, deliver, light } = wire();
    const direct = [];
    for (const actor of [light('a'), createActor(lamp, { id: 'a', inspect: (event) => direct.push(event) }).start()]) {
      for (const type of ['flip', 'flip', 'smash']) actor.send({ type });
    }
    deliver();
    const gist = ({ type, actorRef, event, action, snapshot, _transitions }) => [
      [type, actorRef.id, actorRef.logic === lamp, event, action?.type],
      snapshot && [snapshot.status, snapshot.context, snapshot.matches('on')],
      _transitions?.map(({ source, eventType, target }) => [source.id, eventType, target[0].id]),
    ];
    expect(seen.map(gist)).toEqual(direct.map(gist));
  });

  it("holds no more than a window while the observer's thread is busy, and then catches up", () => {
    const { inFlight, seen, deliver, light } = wire();
    const [steady, doomed] = [light('steady'), light('doomed')];
    for (let i = 0; i < 3001; i++) steady.send({ type: 'flip' });
    for (let i = 0; i < 100; i++) light('brief').send({ type: 'smash' });
    doomed.send({ type: 'smash' });
    light('late');
    expect(inFlight.length).toBe(MOST_UNCONFIRMED_SIGHTINGS);
    deliver();
    const states = () => Object.fromEntries(seen.map(({ actorRef }) => [actorRef.id, actorRef.getSnapshot().value]));
    expect(states()).toEqual({ steady: 'on', doomed: 'broken', late: 'off' });
    steady.send({ type: 'flip' });
    deliver();
    expect(states().steady).toBe('off');
  });

  it('cuts what grows with the job short, and leaves out what may hold a record', () => {
    const ids = Array.from({ length: 10_000 }, (_, i) => `split-${i}`);
    const thrown = Object.assign(new TypeError('bad', { cause: { card: 1 } }), { record: { card: 1 } });
    const few = new IdSet().with(['a']);
    const context = { thrown, few, ids, set: new IdSet().with(ids), log: new ChunkedLog(ids), text: ids.join() };
    expect(excerptOf(context)).toEqual({
      thrown: { name: 'TypeError', message: 'bad' },
      few: ['a'],
      ids: [...ids.slice(0, 20), '… 9980 more'],
      set: ['… 10000 more'],
      log: ['… 10000 more'],
      text: `${ids.join().slice(0, 500)}…`,
    });
    expect(excerptOf(Array(20).fill(Array(20).fill(ids))).flat(2).length).toBeLessThan(500);
  });
});
