import { defineSource, from, jobActor, memoryStore, run, start } from 'headwater';
import { startCoordinator } from 'headwater/actors';
import { createActor, toPromise } from 'xstate';
import { committed, squares } from './squares.js';

const RESTART = { delay: 0 };

function digest({ status, restarts }) {
  const records = committed.splice(0);
  return { status, restarts, count: records.length, sum: records.reduce((sum, n) => sum + n, 0) };
}

globalThis.trials = {
  async failover() {
    return digest(await run(squares({ failsOnce: true }), { parallelism: 3, restart: RESTART }));
  },
  async resume() {
    const state = memoryStore();
    const running = start(squares({ perCheckpoint: 100 }), { state, checkpointInterval: 1 });
    while (committed.length === 0) await running.checkpoint();
    const { status } = await running.stop();
    return {
      first: status,
      ...digest(await toPromise(createActor(jobActor(squares()), { input: { state } }).start())),
    };
  },
  /** The source never waits, so only a job that gives the event loop turns lets the timer fire. */
  async timer() {
    const endless = defineSource({
      endless: true,
      discover: () => [{ id: 'a' }],
      async *read(resume) {
        for (;;) yield { records: [1], resume };
      },
    });
    let stopped;
    const running = start(from(endless).forEachBatch(() => void (stopped ??= setTimeout(() => running.stop(), 20))));
    return (await running.done).status;
  },
  refusals() {
    const url = new URL('http://localhost/job.js');
    const runs = [run(squares(), { state: 'state' }), run(url), run(url, { threads: 2 })];
    return Promise.all(runs.map((done) => done.catch(({ code, message }) => `${code}: ${message}`)));
  },
  async workers(workerUrl) {
    function mailboxFor() {
      const worker = new Worker(workerUrl);
      return {
        send: (letter) => worker.postMessage(letter),
        listen(receive, lost) {
          worker.onmessage = ({ data }) => receive(data);
          worker.onerror = lost;
        },
        close: () => worker.terminate(),
      };
    }
    return digest(await startCoordinator(squares, { mailboxFor, parallelism: 2 }).done);
  },
};
