import { messageOf } from '../../../actors/contracts/errors.ts';
import type { Summary } from '../../../actors/contracts/running-job.ts';
import { JobActor } from '../../../actors/job/job.ts';
import type { Environment } from '../../../actors/runtime/environment.ts';
import type { Machines } from '../../../machines/index.ts';
import { addresses, type Mail } from '../../../machines/mail.ts';
import type { Moment } from '../../inspector/replay/trace-file.ts';
import { MomentRecorder } from './moment-recorder.ts';
import { Checker, type Violation } from './checker.ts';
import { type Fault, type FaultKind, FAULTS } from './faults.ts';
import { SimulatedHost } from './host.ts';
import { planFor } from './job-plan.ts';
import { narrate, readerAt } from './narration.ts';
import { SimulatedProcess } from './process.ts';
import { Random } from './random.ts';
import { Scheduler } from './scheduler.ts';
import { SimulatedDestination } from './sink.ts';
import { SimulatedStore } from './store.ts';
import type { Trial } from './trial.ts';
import { CHECKPOINT_TIMEOUT_MS, InjectedError, type World } from './world.ts';

/** Several times what the longest sound run takes after its last fault. */
const STEPS_TO_RECOVER = 6000;
/** For old owners and late writes to do what harm they can once the job is over. */
const AFTERMATH_STEPS = 150;

export interface TraceEntry {
  readonly step: number;
  readonly atMs: number;
  /** Set for every delivery. */
  readonly mail?: { readonly from: string; readonly to: string; readonly type: string };
  /** Set for what a story tells of. */
  readonly words?: string;
}

/** What a run puts in the place of the product's own parts. */
export interface Substitutes {
  readonly machines?: Machines;
  readonly wrapEnvironment?: (environment: Environment) => Environment;
}

export interface TrialResult {
  readonly violation: Violation | undefined;
  /** The faults that did strike. */
  readonly struck: readonly FaultKind[];
  readonly trace: readonly TraceEntry[];
  readonly moments: readonly Moment[];
}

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
class TrialRun implements World {
  readonly scheduler = new Scheduler();
  readonly random: Random;
  readonly checker: Checker;
  readonly recorder: MomentRecorder | undefined;
  readonly #trial: Trial;
  readonly #substitutes: Substitutes;
  readonly #trace: TraceEntry[] | undefined;
  readonly #store = new SimulatedStore(this);
  readonly #destination = new SimulatedDestination(this);
  readonly #isBounded: boolean;
  readonly #coming: Fault[];
  readonly #armed = new Map<FaultKind, number>();
  readonly #struck: FaultKind[] = [];
  #lastFaultStep = 0;
  #lastStrikeStep = 0;
  #parallelism: number;
  #runsLeft: number;
  #owner: Owner | undefined;
  #isOver = false;

  constructor(trial: Trial, substitutes: Substitutes, keepsTrace: boolean) {
    this.random = new Random(trial.timingSeed, 1);
    this.checker = new Checker(trial, (words) => this.tell(words));
    this.#trial = trial;
    this.#substitutes = substitutes;
    this.#trace = keepsTrace ? [] : undefined;
    this.recorder = keepsTrace ? new MomentRecorder(trial, this) : undefined;
    this.#isBounded = trial.sources.every(({ kind }) => kind === 'bounded');
    this.#coming = [...trial.faults];
    this.#parallelism = trial.parallelism;
    this.#runsLeft = trial.runsAgain ? 2 : 1;
  }

  async run(): Promise<TrialResult> {
    const { scheduler, checker } = this;
    this.#startProcess();
    await scheduler.runWhile(() => this.#betweenSteps());
    if (!this.#isOver) {
      const waiting = checker.uncommitted().join(', ');
      checker.report(
        'never ends',
        `the faults are over, but the job never ends${waiting && `; it has not committed ${waiting}`}`,
      );
    }
    const lastStep = scheduler.steps + AFTERMATH_STEPS;
    await scheduler.runWhile(() => !checker.violation && scheduler.steps < lastStep);
    this.recorder?.record();
    const [trace = [], moments = []] = [this.#trace, this.recorder?.moments];
    return { violation: checker.violation, struck: this.#struck, trace, moments };
  }

  strikes(kind: FaultKind): boolean {
    const times = this.#armed.get(kind);
    if (!times) return false;
    this.#armed.set(kind, times - 1);
    this.#noteStrike(kind);
    return true;
  }

  tell(words: () => string): void {
    if (this.#trace) this.#keep({ words: words() });
  }

  #keep(entry: Pick<TraceEntry, 'mail' | 'words'>): void {
    this.#trace!.push({ step: this.scheduler.steps, atMs: this.scheduler.nowMs, ...entry });
    if (entry.words) this.recorder!.hear(entry.words);
  }

  #noteStrike(kind: FaultKind, detail = ''): void {
    this.#struck.push(kind);
    this.#lastStrikeStep = this.scheduler.steps;
    this.tell(() => `FAULT: ${FAULTS[kind].story}${detail}`);
  }

  /** Whether to go on. */
  #betweenSteps(): boolean {
    this.recorder?.record();
    const { steps } = this.scheduler;
    if (this.#isOver || this.checker.violation || steps > this.#lastStrikeStep + STEPS_TO_RECOVER) return false;
    const owner = this.#owner;
    const fault = this.#coming[0];
    if (owner && fault && steps >= this.#lastFaultStep + fault.afterSteps) {
      this.#lastFaultStep = steps;
      this.#inject(this.#coming.shift()!, owner);
      this.recorder?.record();
    } else if (owner && !this.#isBounded && !fault && this.checker.uncommitted().length === 0) {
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
        return process.delayNextMail(this.random.between(5, 2 * CHECKPOINT_TIMEOUT_MS));
      case 'checkpointIsRequested':
        this.#noteStrike(kind);
        return void job.checkpoint().catch(() => undefined);
      default:
        this.#armed.set(kind, (this.#armed.get(kind) ?? 0) + times);
    }
  }

  /** Mail is never lost in silence: as in any host, the gap is noticed, and fails the attempt. */
  #loseReader(kind: 'readerDies' | 'readerDiesTwice' | 'mailIsLost', { process, host }: Owner): void {
    if (!host?.attempts.size) return;
    const reader = this.random.pick([...host.attempts.values()]);
    const address = addresses.reader(reader);
    const livesOnMs = this.random.pick([0, 5, 30]);
    this.#noteStrike(kind, `: ${readerAt(address)}`);
    if (kind === 'readerDiesTwice') host.doomSuccessor(reader, this.random.between(0, 4));
    if (kind !== 'mailIsLost') return host.declareDead(reader, livesOnMs);
    process.cutOff.add(address);
    process.setTimer(this.random.between(1, 30), () => {
      host.declareDead(reader, livesOnMs);
      // Longer than any delivery takes, so that no mail from beyond the gap gets there before the word of it.
      process.setTimer(3 * CHECKPOINT_TIMEOUT_MS, () => process.cutOff.delete(address));
    });
  }

  #freeze(process: SimulatedProcess): void {
    process.freeze();
    this.scheduler.after(this.random.between(1, 80), () => {
      this.tell(() => 'the frozen process wakes up');
      process.wake();
    });
  }

  #replaceOwner(): void {
    this.#owner = undefined;
    this.recorder?.unfollow();
    this.scheduler.after(this.random.between(0, 5), () => this.#startProcess());
  }

  #startProcess(): void {
    const { scheduler, random } = this;
    const { failover, restartAttempts: attempts, intervalMs } = this.#trial;
    const { machines, wrapEnvironment } = this.#substitutes;
    const parallelism = this.#parallelism;
    const process = new SimulatedProcess({ scheduler, random, onDelivery: this.#trace && this.#traceDelivery });
    const job = new JobActor({
      name: null,
      parallelism,
      failover,
      restart: { attempts, delayMs: 2, maxDelayMs: 20 },
      intervalMs,
      timeoutMs: CHECKPOINT_TIMEOUT_MS,
      mode: this.#trial.eventTime ? 'streaming' : undefined,
      machines,
      inspect: this.recorder?.nextInspector(),
      environment: wrapEnvironment?.(process) ?? process,
      loadPlan: () => Promise.resolve(planFor(this.#trial, this, process, this.#destination)),
      loadStore: () => Promise.resolve({ open: () => Promise.resolve(this.#store.sessionFor(process)) }),
      createHost: (runtime) => Promise.resolve((owner.host = new SimulatedHost(runtime))),
    });
    const owner: Owner = { process, job };
    this.#owner = owner;
    this.recorder?.follow(job, process);
    this.tell(() => `a process starts with ${parallelism} reader(s)`);
    job.events.on('restart', ({ scope, subtaskId, error }) => {
      this.tell(() => (scope === 'reader' ? `reader ${subtaskId} is to restart` : `the ${scope} is to restart`));
      if (!isExpected(error))
        this.checker.report('unexpected error', `a failure that no fault caused: ${error.message}`);
    });
    job.done.then(
      (summary) => this.#ended(owner, summary),
      (error: Error) => this.#failed(owner, error),
    );
    job.start();
  }

  #ended(owner: Owner, { status }: Summary): void {
    const missing = this.checker.uncommitted();
    this.tell(() => `the job has ${status}`);
    if (status === 'finished' && missing.length > 0) {
      this.checker.report('lost', `the job has finished without committing ${missing.join(', ')}`);
    }
    if (owner !== this.#owner) return;
    const isComplete = this.#isBounded ? status === 'finished' : missing.length === 0;
    if (isComplete && --this.#runsLeft === 0) this.#isOver = true;
    else this.#replaceOwner();
  }

  #failed(owner: Owner, error: Error): void {
    this.tell(() => `the job fails: ${messageOf(error)}`);
    if (!isExpected(error)) this.checker.report('unexpected error', `a failure that no fault caused: ${error.message}`);
    if (owner === this.#owner) this.#replaceOwner();
  }

  readonly #traceDelivery = (from: string, mail: Mail): void => {
    this.#keep({ mail: { from, to: mail.to, type: mail.message.type }, words: narrate(from, mail) });
  };
}

export function runTrial(trial: Trial, substitutes: Substitutes, keepsTrace = false): Promise<TrialResult> {
  return new TrialRun(trial, substitutes, keepsTrace).run();
}
