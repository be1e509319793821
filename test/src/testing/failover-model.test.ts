import { expect, test } from 'vitest';
import { adjacencyMapToArray, getAdjacencyMap, getShortestPaths, serializeSnapshot } from 'xstate/graph';
import { defineSource } from '../../../src/index.ts';
import { failoverModel } from '../../../src/testing/failover-model.ts';
import { BACKOFF_MS, VirtualJob } from '../../scenarios/virtual-job.ts';

/** One split that grows when it is told to, read by the production enumerator, reader and fetcher. */
class Input {
  offered = 0;
  hasEnded = false;
  #waiting = [];
  #enumeratorContext;

  change(how) {
    how(this);
    for (const { resolve } of this.#waiting.splice(0)) resolve();
  }

  failReader() {
    for (const { reject } of this.#waiting.splice(0)) reject(new Error('The reader fails.'));
  }

  failEnumerator() {
    this.#enumeratorContext.callAsync(Date.now, () => {
      throw new Error('The enumerator fails.');
    });
  }

  source() {
    const source = defineSource({
      discover: () => [{ id: 'only', next: 0 }],
      read: (split, { signal }) => this.#read(split, signal),
    });
    return {
      ...source,
      createEnumerator: (context) => source.createEnumerator((this.#enumeratorContext = context)),
      restoreEnumerator: (context, state) => source.restoreEnumerator((this.#enumeratorContext = context), state),
    };
  }

  /** A process that dies takes its waiting generators with it. */
  forgetReaders() {
    this.#waiting = [];
  }

  async *#read({ id, next }, signal) {
    while (!signal.aborted && !(this.hasEnded && next === this.offered)) {
      if (next < this.offered) {
        yield { records: [next++], resume: { id, next } };
        continue;
      }
      await new Promise((resolve, reject) => {
        signal.onabort = resolve;
        this.#waiting.push({ resolve, reject });
      });
    }
  }
}

function driver() {
  const log = [];
  const job = new VirtualJob((line) => log.push(line));
  const input = new Input();
  let starts = 0;
  const start = () => job.start(input.source(), { parallelism: 1 + (starts++ % 3) });
  const crash = () => (input.forgetReaders(), job.crash());
  const actions = {
    'xstate.init': start,
    'process.start': start,
    'input.offer': () => input.change(() => input.offered++),
    'input.end': () => input.change(() => (input.hasEnded = true)),
    checkpoint: () => void job.actor.checkpoint(),
    stop: () => job.actor.stop(),
    'reader.fail': () => input.failReader(),
    'enumerator.fail': () => input.failEnumerator(),
    'reader.restart': () => job.settle(BACKOFF_MS),
    'enumerator.restart': () => job.settle(BACKOFF_MS),
    'process.crash': crash,
    async 'process.crashBeforeCommit'() {
      job.hold('commit');
      void job.actor.checkpoint();
      await job.settle();
      await crash();
    },
  };
  return { job, log, actions };
}

const LAST_WORDS = {
  'reader.fail': /^reader \d will restart$/,
  'enumerator.fail': /^enumerator will restart$/,
};
const STATUS = {
  running: 'running',
  readerDown: 'running',
  enumeratorDown: 'running',
  stopped: 'stopped',
  finished: 'finished',
};

/** The shortest way to each state, and from there every transition that it has. */
function pathsThroughEveryTransition() {
  const shortest = new Map(getShortestPaths(failoverModel).map((path) => [serializeSnapshot(path.state), path.steps]));
  return adjacencyMapToArray(getAdjacencyMap(failoverModel, {}))
    .filter(({ state, event }) => state.status === 'active' && state.can(event))
    .map(({ state, event, nextState }) => [...shortest.get(serializeSnapshot(state)), { event, state: nextState }]);
}

/** From wherever a path ends, the job must be able to finish with every record once. */
const WAY_BACK = {
  readerDown: 'reader.restart',
  enumeratorDown: 'enumerator.restart',
  crashed: 'process.start',
  stopped: 'process.start',
};

test('the runtime does what the model says, at each step of a path through every transition', async () => {
  const paths = pathsThroughEveryTransition();
  expect(new Set(paths.map((steps) => steps.at(-1).event.type))).toEqual(new Set(failoverModel.events));

  for (const steps of paths) {
    const { job, log, actions } = driver();
    const story = steps.map(({ event }) => event.type).join(', ');
    const act = async (type) => {
      await actions[type]();
      await job.settle();
    };
    const firstRecords = (count) => Array.from({ length: count }, (_, i) => i);
    for (const { event, state } of steps) {
      await act(event.type);
      expect(job.committed, story).toEqual(firstRecords(state.context.committed));
      if (state.value !== 'crashed') expect(job.actor.status().state, story).toBe(STATUS[state.value]);
      if (event.type in LAST_WORDS) expect(log.at(-1), story).toMatch(LAST_WORDS[event.type]);
    }

    const { value, context } = steps.at(-1).state;
    if (value in WAY_BACK) await act(WAY_BACK[value]);
    await act('input.end');
    expect([job.actor.status().state, job.committed], story).toEqual(['finished', firstRecords(context.offered)]);
  }
});
