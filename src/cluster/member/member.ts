import { FatalError, messageOf } from '../../../actors/contracts/errors.ts';
import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import type { ActorView, JobWindow } from '../../../actors/contracts/job-window.ts';
import type { Summary } from '../../../actors/contracts/running-job.ts';
import { CheckpointRequests } from '../../../actors/job/checkpoint-requests.ts';
import type { JobEventEmitter } from '../../../actors/job/job-events.ts';
import type { JobHandle } from '../../../actors/job/job-handle.ts';
import { Driver } from '../../../actors/runtime/driver.ts';
import { errorOf, toError, toFailure } from '../../../actors/runtime/failures.ts';
import { Runtime } from '../../../actors/runtime/runtime.ts';
import type { Machines } from '../../../machines/index.ts';
import { present } from '../../../machines/invariant.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { MemberEffect, MemberOutcome } from '../../../machines/member/protocol.ts';
import { stateDamaged } from '../../stores/store-errors.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import type { MemberFacts } from '../mail/notices.ts';
import { Names } from '../nats/names.ts';
import { seekAdmission, type Surroundings } from './admission.ts';
import { ClusterView, errorFrom } from './cluster-view.ts';
import { Membership } from './membership.ts';

/**
 * The actor of the member's machine, and what a caller holds of a job in a cluster. It stands for the whole job, except
 * that stopping it makes this member leave.
 */
export class Member implements JobHandle {
  readonly done: Promise<Summary>;
  readonly events: JobEventEmitter;
  readonly window: JobWindow;
  readonly #job: ClusterJob;
  readonly #surroundings: Surroundings;
  readonly #facts: MemberFacts;
  readonly #runtime: Runtime;
  readonly #driver: Driver<Machines['member']>;
  readonly #view = new ClusterView();
  readonly #requests = new CheckpointRequests();
  readonly #mailObservers = new Set<(from: string, mail: Mail) => void>();
  readonly #whenSettled: (() => void)[] = [];
  #membership: Membership | undefined;
  #ownState: JobStatus['state'] | undefined;
  #isSettled = false;
  #settle!: (summary: Summary | Promise<never>) => void;

  constructor(job: ClusterJob, surroundings: Surroundings) {
    const { name, leaseMs, host, pid, environment } = surroundings;
    const { machines, inspect, restart } = job.settings;
    const id = environment.randomId().slice(-12);
    this.done = new Promise((resolve) => (this.#settle = resolve));
    this.events = this.#view.events;
    this.window = {
      name,
      actors: () => this.#actors(),
      watchMail: (observer) => {
        this.#mailObservers.add(observer);
        return () => this.#mailObservers.delete(observer);
      },
      failReader: (sourceName, subtaskId) => this.#kill(sourceName, subtaskId),
      failEnumerator: (sourceName) => this.#kill(sourceName, null),
    };
    this.#job = job;
    this.#surroundings = surroundings;
    this.#facts = { id, host, pid, threads: job.threads };
    this.#runtime = new Runtime({ environment, machines, inspect, onDefect: (error) => void this.#collapse(error) });
    this.#driver = new Driver(this.#runtime, this.#runtime.machines.member, {
      address: 'member',
      input: { id, leaseMs, attempts: restart.attempts },
      perform: (effect) => this.#perform(effect),
    });
    this.#driver.start();
  }

  onSettled(callback: () => void): void {
    this.#whenSettled.push(callback);
  }

  stop(): void {
    this.#ownState ??= 'stopping';
    this.#driver.send({ type: 'leave' });
  }

  cancel(): void {
    this.stop();
    this.#driver.send({ type: 'quit' });
  }

  checkpoint(): Promise<{ id: number }> {
    if (this.#isSettled) return this.#lastCheckpoint();
    const answer = this.#requests.add();
    this.#membership?.askForCheckpoint();
    return answer;
  }

  status(): JobStatus {
    return this.#freshView().status(this.#ownState);
  }

  #perform(effect: MemberEffect): void {
    const { environment } = this.#runtime;
    const membership = (): Membership => present(this.#membership, 'a member that serves was admitted');
    switch (effect.type) {
      case 'member.admit':
        return void this.#join().catch((error) => this.#driver.send({ type: 'failed', failure: toFailure(error) }));
      case 'tick.schedule':
        this.#runtime.setTimer(effect.delayMs, () =>
          this.#driver.send({ type: 'tick', atMs: environment.elapsedMs() }),
        );
        return;
      case 'member.close':
        return void membership()
          .close()
          .then(
            () => this.#driver.send({ type: 'closed' }),
            (error) => this.#conclude(toError(error)),
          );
      case 'member.ended':
        return this.#conclude(this.#resultOf(this.#driver.snapshot.context.outcome));
      default:
        return membership().perform(effect);
    }
  }

  async #join(): Promise<void> {
    const { leaseMs, environment } = this.#surroundings;
    const admission = await seekAdmission(this.#job, this.#surroundings, () => this.status().members ?? []);
    const { stored, broker, epochAtJoining: epoch, lastEndedEpoch } = admission;
    if (stored) this.#view.joinAt(stored.id, stored.totals);
    this.#membership = await Membership.open({
      ...{ ...admission, job: this.#job, facts: this.#facts, leaseMs },
      ...{ view: this.#view, requests: this.#requests, mailObservers: this.#mailObservers },
      coordinator: () => this.#driver.snapshot.context.coordinator?.id,
      report: (event) => this.#driver.send(event),
    }).catch((error: Error) => broker.close().then(() => Promise.reject(error)));
    this.#driver.send({ type: 'admitted', epoch, lastEndedEpoch, atMs: environment.elapsedMs() });
  }

  #resultOf(outcome: MemberOutcome): Summary['status'] | Error {
    switch (outcome.status) {
      case 'stopped':
        return 'stopped';
      case 'failed':
        return errorOf(outcome.failure);
      case 'stateIsGone':
        return stateDamaged(
          `the stream ${new Names(this.#surroundings.name).stateStream}`,
          'was deleted while the job ran',
        );
      case 'ended':
        this.#view.advance(outcome.ending);
        if (outcome.failure) return errorOf(outcome.failure);
        return outcome.ending.failure ? errorFrom(outcome.ending.failure) : 'finished';
    }
  }

  async #collapse(cause: unknown): Promise<void> {
    if (this.#runtime.isHalted) return;
    this.#runtime.halt();
    await this.#membership?.close().catch(() => undefined);
    const message = `Headwater met a fault of its own: ${messageOf(cause)}. What was committed is safe; start this member again.`;
    this.#conclude(new FatalError(message, { code: 'DEFECT', cause }));
  }

  #conclude(result: Summary['status'] | Error): void {
    this.#runtime.halt();
    this.#ownState = typeof result === 'string' ? result : 'failed';
    this.#isSettled = true;
    this.#settle(typeof result === 'string' ? this.#view.summary(result) : Promise.reject(result));
    for (const callback of this.#whenSettled) callback();
    this.#requests.answer(Infinity, () => this.#lastCheckpoint());
  }

  async #lastCheckpoint(): Promise<{ id: number }> {
    await this.done;
    return { id: this.#view.checkpointId };
  }

  #actors(): ActorView[] {
    return this.#isSettled ? [] : [this.#driver.view('member'), ...(this.#freshView().lastNotice?.actors ?? [])];
  }

  #freshView(): ClusterView {
    this.#view.show(this.#membership?.ownStatus());
    return this.#view;
  }

  #kill(sourceName: string, subtaskId: number | null): boolean {
    const source = this.status().sources.find(({ name }) => name === sourceName);
    const isUp = subtaskId === null || (source?.readers[subtaskId]?.state ?? 'restarting') !== 'restarting';
    if (!source || !isUp || this.#isSettled) return false;
    this.#membership?.tellCoordinator({ type: 'kill', sourceName, subtaskId });
    return true;
  }
}
