import type { Host } from '../../../actors/hosts/host.ts';
import type { CheckpointRequests } from '../../../actors/job/checkpoint-requests.ts';
import type { Cancel } from '../../../actors/runtime/environment.ts';
import { toFailure } from '../../../actors/runtime/failures.ts';
import { Runtime } from '../../../actors/runtime/runtime.ts';
import { present } from '../../../machines/invariant.ts';
import type { Mail } from '../../../machines/mail.ts';
import type { MemberEvent, MembershipEffect } from '../../../machines/member/protocol.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import { Courier, EVERYONE } from '../mail/courier.ts';
import type { MemberFacts, Notice, StatusNotice, ToCoordinator } from '../mail/notices.ts';
import { patiently } from '../nats/patience.ts';
import type { Lease } from '../nats/work-queue.ts';
import type { Admission } from './admission.ts';
import type { ClusterView } from './cluster-view.ts';
import { mismatch } from './fingerprint.ts';
import { ReaderHolder } from './reader-holder.ts';
import { Roster } from './roster.ts';
import { Term } from './term.ts';

export interface MembershipOwner extends Admission {
  readonly job: ClusterJob;
  readonly facts: MemberFacts;
  readonly leaseMs: number;
  readonly view: ClusterView;
  readonly requests: CheckpointRequests;
  readonly mailObservers: ReadonlySet<(from: string, mail: Mail) => void>;
  /** The member that was last heard to coordinate. */
  readonly coordinator: () => string | undefined;
  readonly report: (event: MemberEvent) => void;
}

/** An admitted member's mail, readers and term. It carries out the machine's effects on them, and decides nothing. */
export class Membership {
  readonly #owner: MembershipOwner;
  readonly #roster: Roster;
  readonly #courier: Courier;
  readonly #holder: ReaderHolder;
  #lead: Lease | undefined;
  #term: Term | undefined;
  #stopSeekingLead: Cancel | undefined;
  #stopTakingReaders: Cancel | undefined;
  #isClosed = false;

  private constructor(owner: MembershipOwner, runtime: Runtime, host: Host) {
    const { plan, facts, fingerprint, broker, names, leaseMs, description, report } = owner;
    const fail = (error: unknown): void => report({ type: 'failed', failure: toFailure(error) });
    this.#owner = owner;
    this.#roster = new Roster(facts.id, leaseMs, broker.environment);
    this.#courier = new Courier(broker, names, {
      ...{ id: facts.id, fingerprint, fail },
      receive: (sender, notice) => this.#receive(sender, notice),
      hearStranger: (protocol) => {
        report({ type: 'stranger.heard', failure: toFailure(mismatch(description, protocol)), atMs: this.#nowMs() });
      },
    });
    this.#holder = new ReaderHolder({
      ...{ runtime, host, plan, leaseMs, clock: broker.environment },
      send: (member, notice) => this.#courier.send(member, { type: 'to-coordinator', notice }),
    });
    void broker.failure().then(fail);
  }

  static async open(owner: MembershipOwner): Promise<Membership> {
    const { environment, machines, inspect } = owner.job.settings;
    const runtime: Runtime = new Runtime({
      ...{ environment, machines, inspect },
      forward: (from, mail) => membership.#holder.forward(from, mail),
      onDefect: (error) => (runtime.halt(), owner.report({ type: 'failed', failure: toFailure(error) })),
    });
    const membership: Membership = new Membership(owner, runtime, await owner.job.createHost(runtime));
    return membership;
  }

  ownStatus(): StatusNotice | undefined {
    return this.#term?.statusNotice();
  }

  tellCoordinator(notice: ToCoordinator): void {
    const coordinator = this.#owner.coordinator();
    if (coordinator) this.#courier.send(coordinator, { type: 'to-coordinator', notice });
  }

  askForCheckpoint(): void {
    const ticket = this.#owner.requests.highestOpenTicket;
    if (ticket !== undefined) this.tellCoordinator({ type: 'checkpoint', ticket });
  }

  perform(effect: MembershipEffect): void {
    const { facts, view, queue, stream, report } = this.#owner;
    const term = (): Term => present(this.#term, 'a member that leads has a term');
    switch (effect.type) {
      case 'presence.say':
        this.#roster.hear(facts, effect.stage);
        return this.#courier.send(EVERYONE, { type: 'presence', member: facts, stage: effect.stage });
      case 'takeover.announce':
        return view.announceTakeover();
      case 'request.repeat':
        return this.askForCheckpoint();
      case 'readers.take':
        return void (this.#stopTakingReaders = queue.take('reader', (item, lease) => this.#holder.take(item, lease)));
      case 'readers.stopTaking':
        return this.#stopTakingReaders?.();
      case 'readers.tend':
        return this.#holder.tick();
      case 'readers.drop':
        return this.#holder.dropAll();
      case 'readers.await':
        return void this.#holder.emptied().then(() => report({ type: 'readers.gone' }));
      case 'readers.enterEpoch':
        return this.#holder.enterEpoch(effect.epoch);
      case 'lead.seek':
        this.#stopSeekingLead = queue.take('coordinator', (_, lease) => {
          this.#lead = lease;
          report({ type: 'lead.offered' });
        });
        return;
      case 'lead.stopSeeking':
        return this.#stopSeekingLead?.();
      case 'lead.vet':
        return void stream.readHead().then(
          ({ epoch, ending }) => report({ type: 'lead.vetted', epoch, ending }),
          () => report({ type: 'lead.unvetted' }),
        );
      case 'lead.release':
        void this.#term?.abandon();
        return this.#lead?.release();
      case 'term.begin':
        return this.#beginTerm(effect.isTakeover, effect.knownEpoch);
      case 'term.tend':
        this.#lead?.renew();
        return term().tick();
      case 'term.stop':
        return term().actor.stop();
      case 'term.abandon':
        return void term()
          .abandon()
          .then(() => report({ type: 'term.closed', read: view.totals.read }));
      case 'ownership.check':
        return term().checkOwnershipAfter(effect.delayMs);
      case 'ending.record':
        return term().recordEnding(effect.failure);
      case 'ending.announce':
        view.show(term().statusNotice());
        return term().announceEnding(effect.ending);
      case 'head.read':
        return this.#inquire(this.#readHead());
      case 'queue.restore':
        return this.#inquire(queue.ensure().then(() => report({ type: 'queue.restored' })));
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    // After a defect the machine has not said so, and their timers would keep the process alive.
    this.#stopSeekingLead?.();
    this.#stopTakingReaders?.();
    const termClosed = this.#term?.abandon();
    await this.#holder.close();
    // Closing ends the term's wait for a server that does not answer.
    await this.#owner.broker.close();
    await termClosed;
  }

  #nowMs(): number {
    return this.#owner.broker.environment.elapsedMs();
  }

  #receive(sender: string, notice: Notice): void {
    if (this.#isClosed) return;
    const { view, requests, facts, report } = this.#owner;
    switch (notice.type) {
      case 'presence':
        this.#roster.hear(notice.member, notice.stage);
        if (notice.stage === 'leaving') report({ type: 'member.leaves', id: sender });
        if (sender === facts.id || notice.stage === 'staying') return;
        if (notice.stage === 'joining') report({ type: 'member.joins' });
        return this.#term?.regroup();
      case 'status':
        if (view.advance(notice)) view.show(notice);
        return report({ type: 'coordinator.heard', id: sender, epoch: notice.epoch, atMs: this.#nowMs() });
      case 'announcement':
        return view.advance(notice) ? view.announce(notice) : undefined;
      case 'checkpointed':
        return requests.answer(notice.ticket, () => Promise.resolve({ id: notice.id }));
      case 'ended':
        return report({ type: 'ending.heard', ending: notice.ending });
      case 'to-coordinator':
        return this.#term?.receive(sender, notice.notice);
      case 'to-holder':
        return this.#holder.receive(sender, notice.notice);
    }
  }

  #beginTerm(isTakeover: boolean, knownEpoch: number): void {
    const { facts, mailObservers } = this.#owner;
    this.#term = new Term(
      { ...this.#owner, id: facts.id, courier: this.#courier, roster: this.#roster },
      isTakeover,
      knownEpoch,
    );
    this.#term.actor.window.watchMail((from, mail) => mailObservers.forEach((observer) => observer(from, mail)));
  }

  async #readHead(): Promise<void> {
    const { stream, broker, report } = this.#owner;
    const { epoch, ending } = await patiently(broker, 'read the state', () => stream.readHead());
    if (ending) report({ type: 'ending.read', ending });
    report({ type: 'head.read', epoch, atMs: this.#nowMs() });
  }

  #inquire(inquiry: Promise<void>): void {
    inquiry.catch((error: unknown) => this.#owner.report({ type: 'inquiry.failed', failure: toFailure(error) }));
  }
}
