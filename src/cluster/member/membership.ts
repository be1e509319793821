import type { CheckpointRequests } from '../../../actors/job/checkpoint-requests.ts';
import { FatalError, isFatal, messageOf } from '../../../actors/contracts/errors.ts';
import type { Summary } from '../../../actors/contracts/running-job.ts';
import { Runtime } from '../../../actors/runtime/runtime.ts';
import type { Mail } from '../../../machines/mail.ts';
import { stateDamaged } from '../../stores/store-errors.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import type { Admission } from './admission.ts';
import { type ClusterView, errorFrom } from './cluster-view.ts';
import { mismatch } from './fingerprint.ts';
import { LostTerms } from './lost-terms.ts';
import { Courier, EVERYONE } from '../mail/courier.ts';
import type { StatusNotice, MemberFacts, Notice, Stage, ToCoordinator } from '../mail/notices.ts';
import type { Lease } from '../nats/work-queue.ts';
import { ReaderHolder } from './reader-holder.ts';
import { Roster } from './roster.ts';
import type { Ending, Head } from '../state/head.ts';
import { Term } from './term.ts';

const TICKS_IN_A_LEASE = 8;
const LONGEST_TICK_MS = 500;
/** Tries to read the state, of half a minute each, before a member that hears no other coordinator gives up. */
const MOST_FAILED_READS = 4;

export interface MembershipOwner extends Admission {
  readonly job: ClusterJob;
  readonly facts: MemberFacts;
  readonly leaseMs: number;
  readonly view: ClusterView;
  readonly requests: CheckpointRequests;
  readonly mailObservers: ReadonlySet<(from: string, mail: Mail) => void>;
}

type Outcome = { readonly status: Summary['status'] } | { readonly error: unknown };

/** A member from its admission to its end: it takes what work JetStream hands it, and follows whoever coordinates. */
export class Membership {
  readonly #owner: MembershipOwner;
  readonly #roster: Roster;
  readonly #lostTerms: LostTerms;
  readonly #ended: Promise<void>;
  #courier!: Courier;
  #holder: ReaderHolder | undefined;
  #term: Term | undefined;
  #stopSeekingTerm: (() => void) | undefined;
  #stopTakingReaders: (() => void) | undefined;
  #stage: Stage = 'joining';
  #outcome: Outcome | undefined;
  #markEnded!: () => void;
  /** The member whose notice was the last, and whether it has said that it leaves. */
  #coordinator: { readonly id: string; handsOver: boolean } | undefined;
  #heardCoordinatorAtMs = performance.now();
  #isReadingHead = false;
  #failedReads = 0;
  #stateMissingSinceMs: number | undefined;

  constructor(owner: MembershipOwner) {
    this.#owner = owner;
    this.#roster = new Roster(owner.facts.id, owner.leaseMs);
    this.#lostTerms = new LostTerms(owner.job.settings.restart.attempts);
    this.#ended = new Promise((resolve) => (this.#markEnded = resolve));
  }

  async run(): Promise<Summary['status']> {
    const { connection, leaseMs } = this.#owner;
    let ticks: NodeJS.Timeout | undefined;
    try {
      if (!this.#outcome) await this.#begin();
      ticks = setInterval(() => this.#tick(), Math.min(LONGEST_TICK_MS, leaseMs / TICKS_IN_A_LEASE));
      await this.#ended;
    } finally {
      clearInterval(ticks);
      if (this.#holder) this.#announceSelf('gone');
      this.#term?.depose();
      await this.#holder?.close();
      // Closing ends the term's wait for a server that does not answer.
      await connection.close();
      await this.#term?.over.catch(() => undefined);
    }
    if ('error' in this.#outcome!) throw this.#outcome.error;
    return this.#outcome!.status;
  }

  /** Hands this member's work over after a checkpoint. */
  leave(): void {
    if (!this.#holder) return this.quit();
    if (this.#outcome) return;
    this.#stopTakingWork();
    this.#term?.actor.stop();
    this.#announceSelf('leaving');
    this.#goIfRelieved();
  }

  quit(): void {
    this.#end({ status: 'stopped' });
  }

  ownStatus(): StatusNotice | undefined {
    return this.#term?.statusNotice();
  }

  tellCoordinator(notice: ToCoordinator): void {
    if (this.#coordinator) this.#courier.send(this.#coordinator.id, { type: 'to-coordinator', notice });
  }

  /** Repeated until it is answered, since the request, the answer or the coordinator may be lost. */
  askForCheckpoint(): void {
    const ticket = this.#owner.requests.highestOpenTicket;
    if (ticket !== undefined) this.tellCoordinator({ type: 'checkpoint', ticket });
  }

  async #begin(): Promise<void> {
    const { job, plan, facts, fingerprint, connection, names, leaseMs, description } = this.#owner;
    const fail = (error: unknown): void => this.#end({ error });
    const runtime = new Runtime({
      inspect: job.settings.inspect,
      forward: (from, mail) => this.#holder!.forward(from, mail),
      onDefect: (error) => (runtime.halt(), fail(error)),
    });
    const host = await job.createHost(runtime);
    this.#courier = new Courier(connection, names, {
      ...{ id: facts.id, fingerprint, fail },
      receive: (sender, notice) => this.#receive(sender, notice),
      hearStranger: (protocol) => {
        // The roll call misses a member that is frozen, or starts at once. Who has no coordinator of its kind gives way.
        const hasOwn = this.#term || (this.#coordinator && this.#silenceMs() < leaseMs);
        if (!hasOwn) fail(mismatch(description, protocol));
      },
    });
    this.#holder = new ReaderHolder({
      ...{ runtime, host, plan, leaseMs },
      send: (member, notice) => this.#courier.send(member, { type: 'to-coordinator', notice }),
      becameEmpty: () => this.#goIfRelieved(),
    });
    void connection.clients.core.closed().then((cause) => fail(this.#cutOff(messageOf(cause ?? 'it was closed'))));
    void connection.denial().then((error) => error && fail(error));
    this.#announceSelf('joining');
    this.#stage = 'staying';
    this.#seekTerm();
  }

  #tick(): void {
    const { leaseMs } = this.#owner;
    this.#announceSelf(this.#stage);
    this.#holder?.tick();
    this.#term?.tick();
    this.askForCheckpoint();
    this.#lostTerms.tick();
    const silenceMs = this.#silenceMs();
    if (silenceMs > leaseMs / 2 || this.#term?.isInDoubt) void this.#lookForEnding();
    // Nothing that the readers do can be committed now, and they should not pile it up.
    if (silenceMs > 2 * leaseMs) this.#holder?.dropAll();
  }

  /** A coordinator that was blocked has not heard itself either, but is still there. */
  #silenceMs(): number {
    return this.#term?.isCoordinating ? 0 : performance.now() - this.#heardCoordinatorAtMs;
  }

  #receive(sender: string, notice: Notice): void {
    if (this.#outcome) return;
    const { view, requests, facts } = this.#owner;
    switch (notice.type) {
      case 'presence':
        this.#roster.hear(notice.member, notice.stage);
        if (sender === this.#coordinator?.id && notice.stage === 'leaving') this.#coordinator.handsOver = true;
        if (sender === facts.id || notice.stage === 'staying') return;
        if (notice.stage === 'joining') this.#announceSelf(this.#stage);
        return this.#term?.regroup();
      case 'status':
        return view.advance(notice) ? this.#follow(sender, notice) : undefined;
      case 'announcement':
        return view.advance(notice) ? view.announce(notice) : undefined;
      case 'checkpointed':
        return requests.answer(notice.ticket, () => Promise.resolve({ id: notice.id }));
      case 'ended':
        // Its own term ends this member, with the error itself.
        return sender === facts.id ? undefined : void this.#heed(notice.ending);
      case 'to-coordinator':
        return this.#term?.receive(sender, notice.notice);
      case 'to-holder':
        return this.#holder!.receive(sender, notice.notice);
    }
  }

  #follow(sender: string, notice: StatusNotice): void {
    const { view, queue, facts } = this.#owner;
    const before = this.#coordinator;
    if (before?.id !== sender) this.#coordinator = { id: sender, handsOver: false };
    if (before && before.id !== sender && !before.handsOver) view.announceTakeover();
    this.#heardCoordinatorAtMs = performance.now();
    if (!this.#term?.isInDoubt) this.#failedReads = 0;
    this.#stateMissingSinceMs = undefined;
    view.show(notice);
    if (sender !== facts.id && this.#term?.epoch && this.#term.epoch < notice.epoch) this.#term.depose();
    this.#holder!.enterEpoch(notice.epoch);
    if (this.#stage !== 'staying' || this.#outcome) return;
    this.#stopTakingReaders ??= queue.take('reader', (item, lease) => this.#holder!.take(item, lease));
  }

  #seekTerm(): void {
    if (this.#stage !== 'staying' || this.#outcome) return;
    this.#stopSeekingTerm = this.#owner.queue.take('coordinator', (_, lease) => {
      this.#stopSeekingTerm!();
      this.#serveTerm(lease).catch((error: unknown) => this.#end({ error }));
    });
  }

  async #serveTerm(lease: Lease): Promise<void> {
    const { facts, stream, view, mailObservers } = this.#owner;
    // The item is also handed on when the job has ended, and this member may not have heard.
    const head = await stream.readHead().catch(() => undefined);
    if (!head || this.#isBehind(head) || this.#heed(head.ending) || this.#stage !== 'staying' || this.#outcome) {
      lease.release();
      return this.#seekTerm();
    }
    const parts = { ...this.#owner, id: facts.id, courier: this.#courier, roster: this.#roster };
    const term = (this.#term = new Term(parts, lease, this.#coordinator !== undefined));
    term.actor.window.watchMail((from, mail) => mailObservers.forEach((observer) => observer(from, mail)));
    this.#heed((await term.over) ?? null);
    this.#term = undefined;
    if (term.isDeposed && this.#stage === 'staying') this.#lostTerms.add(view.totals.read);
    this.#goIfRelieved();
    this.#seekTerm();
  }

  async #lookForEnding(): Promise<void> {
    if (this.#isReadingHead) return;
    this.#isReadingHead = true;
    const { stream, connection, queue, leaseMs } = this.#owner;
    try {
      const head = await connection.patiently('read the state', () => stream.readHead());
      this.#checkStateIsThere(head);
      const hasEnded = !this.#term && this.#heed(head.ending);
      // Somebody should have taken over by now, unless the coordinator's item was deleted.
      if (!hasEnded && this.#silenceMs() > 2 * leaseMs) await queue.ensure();
      this.#failedReads = 0;
    } catch (error) {
      if (isFatal(error) || ++this.#failedReads >= MOST_FAILED_READS) this.#end({ error });
    }
    this.#isReadingHead = false;
  }

  /** To claim such a state would begin the job anew, and commit its records again. */
  #isBehind({ epoch }: Head): boolean {
    return epoch < Math.max(this.#owner.view.epoch, this.#owner.epochAtJoining);
  }

  /** One answer does not prove it gone: a server that has just restarted may be behind. */
  #checkStateIsThere(head: Head): void {
    const nowMs = performance.now();
    this.#stateMissingSinceMs = this.#isBehind(head) ? (this.#stateMissingSinceMs ?? nowMs) : undefined;
    if (nowMs - (this.#stateMissingSinceMs ?? nowMs) < 2 * this.#owner.leaseMs) return;
    throw stateDamaged(`the stream ${this.#owner.names.stateStream}`, 'was deleted while the job ran');
  }

  /** Whether it ends this member's run. */
  #heed(ending: Ending | null): boolean {
    if (!ending || ending.epoch <= this.#owner.lastEndedEpoch) return false;
    this.#owner.view.advance(ending);
    this.#end(ending.failure ? { error: errorFrom(ending.failure) } : { status: 'finished' });
    return true;
  }

  #announceSelf(stage: Stage): void {
    this.#stage = stage;
    this.#roster.hear(this.#owner.facts, stage);
    this.#courier.send(EVERYONE, { type: 'presence', member: this.#owner.facts, stage });
  }

  #goIfRelieved(): void {
    if (this.#stage === 'leaving' && !this.#term && this.#holder!.isEmpty) this.quit();
  }

  #stopTakingWork(): void {
    this.#stopSeekingTerm?.();
    this.#stopTakingReaders?.();
  }

  #end(outcome: Outcome): void {
    this.#outcome ??= outcome;
    this.#stopTakingWork();
    this.#markEnded();
  }

  #cutOff(why: string): FatalError {
    const message = `Lost NATS at ${this.#owner.connection.shown}: ${why}. What was committed is safe; start this member again.`;
    return new FatalError(message, { code: 'CLUSTER_UNREACHABLE' });
  }
}
