import { JOB_PLAN } from '../../actors/contracts/job-plan.ts';
import { from } from '../../src/index.ts';
import { launch } from '../../src/stream/launch.ts';
import { manualClock } from './manual-clock.ts';
import { scriptedSource } from './scripted-source.ts';
import { scriptedStore } from './scripted-store.ts';
import { transactionalSink } from './transactional-sink.ts';

/** Starts a job on a manual clock. Unless the options say otherwise, it restarts at once and checkpoints on request. */
export function drive(job, options = {}) {
  const clock = manualClock();
  const restart = { delay: 0, ...options.restart };
  const actor = launch(job, { checkpointInterval: '1d', ...options, restart }, { environment: clock.environment });
  const [restarts, warnings, checkpoints] = [[], [], []];
  actor.events.on('restart', (event) => restarts.push(event));
  actor.events.on('warning', ({ message }) => warnings.push(message));
  actor.events.on('checkpoint', ({ id }) => checkpoints.push(id));
  const failure = actor.done.then(
    (summary) => ({ unexpectedSuccess: summary }),
    (error) => error,
  );
  return {
    ...clock,
    done: actor.done,
    failure,
    restarts,
    warnings,
    checkpoints,
    scopes: () => restarts.map(({ scope }) => scope),
    on: (name, listener) => actor.events.on(name, listener),
    status: () => actor.status(),
    window: actor.window,
    rescale: (parallelism) => actor.rescale(parallelism),
    checkpoint: () => actor.checkpoint(),
    stop: () => (actor.stop(), actor.done),
    cancel: () => (actor.cancel(), actor.done),
    /** As if the process had died: no more mail is delivered, and nothing is closed. */
    kill: clock.freeze,
  };
}

/** A scripted source, a transactional sink and a store, over which one job can be started again and again. */
export function rig(sizes, sourceOptions = {}) {
  const [source, sink, store] = [scriptedSource(sizes, sourceOptions), transactionalSink(), scriptedStore()];
  const begin = (options = {}) => drive(from(source).to(sink), { state: store, ...options });
  async function settled(options = {}) {
    const job = begin(options);
    await job.settle();
    return job;
  }
  return { source, sink, store, begin, settled };
}

export function jobOfSources(sources, sink) {
  const plans = Object.entries(sources).map(([name, source]) => ({ name, source, transforms: [], badRecords: 'fail' }));
  return { [JOB_PLAN]: { sources: plans, sink } };
}
