import { messageOf } from '../../../actors/contracts/errors.ts';
import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import { JobActor } from '../../../actors/job/job.ts';
import type { Cancel, Environment } from '../../../actors/runtime/environment.ts';
import { errorOf, toFailure } from '../../../actors/runtime/failures.ts';
import type { Failure } from '../../../machines/failure.ts';
import type { Ending, MemberEvent } from '../../../machines/member/protocol.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import { ClusterHost } from './cluster-host.ts';
import { type Courier, EVERYONE } from '../mail/courier.ts';
import type { Announcement, StatusNotice, Progress, ToCoordinator } from '../mail/notices.ts';
import type { WorkQueue } from '../nats/work-queue.ts';
import { Regrouping } from './regrouping.ts';
import type { Roster } from './roster.ts';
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
  readonly report: (event: MemberEvent) => void;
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
  readonly #owner: TermOwner;
  readonly #clock: Environment;
  readonly #settled: Promise<void>;
  readonly #session: StreamSession;
  readonly #regrouping: Regrouping;
  /** The highest of each member's requests for a checkpoint that is not answered yet. */
  readonly #tickets = new Map<string, number>();
  #host: ClusterHost | undefined;
  #cancelCheck: Cancel | undefined;
  #checkpointAtMs = Infinity;
  #isTakeover: boolean;
  #isAbandoned = false;

  constructor(owner: TermOwner, isTakeover: boolean, knownEpoch: number) {
    const { id, job, plan, courier, queue, roster, stream } = owner;
    const session = (this.#session = new StreamSession(stream, knownEpoch));
    this.#owner = owner;
    const clock = (this.#clock = stream.broker.environment);
    this.#isTakeover = isTakeover;
    this.#regrouping = new Regrouping(roster, plan, job.parallelism);
    this.actor = new JobActor({
      ...job.settings,
      parallelism: this.#regrouping.deal(),
      loadPlan: () => Promise.resolve(plan),
      loadStore: () =>
        Promise.resolve({
          open: () => Promise.resolve(session.borrowed((epoch) => this.#report({ type: 'epoch.claimed', epoch }))),
        }),
      createHost: (runtime) => {
        this.#host = new ClusterHost(runtime, {
          ...{ id, queue, roster, clock, leaseMs: owner.leaseMs },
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
    this.#settled = this.actor.done.then(
      ({ status }) =>
        this.#report(status === 'stopped' ? { type: 'term.stopped' } : { type: 'term.ended', failure: null }),
      (error: unknown) => {
        const isSuperseded = failureOf(error).code === 'SUPERSEDED';
        this.#report(isSuperseded ? { type: 'ownership.lost' } : { type: 'term.ended', failure: toFailure(error) });
      },
    );
  }

  /** Ends at once, without a checkpoint and without a word. Resolves when its job has closed. */
  abandon(): Promise<void> {
    this.#isAbandoned = true;
    this.#cancelCheck?.();
    void this.#session.close();
    this.actor.cancel();
    this.#host?.close();
    return this.#settled;
  }

  tick(): void {
    this.#host?.tick();
    this.regroup();
    this.#publishStatus();
    if (this.#clock.elapsedMs() < this.#checkpointAtMs) return;
    this.#checkpointAtMs = Infinity;
    this.actor.checkpoint().catch(() => undefined);
  }

  checkOwnershipAfter(delayMs: number): void {
    this.#cancelCheck = this.#clock.setTimer(delayMs, () => {
      this.#session.checkOwnership().then(
        () => this.#report({ type: 'ownership.confirmed' }),
        (error: unknown) => {
          const isLost = ['SUPERSEDED', 'STATE_DAMAGED'].includes(failureOf(error).code);
          this.#report({ type: isLost ? 'ownership.lost' : 'ownership.doubted' });
        },
      );
    });
  }

  recordEnding(failure: Failure | null): void {
    const ending = { ...this.#progress(), failure: failure && failureOf(errorOf(failure)) };
    this.#session.recordEnding(ending).then(
      () => this.#report({ type: 'ending.recorded', ending, failure }),
      // The job goes on under another coordinator, which finds what there is left to do, or meets the same failure.
      () => this.#report({ type: 'ownership.lost' }),
    );
  }

  announceEnding(ending: Ending): void {
    this.#publishStatus();
    this.#owner.courier.send(EVERYONE, { type: 'ended', ending });
  }

  regroup(): void {
    if (this.#host && !this.#isAbandoned && this.#regrouping.isDue(this.#host))
      this.actor.rescale(this.#regrouping.deal());
  }

  receive(member: string, notice: ToCoordinator): void {
    if (this.#isAbandoned) return;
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
    if (!baseline || this.#isAbandoned) return undefined;
    const status = { ...this.actor.status(), members: this.#members() };
    return { type: 'status', ...this.#progress(), baseline, status, actors: this.actor.window.actors() };
  }

  #publishStatus(): void {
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
    if (this.#isTakeover) this.#checkpointAtMs = this.#clock.elapsedMs() + FIRST_CHECKPOINT_MS;
    this.#isTakeover = false;
    this.#publishStatus();
  }

  #members(): MemberStatus[] {
    return this.#owner.roster.members().map(({ id, host, pid, threads }) => {
      const readers = (this.#host?.readersOn(id) ?? []).map(({ sourceName, subtaskId }) => ({ sourceName, subtaskId }));
      return { id, host, pid, threads, isCoordinator: id === this.#owner.id, readers };
    });
  }

  #progress(): Progress {
    const { checkpointId, totals } = this.actor.progress;
    return { epoch: this.#session.epoch ?? 0, checkpointId, totals };
  }

  #announce(announcement: Announcement): void {
    if (this.#isAbandoned) return;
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

  /** The machine could take an abandoned term's late word for the next one's. */
  #report(event: MemberEvent): void {
    if (!this.#isAbandoned) this.#owner.report(event);
  }
}
