import type { ActorLogic, ActorScope, AnyActorRef, Snapshot } from 'xstate';
import type { JobStatus } from '../../actors/contracts/job-status.ts';
import type { JobEvents, Summary } from '../../actors/contracts/running-job.ts';
import type { JobReference } from '../stream/launch.ts';
import type { RunOptions } from '../stream/run-options.ts';
import { type News, SupervisedRun } from './supervised-run.ts';

/** What can be sent to a job's actor. They do what `checkpoint()` and `stop()` do to a running job. */
export type JobActorEvent = { readonly type: 'checkpoint' } | { readonly type: 'stop' };

/** A running job's events, each with its name as its `type`. */
export type JobActorEmitted = { [Name in keyof JobEvents]: { readonly type: Name } & JobEvents[Name] }[keyof JobEvents];

export type JobActorSnapshot = Snapshot<Summary> & {
  readonly context: JobStatus;
  readonly input: RunOptions | undefined;
};

// `any` is the only system that XState's own logic types accept from every parent.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type JobActorLogic = ActorLogic<JobActorSnapshot, JobActorEvent, RunOptions | undefined, any, JobActorEmitted>;

type Scope = ActorScope<JobActorSnapshot, JobActorEvent, never, JobActorEmitted>;

const NOTHING_YET = { read: 0, written: 0, badRecords: 0 };
const STARTING: JobStatus = {
  state: 'starting',
  ...NOTHING_YET,
  lateRecords: 0,
  committed: NOTHING_YET,
  checkpoints: 0,
  restarts: 0,
  shareDone: undefined,
  watermark: -Infinity,
  lastCheckpoint: undefined,
  sources: [],
};

const runs = new WeakMap<AnyActorRef, SupervisedRun>();

/** XState logic to invoke or spawn. Its input is the options of `start`, and its output the summary. */
export function jobActor(job: JobReference): JobActorLogic {
  return {
    config: { id: 'headwater-job' },
    getInitialSnapshot: (_, input) => ({
      status: 'active',
      output: undefined,
      error: undefined,
      context: STARTING,
      input,
    }),
    start({ status, input }, { self }) {
      if (status !== 'active') return;
      const actor = self as AnyActorRef;
      runs.set(actor, new SupervisedRun(job, input ?? {}, actor));
    },
    transition: (snapshot, event, scope) => transition(snapshot, event, scope as Scope),
    // The job's own state is in its store: a restored actor starts it again, and it resumes from there.
    getPersistedSnapshot: (snapshot) => ({ ...snapshot, context: undefined }),
    restoreSnapshot(persisted) {
      const snapshot = persisted as JobActorSnapshot;
      const state = { active: 'starting', done: snapshot.output?.status, error: 'failed', stopped: 'stopped' } as const;
      return { ...snapshot, context: { ...STARTING, state: state[snapshot.status]! } };
    },
  };
}

function transition(
  snapshot: JobActorSnapshot,
  event: JobActorEvent | News | { readonly type: 'xstate.stop' },
  scope: Scope,
): JobActorSnapshot {
  if (snapshot.status !== 'active') return snapshot;
  const run = runs.get(scope.self);
  const context = ('status' in event && event.status) || snapshot.context;
  switch (event.type) {
    case 'checkpoint':
    case 'stop':
      run?.ask(event.type);
      return snapshot;
    case 'xstate.stop':
      run?.abandon();
      return { ...snapshot, context: { ...context, state: 'stopping' }, status: 'stopped' };
    case 'headwater.progressed': {
      const { announced } = event;
      // Deferred, so that a listener finds the snapshot that goes with the event.
      if (announced) scope.defer(() => scope.emit(announced));
      return { ...snapshot, context };
    }
    case 'headwater.ended':
      return { ...snapshot, context, status: 'done', output: event.summary };
    case 'headwater.failed':
      return { ...snapshot, context: { ...context, state: 'failed' }, status: 'error', error: event.error };
    default:
      return snapshot;
  }
}
