import { messageOf } from '../../../actors/contracts/errors.ts';
import type { Summary } from '../../../actors/contracts/running-job.ts';
import { JobActor } from '../../../actors/job/job.ts';
import { addresses } from '../../../machines/mail.ts';
import { ClusterRun } from './cluster-run.ts';
import { type Fault, type FaultKind, FAULTS } from './faults.ts';
import { SimulatedHost } from './host.ts';
import { planFor } from './job-plan.ts';
import { readerAt } from './narration.ts';
import { SimulatedProcess } from './process.ts';
import { SimulatedDestination } from './sink.ts';
import { SimulatedStore } from './store.ts';
import { type Substitutes, type TrialResult, TrialWorld } from './trial-world.ts';
import type { Trial } from './trial.ts';
import { CHECKPOINT_TIMEOUT_MS, InjectedError } from './world.ts';

/** Several times what the longest sound run takes after its last fault. */
const STEPS_TO_RECOVER = 6000;

interface Owner {
  readonly process: SimulatedProcess;
  readonly job: JobActor;
  host?: SimulatedHost;
}

function isExpected(error: Error): boolean {
  const { code } = error as { code?: string };
  const cause = code === 'RESTART_LIMIT' ? error.cause : error;
  return code === 'SUPERSEDED' || cause instanceof InjectedError;
}

/** Runs one trial: starts processes as a supervisor would, lets the faults strike, and then requires the job to end. */
class TrialRun {
  readonly #trial: Trial;
  readonly #substitutes: Substitutes;
  readonly #world: TrialWorld;
  readonly #store: SimulatedStore;
  readonly #destination: SimulatedDestination;
  readonly #isBounded: boolean;
  readonly #coming: Fault[];
  #lastFaultStep = 0;
  #parallelism: number;
  #runsLeft: number;
  #owner: Owner | undefined;

  constructor(trial: Trial, substitutes: Substitutes, keepsTrace: boolean) {
    this.#trial = trial;
    this.#substitutes = substitutes;
    this.#world = new TrialWorld(trial, keepsTrace);
    this.#store = new SimulatedStore(this.#world);
    this.#destination = new SimulatedDestination(this.#world);
    this.#isBounded = trial.sources.every(({ kind }) => kind === 'bounded');
    this.#coming = [...trial.faults];
    this.#parallelism = trial.parallelism;
    this.#runsLeft = trial.runsAgain ? 2 : 1;
  }

  run(): Promise<TrialResult> {
    this.#startProcess();
    return this.#world.run(
      () => this.#betweenSteps(),
      () => this.#runsLeft === 0,
    );
  }

  #noteStrike(kind: FaultKind, detail = ''): void {
    this.#world.noteStrike(kind, FAULTS[kind].story + detail);
  }

  /** Whether to go on. */
  #betweenSteps(): boolean {
    const { steps } = this.#world.scheduler;
    if (steps > this.#world.lastStrike.step + STEPS_TO_RECOVER) return false;
    const owner = this.#owner;
    const fault = this.#coming[0];
    if (owner && fault && steps >= this.#lastFaultStep + fault.afterSteps) {
      this.#lastFaultStep = steps;
      this.#inject(this.#coming.shift()!, owner);
      this.#world.recorder?.record();
    } else if (owner && !this.#isBounded && !fault && this.#world.checker.uncommitted().length === 0) {
      if (owner.job.status().state !== 'stopping') owner.job.stop();
    }
    return true;
  }

  #inject({ kind, times, parallelism }: Fault, owner: Owner): void {
    const { process, job } = owner;
    switch (kind) {
      case 'readerDies':
      case 'readerDiesTwice':
      case 'mailIsLost':
        return this.#loseReader(kind, owner);
      case 'processDies':
      case 'processFreezes':
        this.#noteStrike(kind);
        this.#parallelism = parallelism;
        if (kind === 'processDies') process.die();
        else this.#freeze(process);
        return this.#replaceOwner();
      case 'processStops':
        this.#noteStrike(kind);
        this.#parallelism = parallelism;
        return job.stop();
      case 'jobIsRescaled':
        this.#noteStrike(kind, `, to ${parallelism} reader(s)`);
        this.#parallelism = parallelism;
        return job.rescale(parallelism);
      case 'mailIsDelayed':
        this.#noteStrike(kind);
        return process.delayNextMail(this.#world.random.between(5, 2 * CHECKPOINT_TIMEOUT_MS));
      case 'checkpointIsRequested':
        this.#noteStrike(kind);
        return void job.checkpoint().catch(() => undefined);
      default:
        this.#world.arm(kind, times);
    }
  }

  /** Mail is never lost in silence: as in any host, the gap is noticed, and fails the attempt. */
  #loseReader(kind: 'readerDies' | 'readerDiesTwice' | 'mailIsLost', { process, host }: Owner): void {
    if (!host?.attempts.size) return;
    const reader = this.#world.random.pick([...host.attempts.values()]);
    const address = addresses.reader(reader);
    const livesOnMs = this.#world.random.pick([0, 5, 30]);
    this.#noteStrike(kind, `: ${readerAt(address)}`);
    if (kind === 'readerDiesTwice') host.doomSuccessor(reader, this.#world.random.between(0, 4));
    if (kind !== 'mailIsLost') return host.declareDead(reader, livesOnMs);
    process.cutOff.add(address);
    process.setTimer(this.#world.random.between(1, 30), () => {
      host.declareDead(reader, livesOnMs);
      // Longer than any delivery takes, so that no mail from beyond the gap gets there before the word of it.
      process.setTimer(3 * CHECKPOINT_TIMEOUT_MS, () => process.cutOff.delete(address));
    });
  }

  #freeze(process: SimulatedProcess): void {
    process.freeze();
    this.#world.scheduler.after(this.#world.random.between(1, 80), () => {
      this.#world.tell(() => 'the frozen process wakes up');
      process.wake();
    });
  }

  #replaceOwner(): void {
    this.#owner = undefined;
    this.#world.recorder?.unfollow();
    this.#world.scheduler.after(this.#world.random.between(0, 5), () => this.#startProcess());
  }

  #startProcess(): void {
    const { failover, restartAttempts: attempts, intervalMs } = this.#trial;
    const { machines, wrapEnvironment } = this.#substitutes;
    const parallelism = this.#parallelism;
    const process = new SimulatedProcess(this.#world.processOptions);
    const job = new JobActor({
      name: null,
      parallelism,
      failover,
      restart: { attempts, delayMs: 2, maxDelayMs: 20 },
      intervalMs,
      timeoutMs: CHECKPOINT_TIMEOUT_MS,
      mode: this.#trial.eventTime ? 'streaming' : undefined,
      machines,
      inspect: this.#world.recorder?.nextInspector(),
      environment: wrapEnvironment?.(process) ?? process,
      loadPlan: () => Promise.resolve(planFor(this.#trial, this.#world, process, this.#destination)),
      loadStore: () => Promise.resolve({ open: () => Promise.resolve(this.#store.sessionFor(process)) }),
      createHost: (runtime) => Promise.resolve((owner.host = new SimulatedHost(runtime))),
    });
    const owner: Owner = { process, job };
    this.#owner = owner;
    this.#world.recorder?.follow(job, process);
    this.#world.tell(() => `a process starts with ${parallelism} reader(s)`);
    job.events.on('restart', ({ scope, subtaskId, error }) => {
      this.#world.tell(() => (scope === 'reader' ? `reader ${subtaskId} is to restart` : `the ${scope} is to restart`));
      if (!isExpected(error))
        this.#world.checker.report('unexpected error', `a failure that no fault caused: ${error.message}`);
    });
    job.done.then(
      (summary) => this.#ended(owner, summary),
      (error: Error) => this.#failed(owner, error),
    );
    job.start();
  }

  #ended(owner: Owner, { status }: Summary): void {
    const missing = this.#world.checker.uncommitted();
    this.#world.tell(() => `the job has ${status}`);
    if (status === 'finished' && missing.length > 0) {
      this.#world.checker.report('lost', `the job has finished without committing ${missing.join(', ')}`);
    }
    if (owner !== this.#owner) return;
    const isComplete = this.#isBounded ? status === 'finished' : missing.length === 0;
    if (!isComplete || --this.#runsLeft > 0) this.#replaceOwner();
  }

  #failed(owner: Owner, error: Error): void {
    this.#world.tell(() => `the job fails: ${messageOf(error)}`);
    if (!isExpected(error))
      this.#world.checker.report('unexpected error', `a failure that no fault caused: ${error.message}`);
    if (owner === this.#owner) this.#replaceOwner();
  }
}

export function runTrial(trial: Trial, substitutes: Substitutes, keepsTrace = false): Promise<TrialResult> {
  if (trial.cluster) return new ClusterRun(trial, trial.cluster, substitutes, keepsTrace).run();
  return new TrialRun(trial, substitutes, keepsTrace).run();
}
