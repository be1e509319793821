import { isFatal, messageOf } from '../../../actors/contracts/errors.ts';
import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import { JobActor } from '../../../actors/job/job.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import { ClusterHost } from './cluster-host.ts';
import { type Courier, EVERYONE } from '../mail/courier.ts';
import type { Announcement, StatusNotice, Progress, ToCoordinator } from '../mail/notices.ts';
import type { Lease, WorkQueue } from '../nats/work-queue.ts';
import { Regrouping } from './regrouping.ts';
import type { Roster } from './roster.ts';
import type { Ending } from '../state/head.ts';
import type { StateStream } from '../state/state-stream.ts';
import { StreamSession } from '../state/stream-session.ts';

/** After a takeover the output has stood still for a lease already, and should not wait out an interval too. */
const FIRST_CHECKPOINT_MS = 1000;
const LONGEST_FAILURE_MESSAGE = 2000;

export interface TermOwner {
  readonly id: string;
  readonly job: ClusterJob;
  readonly plan: JobPlan;
  readonly leaseMs: number;
  readonly courier: Courier;
  readonly queue: WorkQueue;
  readonly roster: Roster;
  readonly stream: StateStream;
}

function failureOf(error: unknown): NonNullable<Ending['failure']> {
  const { code } = error as { code?: unknown };
  return {
    code: typeof code === 'string' ? code : 'FAILED',
    message: messageOf(error).slice(0, LONGEST_FAILURE_MESSAGE),
  };
}

/** One member's time as the coordinator: it runs the job's actor, and tells the others what that does. */
export class Term {
  readonly actor: JobActor;
  /** Resolves with the job's ending if it finished in this term, and rejects if it failed. */
  readonly over: Promise<Ending | undefined>;
  readonly #owner: TermOwner;
  readonly #lease: Lease;
  readonly #session: StreamSession;
  readonly #regrouping: Regrouping;
  /** The highest of each member's requests for a checkpoint that is not answered yet. */
  readonly #tickets = new Map<string, number>();
  #host: ClusterHost | undefined;
  #checkAtMs: number;
  #checkpointAtMs = Infinity;
  #isTakeover: boolean;
  #isDeposed = false;
  #isInDoubt = false;

  constructor(owner: TermOwner, lease: Lease, isTakeover: boolean) {
    const { id, job, plan, courier, queue, roster, stream } = owner;
    const session = (this.#session = new StreamSession(stream));
    this.#owner = owner;
    this.#lease = lease;
    this.#isTakeover = isTakeover;
    this.#checkAtMs = performance.now() + owner.leaseMs;
    this.#regrouping = new Regrouping(roster, plan, job.parallelism);
    this.actor = new JobActor({
      ...job.settings,
      parallelism: this.#regrouping.deal(),
      loadPlan: () => Promise.resolve(plan),
      loadStore: () => Promise.resolve({ open: () => Promise.resolve(session.borrowed()) }),
      createHost: (runtime) => {
        this.#host = new ClusterHost(runtime, {
          ...{ id, queue, roster },
          send: (member, notice) => courier.send(member, { type: 'to-holder', notice }),
          epochBegan: () => this.#epochBegan(),
          lostReaderOn: (member) => this.#regrouping.forget(member),
        });
        return Promise.resolve(this.#host);
      },
    });
    for (const name of ['checkpoint', 'watermark', 'warning'] as const) {
      this.actor.events.on(name, (event) => this.#announce({ name, event }));
    }
    this.actor.events.on('restart', ({ error, ...event }) => {
      this.#announce({ name: 'restart', event, failure: failureOf(error) });
    });
    this.actor.start();
    this.over = this.#runToEnd();
  }

  /** 0 until it has claimed one. */
  get epoch(): number {
    return this.#session.epoch ?? 0;
  }

  get isDeposed(): boolean {
    return this.#isDeposed;
  }

  /** The state could not be read when it last checked that it is still the owner. */
  get isInDoubt(): boolean {
    return this.#isInDoubt;
  }

  get isCoordinating(): boolean {
    return this.epoch > 0 && !this.#isDeposed;
  }

  /** Ends at once, without a checkpoint and without a word. */
  depose(): void {
    this.#isDeposed = true;
    void this.#session.close();
    this.actor.cancel();
    this.#host?.close();
  }

  tick(): void {
    if (this.#isDeposed) return;
    this.#lease.renew();
    this.#host?.tick();
    this.regroup();
    this.publishStatus();
    const nowMs = performance.now();
    if (nowMs >= this.#checkAtMs) void this.#checkOwnership();
    if (nowMs < this.#checkpointAtMs) return;
    this.#checkpointAtMs = Infinity;
    this.actor.checkpoint().catch(() => undefined);
  }

  regroup(): void {
    if (this.#host && this.#regrouping.isDue(this.#host)) this.actor.rescale(this.#regrouping.deal());
  }

  receive(member: string, notice: ToCoordinator): void {
    if (this.#isDeposed) return;
    const { window } = this.actor;
    switch (notice.type) {
      case 'offer':
        return this.#host?.offered(member, notice.address);
      case 'checkpoint':
        return this.#checkpointFor(member, notice.ticket);
      case 'kill':
        if (notice.subtaskId === null) return void window.failEnumerator(notice.sourceName);
        return void window.failReader(notice.sourceName, notice.subtaskId);
      default:
        return this.#host?.receive(member, notice);
    }
  }

  statusNotice(): StatusNotice | undefined {
    const { baseline } = this.actor.progress;
    if (!baseline || this.#isDeposed) return undefined;
    const status = { ...this.actor.status(), members: this.#members() };
    return { type: 'status', ...this.#progress(), baseline, status, actors: this.actor.window.actors() };
  }

  publishStatus(): void {
    const { courier } = this.#owner;
    const notice = this.statusNotice();
    if (!notice) return;
    try {
      courier.send(EVERYONE, notice);
    } catch {
      // Positions and metrics are the connectors' own, and may not be fit to send. The rest must still go out.
      courier.send(EVERYONE, { ...notice, status: { ...notice.status, sources: [] } });
    }
  }

  #epochBegan(): void {
    if (this.#isTakeover) this.#checkpointAtMs = performance.now() + FIRST_CHECKPOINT_MS;
    this.#isTakeover = false;
    this.publishStatus();
  }

  #members(): MemberStatus[] {
    return this.#owner.roster.members().map(({ id, host, pid, threads }) => {
      const readers = (this.#host?.readersOn(id) ?? []).map(({ sourceName, subtaskId }) => ({ sourceName, subtaskId }));
      return { id, host, pid, threads, isCoordinator: id === this.#owner.id, readers };
    });
  }

  #progress(): Progress {
    const { checkpointId, totals } = this.actor.progress;
    return { epoch: this.epoch, checkpointId, totals };
  }

  #announce(announcement: Announcement): void {
    if (this.#isDeposed) return;
    this.#owner.courier.send(EVERYONE, { type: 'announcement', ...this.#progress(), ...announcement });
  }

  #checkpointFor(member: string, ticket: number): void {
    if (ticket <= (this.#tickets.get(member) ?? 0)) return;
    this.#tickets.set(member, ticket);
    const { checkpointId: before } = this.actor.progress;
    this.actor.checkpoint().then(
      ({ id }) => {
        if (this.#tickets.get(member) === ticket) this.#tickets.delete(member);
        // A term that ends answers with its last checkpoint. If that is an old one, the next term is asked.
        if (id > before) this.#owner.courier.send(member, { type: 'checkpointed', ticket, id });
      },
      () => undefined,
    );
  }

  async #checkOwnership(): Promise<void> {
    this.#checkAtMs = Infinity;
    try {
      await this.#session.checkOwnership();
      this.#isInDoubt = false;
    } catch (error) {
      this.#isInDoubt = true;
      if (['SUPERSEDED', 'STATE_DAMAGED'].includes(failureOf(error).code)) this.depose();
    }
    this.#checkAtMs = performance.now() + this.#owner.leaseMs;
  }

  /** A deposed term does not release its item: that would hand it to a third member, and depose the second. */
  async #runToEnd(): Promise<Ending | undefined> {
    try {
      const { status } = await this.actor.done;
      return status === 'finished' ? await this.#end(null) : undefined;
    } catch (error) {
      if (failureOf(error).code === 'SUPERSEDED') this.#isDeposed = true;
      if (this.#isDeposed) return undefined;
      // Before a claim the fault may be this member's alone, and the next will find out for itself.
      if (this.epoch === 0 && !isFatal(error)) return undefined;
      if (this.epoch > 0) await this.#end(failureOf(error));
      if (this.#isDeposed) return undefined;
      throw error;
    } finally {
      if (!this.#isDeposed) this.#lease.release();
    }
  }

  async #end(failure: Ending['failure']): Promise<Ending | undefined> {
    const ending = { ...this.#progress(), failure };
    try {
      await this.#session.recordEnding(ending);
    } catch {
      // The job goes on under another coordinator, which finds what there is left to do, or meets the same failure.
      this.#isDeposed = true;
      return undefined;
    }
    this.publishStatus();
    this.#owner.courier.send(EVERYONE, { type: 'ended', ending });
    return ending;
  }
}
