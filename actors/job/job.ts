import { blankCheckpoint, type Counts } from '../../machines/checkpoint.ts';
import type { Machines } from '../../machines/index.ts';
import type { JobEffect, JobEvent, JobInput } from '../../machines/job/protocol.ts';
import { addresses } from '../../machines/mail.ts';
import type { CommitReport } from '../../machines/messages.ts';
import type { ActorView, Observation } from '../../machines/observations.ts';
import { operationLimitMs } from '../coordinators/checkpoint-coordinator.ts';
import { decodeResumable } from '../serialization/checkpoint-format.ts';
import { CheckpointRequests } from './checkpoint-requests.ts';
import { closeOrWarn } from '../runtime/closing.ts';
import type { CheckpointStore } from '../contracts/checkpoint-store.ts';
import { FatalError, HeadwaterError, messageOf } from '../contracts/errors.ts';
import { type JobPlan, sinksOf } from '../contracts/job-plan.ts';
import type { JobStatus } from '../contracts/job-status.ts';
import type { JobWindow } from '../contracts/job-window.ts';
import type { Summary } from '../contracts/running-job.ts';
import { type Coordinators, type OpenedJob, startEpoch } from './epoch.ts';
import { errorOf, toFailure } from '../runtime/failures.ts';
import type { Host } from '../hosts/host.ts';
import { JobEventEmitter } from './job-events.ts';
import type { JobHandle } from './job-handle.ts';
import { committedInThisRun, errorFor, stateOf } from './job-outcome.ts';
import { Monitor } from './monitor.ts';
import { Driver } from '../runtime/driver.ts';
import { Runtime, type RuntimeOptions } from '../runtime/runtime.ts';
import type { SourceCoordinatorActor } from '../coordinators/source-coordinator.ts';

export interface JobActorOptions extends JobInput, Pick<RuntimeOptions, 'environment' | 'machines' | 'inspect'> {
  readonly intervalMs: number;
  readonly timeoutMs: number;
  /** Default: batch where every source is bounded. */
  readonly mode?: 'batch' | 'streaming' | undefined;
  loadPlan(): Promise<JobPlan>;
  loadStore(): Promise<CheckpointStore>;
  /** Called while the plan is still loading, so that threads can load it at the same time. */
  createHost(runtime: Runtime): Promise<Host>;
}

function killed(part: string): Error {
  return new HeadwaterError(`The ${part} was killed on request.`, { code: 'KILLED' });
}

/** Gives the job's machine its module, its store and its host, and starts the coordinators of each epoch. */
export class JobActor implements JobHandle {
  readonly done: Promise<Summary>;
  readonly events = new JobEventEmitter();
  readonly window: JobWindow;
  readonly #options: JobActorOptions;
  readonly #runtime: Runtime;
  readonly #driver: Driver<Machines['job']>;
  readonly #monitor = new Monitor();
  readonly #toRelease: { readonly what: string; readonly close: () => unknown }[] = [];
  readonly #requests = new CheckpointRequests();
  readonly #whenSettled: (() => void)[] = [];
  #opened: OpenedJob | undefined;
  #coordinators: Coordinators | undefined;
  #epoch = 0;
  #isSettled = false;
  #settle!: (summary: Summary | Promise<never>) => void;

  constructor(options: JobActorOptions) {
    const { name, parallelism, failover, restart, environment, machines, inspect } = options;
    this.done = new Promise((resolve) => (this.#settle = resolve));
    this.#options = options;
    this.#runtime = new Runtime({ environment, machines, inspect, onDefect: (error) => void this.#collapse(error) });
    this.#driver = new Driver(this.#runtime, this.#runtime.machines.job, {
      address: 'job',
      input: { name, parallelism, failover, restart },
      perform: (effect) => this.#perform(effect),
    });
    this.window = {
      name,
      actors: () => this.#views(),
      watchMail: (observer) => this.#runtime.postOffice.watch(observer),
      failReader: (sourceName, subtaskId) => this.#source(sourceName)?.failReader(subtaskId, killed('reader')) ?? false,
      failEnumerator: (sourceName) => this.#source(sourceName)?.failEnumerator(killed('enumerator')) ?? false,
    };
  }

  /** Of all runs. `baseline` is what the state held when this one first claimed it. */
  get progress(): { checkpointId: number; totals: Counts; baseline: Counts | null } {
    const { committedId: checkpointId, totals, baseline } = this.#driver.snapshot.context;
    return { checkpointId, totals, baseline };
  }

  start(): void {
    this.#runtime.postOffice.open(addresses.monitor, (message) => this.#observe(message as Observation));
    this.#driver.start();
  }

  onSettled(callback: () => void): void {
    this.#whenSettled.push(callback);
  }

  stop(): void {
    this.#driver.send({ type: 'stop' });
  }

  cancel(): void {
    this.#driver.send({ type: 'cancel' });
  }

  rescale(parallelism: number): void {
    this.#driver.send({ type: 'rescale', parallelism });
  }

  checkpoint(): Promise<{ id: number }> {
    if (this.#isSettled) return this.#lastCheckpoint();
    const answer = this.#requests.add();
    this.#driver.send({ type: 'checkpoint', ticket: this.#requests.highestOpenTicket! });
    return answer;
  }

  status(): JobStatus {
    const { snapshot } = this.#driver;
    const { checkpoints, restarts } = snapshot.context;
    const state = this.#isSettled && snapshot.status !== 'done' ? 'failed' : stateOf(snapshot);
    const counts = committedInThisRun(snapshot.context);
    const { read, written, badRecords } = counts;
    const figures = this.#monitor.figures(counts, this.#runtime.environment.now());
    const shareDone = state === 'finished' ? 1 : figures.shareDone;
    return { state, ...figures, committed: { read, written, badRecords }, checkpoints, restarts, shareDone };
  }

  #views(): ActorView[] {
    const { checkpoints, sources = [] } = (this.#isSettled ? undefined : this.#coordinators) ?? {};
    const coordinators = [checkpoints, ...sources.values()].flatMap((coordinator) => coordinator?.views() ?? []);
    return [this.#driver.view('job'), ...coordinators, ...this.#monitor.views()];
  }

  #source(name: string): SourceCoordinatorActor | undefined {
    return this.#isSettled ? undefined : this.#coordinators?.sources.get(name);
  }

  #perform(effect: JobEffect): void {
    switch (effect.type) {
      case 'job.open':
        return this.#report(this.#open());
      case 'state.claim':
        return this.#report(this.#claim());
      case 'epoch.start':
        return this.#startEpoch(effect);
      case 'announce.checkpoint':
        return this.#announceCheckpoint(effect.report);
      case 'announce.restart': {
        this.#monitor.failed(effect.part);
        if (effect.scope === 'job') this.#monitor.endEpoch();
        const subtaskId = effect.part.kind === 'reader' ? effect.part.subtaskId : undefined;
        return this.events.emit('restart', { scope: effect.scope, subtaskId, error: errorOf(effect.failure) });
      }
      case 'job.release':
        return this.#report(this.#release().then(() => ({ type: 'job.released' })));
      case 'job.ended':
        return this.#end();
    }
  }

  #report(work: Promise<JobEvent>): void {
    work.then(
      (event) => this.#driver.send(event),
      (error: unknown) => this.#driver.send({ type: 'part.failed', part: { kind: 'job' }, failure: toFailure(error) }),
    );
  }

  async #open(): Promise<JobEvent> {
    const options = this.#options;
    const host = await options.createHost(this.#runtime);
    this.#toRelease.push({ what: "the readers' host", close: () => host.close() });
    const plan = await options.loadPlan();
    const store = await options.loadStore();
    const session = await store.open();
    this.#toRelease.push({ what: 'the checkpoint store', close: () => session.close() });
    const { intervalMs, timeoutMs, mode, parallelism } = options;
    const isStreaming = mode
      ? mode === 'streaming'
      : plan.sources.some(({ source }) => source.boundedness === 'unbounded');
    const ownDirectories = [store, ...sinksOf(plan).values()].flatMap((writer) => writer.writesToDirectory ?? []);
    this.#opened = { plan, host, session, ownDirectories, isStreaming, intervalMs, timeoutMs };
    this.#monitor.open(plan, parallelism);
    return { type: 'job.opened', sourceNames: plan.sources.map(({ name }) => name) };
  }

  async #claim(): Promise<JobEvent> {
    const limitMs = operationLimitMs(this.#options.timeoutMs);
    const { epoch, latest } = await this.#runtime.withDeadline('Claiming the state', limitMs, () =>
      this.#opened!.session.claim(),
    );
    const stored = latest ? decodeResumable(latest.bytes) : blankCheckpoint(this.#runtime.environment.randomId());
    return { type: 'state.claimed', epoch, revision: latest?.revision ?? 0, stored };
  }

  #startEpoch(effect: Extract<JobEffect, { type: 'epoch.start' }>): void {
    const { postOffice } = this.#runtime;
    postOffice.close(addresses.job(this.#epoch));
    postOffice.open(addresses.job(effect.epoch), (message) => this.#driver.send(message as JobEvent));
    this.#epoch = effect.epoch;
    this.#monitor.beginEpoch(effect.epoch, effect.stored, effect.layout.parallelism);
    this.#coordinators = startEpoch(this.#runtime, this.#opened!, effect, this.#monitor);
  }

  #observe(observation: Observation): void {
    if (observation.type !== 'warning') this.#monitor.observe(observation);
    else if (observation.once) this.events.warnOnce(observation.message);
    else this.#warn(observation.message);
  }

  readonly #warn = (message: string): void => this.events.emit('warning', { message });

  #announceCheckpoint(report: CommitReport): void {
    const watermarkHasMoved = this.#monitor.committed(report);
    this.events.emit('checkpoint', { id: report.checkpointId });
    if (watermarkHasMoved) this.events.emit('watermark', { watermark: report.watermark });
    this.#requests.answer(report.ticket, () => Promise.resolve({ id: report.checkpointId }));
  }

  async #lastCheckpoint(): Promise<{ id: number }> {
    await this.done;
    return { id: this.#driver.snapshot.context.committedId };
  }

  async #release(): Promise<void> {
    for (const { what, close } of this.#toRelease.splice(0)) await closeOrWarn(this.#runtime, what, close, this.#warn);
  }

  #end(): void {
    const { context } = this.#driver.snapshot;
    const { checkpoints, restarts } = context;
    const { read, written, badRecords } = committedInThisRun(context);
    const outcome = context.outcome!;
    this.#runtime.halt();
    this.#conclude(
      outcome.status === 'failed' || outcome.status === 'gaveUp'
        ? Promise.reject(errorFor(outcome))
        : { status: outcome.status, read, written, badRecords, checkpoints, restarts },
    );
  }

  async #collapse(cause: unknown): Promise<void> {
    if (this.#runtime.isHalted) return;
    this.#runtime.halt();
    await this.#release();
    const message = `Headwater met a fault of its own: ${messageOf(cause)}. What was committed is safe; start the job again.`;
    this.#conclude(Promise.reject(new FatalError(message, { code: 'DEFECT', cause })));
  }

  #conclude(result: Summary | Promise<never>): void {
    this.#isSettled = true;
    this.#monitor.endEpoch();
    this.#settle(result);
    for (const callback of this.#whenSettled) callback();
    this.#requests.answer(Infinity, () => this.#lastCheckpoint());
  }
}
