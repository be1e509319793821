// A statechart that supervises a job: it pauses the job on request, and after a failure cools down and tries again.
//   npx jiti examples/supervisor.ts
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { defineSource, from, jobActor } from 'headwater';
import { fileSink, jsonLines } from 'headwater/files';
import { assign, createActor, sendTo, setup, toPromise, waitFor } from 'xstate';
import { directory, figure, linesIn } from './trial-ground.ts';

const PAGES = 40;
const PAGE_SIZE = 250;

/** Stands for a paged API. Its later pages come only after the pause, and one of them fails twice. */
const api = {
  pagesReady: PAGES / 2,
  outagesLeft: 2,
  async page(page: number, signal: AbortSignal): Promise<{ id: number }[]> {
    while (page >= this.pagesReady) await delay(10, undefined, { signal });
    if (page === 30 && this.outagesLeft-- > 0) throw new Error('The API answered 503.');
    return Array.from({ length: PAGE_SIZE }, (_, row) => ({ id: page * PAGE_SIZE + row }));
  },
};

const orders = defineSource({
  discover: () => [{ id: 'orders', page: 0 }],
  async *read(split, { signal }) {
    for (let page = split.page; page < PAGES; page++) {
      yield { records: await api.page(page, signal), resume: { ...split, page: page + 1 } };
    }
  },
});
const output = join(directory, 'orders');
const job = from(orders).to(fileSink(output, { format: jsonLines() }));

const supervisor = setup({
  types: {
    context: {} as { failures: number; read: number },
    events: {} as { type: 'pause' } | { type: 'resume' },
  },
  actors: { ingest: jobActor(job) },
  guards: { mayTryAgain: ({ context }) => context.failures < 5 },
  delays: { coolDown: ({ context }) => 50 * 2 ** context.failures },
}).createMachine({
  id: 'supervisor',
  context: { failures: 0, read: 0 },
  initial: 'ingesting',
  states: {
    ingesting: {
      invoke: {
        id: 'ingest',
        src: 'ingest',
        // With no restarts of its own, the job leaves every failure to this chart.
        input: { state: join(directory, 'state'), restart: { attempts: 0 } },
        onSnapshot: { actions: assign({ read: ({ event }) => event.snapshot.context.read }) },
        onDone: [{ guard: ({ event }) => event.output.status === 'stopped', target: 'paused' }, { target: 'finished' }],
        onError: [
          {
            guard: 'mayTryAgain',
            target: 'coolingDown',
            actions: assign({ failures: ({ context }) => context.failures + 1 }),
          },
          { target: 'gaveUp' },
        ],
      },
      // The job commits what it has read, and then ends as 'stopped'.
      on: { pause: { actions: sendTo('ingest', { type: 'stop' }) } },
    },
    paused: { on: { resume: 'ingesting' } },
    coolingDown: { after: { coolDown: 'ingesting' }, on: { pause: 'paused' } },
    finished: { type: 'final' },
    gaveUp: { type: 'final' },
  },
});

const actor = createActor(supervisor);
let shown: string | undefined;
actor.subscribe(({ value }) => {
  if (value !== shown) console.log(`${(shown = value).padEnd(12)} ${figure(linesIn(output).length)} orders committed`);
});
actor.start();

await waitFor(actor, ({ context }) => context.read === api.pagesReady * PAGE_SIZE);
actor.send({ type: 'pause' });
await waitFor(actor, (snapshot) => snapshot.matches('paused'));
api.pagesReady = PAGES;
actor.send({ type: 'resume' });
await toPromise(actor);

const lines = linesIn(output);
const distinct = new Set(lines).size;
console.log(`\nExpected ${figure(PAGES * PAGE_SIZE)}, found ${figure(lines.length)}, ${figure(distinct)} distinct.`);
if (lines.length !== PAGES * PAGE_SIZE || distinct !== lines.length) process.exitCode = 1;
