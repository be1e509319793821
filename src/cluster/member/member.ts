import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { CheckpointRequests } from '../../../actors/job/checkpoint-requests.ts';
import type { JobStatus } from '../../../actors/contracts/job-status.ts';
import type { JobWindow } from '../../../actors/contracts/job-window.ts';
import type { Summary } from '../../../actors/contracts/running-job.ts';
import { toError } from '../../../actors/runtime/failures.ts';
import type { JobEventEmitter } from '../../../actors/job/job-events.ts';
import type { JobHandle } from '../../../actors/job/job-handle.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import { seekAdmission } from './admission.ts';
import type { ClusterSettings } from '../cluster-options.ts';
import { ClusterView } from './cluster-view.ts';
import type { MemberFacts } from '../mail/notices.ts';
import { Membership } from './membership.ts';

/** What a caller holds of a job in a cluster. It stands for the whole job, except that stopping it makes this member leave. */
export class Member implements JobHandle {
  readonly done: Promise<Summary>;
  readonly events: JobEventEmitter;
  readonly window: JobWindow;
  readonly #view = new ClusterView();
  readonly #requests = new CheckpointRequests();
  readonly #mailObservers = new Set<(from: string, mail: Mail) => void>();
  readonly #whenSettled: (() => void)[] = [];
  #membership: Membership | undefined;
  #ownState: JobStatus['state'] | undefined;
  #isSettled = false;

  constructor(job: ClusterJob, settings: ClusterSettings, name: string) {
    this.events = this.#view.events;
    this.window = {
      name,
      actors: () => (this.#isSettled ? [] : [...(this.#freshView().lastNotice?.actors ?? [])]),
      watchMail: (observer) => {
        this.#mailObservers.add(observer);
        return () => this.#mailObservers.delete(observer);
      },
      failReader: (sourceName, subtaskId) => this.#kill(sourceName, subtaskId),
      failEnumerator: (sourceName) => this.#kill(sourceName, null),
    };
    this.done = this.#run(job, settings, name);
  }

  onSettled(callback: () => void): void {
    this.#whenSettled.push(callback);
  }

  stop(): void {
    this.#ownState ??= 'stopping';
    this.#membership?.leave();
  }

  cancel(): void {
    this.stop();
    this.#membership?.quit();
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

  async #run(job: ClusterJob, settings: ClusterSettings, name: string): Promise<Summary> {
    const facts: MemberFacts = {
      id: randomUUID().slice(-12),
      host: hostname(),
      pid: process.pid,
      threads: job.threads,
    };
    try {
      const admission = await seekAdmission(job, settings, name, () => {
        return { host: facts.host, pid: facts.pid, members: this.status().members! };
      });
      const { stored } = admission;
      if (stored) this.#view.joinAt(stored.id, stored.totals);
      const { leaseMs } = settings;
      const [view, requests, mailObservers] = [this.#view, this.#requests, this.#mailObservers];
      this.#membership = new Membership({ ...admission, job, facts, leaseMs, view, requests, mailObservers });
      if (this.#ownState) this.#membership.quit();
      this.#ownState = await this.#membership.run();
      return this.#view.summary(this.#ownState);
    } catch (error) {
      this.#ownState = 'failed';
      throw toError(error);
    } finally {
      this.#isSettled = true;
      for (const callback of this.#whenSettled) callback();
      this.#requests.answer(Infinity, () => this.#lastCheckpoint());
    }
  }

  async #lastCheckpoint(): Promise<{ id: number }> {
    await this.done;
    return { id: this.#view.checkpointId };
  }

  #freshView(): ClusterView {
    const notice = this.#isSettled ? undefined : this.#membership?.ownStatus();
    if (notice) this.#view.show(notice);
    return this.#view;
  }

  #kill(sourceName: string, subtaskId: number | null): boolean {
    const source = this.status().sources.find(({ name }) => name === sourceName);
    const isUp = subtaskId === null || (source?.readers[subtaskId]?.state ?? 'restarting') !== 'restarting';
    if (!source || !isUp || this.#isSettled) return false;
    this.#membership!.tellCoordinator({ type: 'kill', sourceName, subtaskId });
    return true;
  }
}
