import { decodeCheckpoint } from '../../actors/serialization/checkpoint-format.ts';
import { from, memoryStore } from '../../src/index.ts';
import { launch } from '../../src/stream/launch.ts';
import { SimulatedProcess } from '../../src/testing/simulation/process.ts';
import { Random } from '../../src/testing/simulation/random.ts';
import { Scheduler } from '../../src/testing/simulation/scheduler.ts';

const HOUR_MS = 3_600_000;
export const BACKOFF_MS = HOUR_MS;
export const TIMEOUT_MS = 100 * HOUR_MS;

class PunctualProcess extends SimulatedProcess {
  latencyMs() {
    return 1;
  }
}

/**
 * The real runtime on a virtual clock, where nothing happens unasked: a test acts, and `settle` runs all that follows
 * from it, short of a backoff or a timeout. The store and the output outlive the process.
 */
export class VirtualJob {
  committed = [];
  /** The steps that wait for `release`: 'store', 'commit' and 'prepare'. */
  #holds = new Map();
  #transactions = new Set();
  #scheduler = new Scheduler();
  #store = memoryStore();
  #session;
  #process;
  #log;
  actor;

  constructor(log = () => {}) {
    this.#log = log;
  }

  start(source, options) {
    this.#process = new PunctualProcess({ scheduler: this.#scheduler, random: new Random(1) });
    this.actor = launch(
      from(source).to(this.#sink()),
      {
        state: { open: () => this.#openStore() },
        checkpointInterval: 1e6 * HOUR_MS,
        checkpointTimeout: TIMEOUT_MS,
        restart: { attempts: 100, delay: BACKOFF_MS, maxDelay: BACKOFF_MS },
        ...options,
      },
      { environment: this.#process },
    );
    this.actor.events.on('restart', ({ scope, subtaskId }) =>
      this.#log(`${scope === 'reader' ? `reader ${subtaskId}` : scope} will restart`),
    );
    this.actor.events.on('warning', ({ message }) => this.#log(`warning: ${message.replace(/ after \d+ ms.*/, '')}`));
    this.actor.done.then(
      ({ status }) => this.#log(`job has ${status}`),
      (error) => this.#log(`job has failed: ${error.message}`),
    );
  }

  async crash() {
    this.#process.die();
    this.#holds.clear();
    await this.#session.close();
  }

  hold(step) {
    this.#holds.set(step, deferred());
  }

  release(step) {
    this.#holds.get(step).resolve();
    this.#holds.delete(step);
  }

  async settle(forMs = 0) {
    const untilMs = this.#scheduler.nowMs + forMs + 1000;
    await this.#scheduler.runWhile((nextAtMs) => nextAtMs <= untilMs);
  }

  async #openStore() {
    const session = (this.#session = await this.#store.open());
    let lastId;
    return {
      close: () => session.close(),
      claim: async () => {
        const claim = await session.claim();
        lastId = claim.latest ? decodeCheckpoint(claim.latest.bytes).id : 0;
        return claim;
      },
      write: async (epoch, entry) => {
        await this.#holds.get('store')?.promise;
        await session.write(epoch, entry);
        const { id } = decodeCheckpoint(entry.bytes);
        if (id > lastId) this.#log(`checkpoint ${id} is stored`);
        lastId = id;
      },
    };
  }

  #sink() {
    return {
      createWriter: ({ epoch, subtaskId, attempt }) => {
        const written = [];
        return {
          write: ({ records }) => void written.push(...records),
          prepare: async (checkpointId) => {
            const records = written.splice(0);
            if (records.length === 0) return undefined;
            await this.#holds.get('prepare')?.promise;
            this.#log(`reader ${subtaskId} prepares ${records.join(' ')}`);
            return { name: [epoch, subtaskId, attempt, checkpointId].join('/'), records };
          },
        };
      },
      commit: async (prepared) => {
        await this.#holds.get('commit')?.promise;
        for (const { name, records } of prepared) {
          const isDone = this.#transactions.has(name);
          this.#log(`sink ${isDone ? 'has already committed' : 'commits'} ${records.join(' ')}`);
          if (!isDone) this.committed.push(...records);
          this.#transactions.add(name);
        }
      },
    };
  }
}

function deferred() {
  let resolve;
  return { promise: new Promise((settle) => (resolve = settle)), resolve };
}
