import type { Ending } from '../../../machines/member/protocol.ts';
import { EVERYONE } from '../../cluster/mail/courier.ts';
import { Names } from '../../cluster/nats/names.ts';
import { PROTOCOL } from '../../cluster/nats/roll-call.ts';
import { type Cue, STRANGER } from './cluster/conduct.ts';
import { SimulatedServer } from './cluster/server.ts';
import { CLUSTER_FAULTS, type ClusterFault, type ClusterFaultKind, type ClusterSetUp } from './cluster/set-up.ts';
import { checkpointNamedBy, headLineIn, NO_HEAD } from './cluster/stored-head.ts';
import { LEASE_MS } from './cluster/timing.ts';
import { type MemberOwner, SimulatedMember } from './simulated-member.ts';
import { SimulatedDestination } from './sink.ts';
import { type Substitutes, type TrialResult, TrialWorld } from './trial-world.ts';
import type { Trial } from './trial.ts';

/** Several times what the longest sound run takes after its last fault. */
const RECOVERY_MS = 40 * LEASE_MS;
const WAIT_FOR_CUE_MS = 3 * LEASE_MS;

function isGentle(kind: string): boolean {
  return kind in CLUSTER_FAULTS && 'gentle' in CLUSTER_FAULTS[kind as ClusterFaultKind];
}

/** Runs one trial on a cluster: starts members as a supervisor would, lets the faults strike, and requires all to end. */
export class ClusterRun implements MemberOwner {
  readonly trial: Trial;
  readonly cluster: ClusterSetUp;
  readonly substitutes: Substitutes;
  readonly world: TrialWorld;
  readonly server: SimulatedServer;
  readonly names = new Names('simulated');
  readonly destination: SimulatedDestination;
  readonly endings: Ending[] = [];
  readonly #isBounded: boolean;
  readonly #coming: ClusterFault[];
  #members: SimulatedMember[] = [];
  #started = 0;
  #head = NO_HEAD;
  #coordinator: SimulatedMember | undefined;
  #followed: SimulatedMember | undefined;
  #cued: SimulatedMember | undefined;
  #lastFaultMs = 0;
  #faultsEndMs = 0;
  #askedAtMs = 0;
  #hasStopped = false;
  #isStateDeleted = false;

  constructor(trial: Trial, cluster: ClusterSetUp, substitutes: Substitutes, keepsTrace: boolean) {
    this.trial = trial;
    this.cluster = cluster;
    this.substitutes = substitutes;
    this.world = new TrialWorld(trial, keepsTrace);
    this.server = new SimulatedServer(this.world.scheduler);
    this.destination = new SimulatedDestination(this.world);
    this.#isBounded = trial.sources.every(({ kind }) => kind === 'bounded');
    this.#coming = [...cluster.faults];
  }

  run(): Promise<TrialResult> {
    const { world } = this;
    for (const threads of this.cluster.members) this.#start(threads);
    let atMs = 0;
    for (const { kind, times, afterSteps } of this.trial.faults) {
      world.scheduler.after((atMs += afterSteps), () => world.arm(kind, times));
    }
    return world.run(
      () => this.#betweenSteps(),
      () => this.#members.every(({ isGone }) => isGone) && this.#isComplete(),
    );
  }

  isUndisturbed(): boolean {
    return this.world.struck.every(isGentle);
  }

  cue(cue: Cue, member: SimulatedMember): void {
    if (cue !== 'has vetted the lead') this.world.tell(() => `${member.name} ${cue}`);
    if (this.#due()?.victim === cue) this.#cued = member;
  }

  #start(threads: number): void {
    const member = new SimulatedMember(this, ++this.#started, threads);
    this.#members.push(member);
    // It begins with promises alone, and a scheduler without a task would stop.
    this.world.scheduler.after(0, () => undefined);
    if (this.#started === 1) this.#follow(member);
    this.cue('starts', member);
  }

  /** The replay shows the member that last claimed the state. */
  #follow(member: SimulatedMember | undefined): void {
    if (member === this.#followed) return;
    this.#followed = member;
    this.world.recorder?.unfollow();
    if (member) this.world.recorder?.follow(member.handle);
  }

  /** A member that started after the state's deletion would rightly begin the job anew, so none does. */
  #isComplete(): boolean {
    if (this.#isStateDeleted || this.#hasStopped) return true;
    return this.endings.filter(({ failure }) => !failure).length >= (this.trial.runsAgain ? 2 : 1);
  }

  #due(): ClusterFault | undefined {
    const [fault] = this.#coming;
    return fault && this.world.scheduler.nowMs >= this.#lastFaultMs + fault.afterLeases * LEASE_MS ? fault : undefined;
  }

  /** Whether to go on. */
  #betweenSteps(): boolean {
    const { nowMs } = this.world.scheduler;
    if (this.#members.some(({ isGone }) => isGone)) this.#bury();
    for (const member of this.#members) member.check();
    const fault = this.#due();
    const victim = fault && this.#victimOf(fault);
    this.#cued = undefined;
    if (victim) {
      this.#lastFaultMs = nowMs;
      this.#strike(this.#coming.shift()!, victim);
    } else this.#supervise();
    return (
      nowMs <
      Math.max(this.#faultsEndMs, this.world.lastStrike.atMs) +
        RECOVERY_MS +
        (this.#coming[0]?.afterLeases ?? 0) * LEASE_MS
    );
  }

  #bury(): void {
    this.#members = this.#members.filter(({ isGone }) => !isGone);
    if (this.#followed?.isGone) this.#follow(undefined);
  }

  #supervise(): void {
    const { scheduler, checker, random } = this.world;
    const members = this.#members;
    if (this.#isComplete()) return;
    if (members.length === 0) return this.#start(1);
    if (this.#coming.length > 0 || scheduler.nowMs < this.#faultsEndMs) return;
    if (members.some(({ isLeaving, isFrozen, openRequests }) => isLeaving || isFrozen || openRequests > 0)) return;
    if (!this.#isBounded && checker.uncommitted().length === 0 && this.#isWhole()) {
      this.#hasStopped = true;
      this.world.tell(() => 'all is committed, and every member is told to leave');
      for (const member of members) member.leave();
    } else if (this.cluster.isIdle && scheduler.nowMs > this.#askedAtMs + LEASE_MS / 2) {
      this.#askedAtMs = scheduler.nowMs;
      random.pick(members).askForCheckpoint();
    }
  }

  /** Somebody coordinates, and all know it: a cluster that has all committed must still recover. */
  #isWhole(): boolean {
    const { epoch } = this.#head;
    const knows = ({ conduct }: SimulatedMember): boolean => conduct.isServing && conduct.epoch === epoch;
    return this.#members.every(knows) && this.#coordinator?.isGone === false && this.#coordinator.conduct.holdsLead;
  }

  #victimOf({ kind, victim, afterLeases }: ClusterFault): SimulatedMember | undefined {
    const { scheduler, random } = this.world;
    const isByRole = victim === 'coordinator' || victim === 'follower';
    const awake = this.#members.filter(({ isFrozen }) => !isFrozen || kind === 'memberJoins');
    if (this.#cued && awake.includes(this.#cued)) return this.#cued;
    if (!isByRole && scheduler.nowMs < this.#lastFaultMs + afterLeases * LEASE_MS + WAIT_FOR_CUE_MS) return undefined;
    const suited = awake.filter((member) => (member === this.#coordinator) === (victim !== 'follower'));
    return awake.length > 0 ? random.pick(suited.length > 0 ? suited : awake) : undefined;
  }

  #strike({ kind, leases }: ClusterFault, member: SimulatedMember): void {
    const { world, server, names } = this;
    const forMs = leases * LEASE_MS;
    if (kind === 'memberJoins' && this.#isStateDeleted) return;
    // A member that knows of no epoch cannot tell a purged state from a new one.
    if (kind === 'stateIsDeleted' && !this.#members.every(({ conduct }) => conduct.isServing && conduct.epoch > 0))
      return;
    const lasts = 'passes' in CLUSTER_FAULTS[kind];
    const story = CLUSTER_FAULTS[kind].story.replace(/\ba member/, member.name);
    world.noteStrike(kind, lasts ? `${story}, for ${leases} lease(s)` : story);
    member.suffered.add(kind);
    if (lasts) this.#faultsEndMs = Math.max(this.#faultsEndMs, world.scheduler.nowMs + forMs);
    switch (kind) {
      case 'memberJoins':
        return this.#start(1);
      case 'memberLeaves':
        return member.leave();
      case 'memberAsksForCheckpoint':
        return member.askForCheckpoint();
      case 'memberQuits':
        return member.quit();
      case 'memberDies':
        return member.die();
      case 'memberFreezes':
        return member.freeze(forMs);
      case 'memberIsExpelled':
        return member.connection.expel();
      case 'memberIsDenied':
        return member.connection.afflict('denied', Infinity);
      case 'memberIsCutOff':
        return member.connection.afflict('cutOff', forMs);
      case 'memberIsDeaf':
        return member.connection.afflict('deaf', forMs);
      case 'messagesAreLost':
        return member.connection.afflict('lossy', forMs);
      case 'messagesAreRepeated':
        return member.connection.afflict('echoing', forMs);
      case 'serverLags':
        return member.connection.afflict('lagging', forMs);
      case 'messagesAreLate':
        return member.connection.stall(forMs);
      case 'workIsRepeated':
        return server.repeatWork(names.workStream);
      case 'workIsDeleted':
        return server.deleteStream(names.workStream);
      case 'stateIsDeleted':
        this.#isStateDeleted = true;
        return server.purge(names.stateStream, names.subject('state', '>'), Infinity);
      case 'strangerSpeaks': {
        const header = `${PROTOCOL} ${STRANGER} bulletin`;
        server.publish(names.subject('mail', EVERYONE), { header, data: new Uint8Array(), reply: undefined });
      }
    }
  }

  replacedHead(data: Uint8Array, writer: SimulatedMember): void {
    const { checker } = this.world;
    const [before, head] = [this.#head, (this.#head = headLineIn(data))];
    if (head.epoch < before.epoch || head.revision < before.revision) {
      return checker.report(
        'begun anew',
        `${writer.name} begins the job anew, though it knew of the state that is gone`,
      );
    }
    if (head.revision > before.revision) checker.stored(checkpointNamedBy(data, this.server, this.names));
    if (head.epoch > before.epoch) {
      this.#follow(writer);
      this.#coordinator = writer;
      writer.conduct.isClaiming = false;
      this.cue('has claimed', writer);
    }
    if (head.ending && head.ending.epoch !== before.ending?.epoch) this.#ended(head.ending, writer);
  }

  #ended(ending: Ending, coordinator: SimulatedMember): void {
    const { checker } = this.world;
    const { failure } = ending;
    const missing = checker.uncommitted();
    this.endings.push(ending);
    this.cue('has ended the job', coordinator);
    if (!failure && missing.length > 0) {
      checker.report('lost', `the job has finished without committing ${missing.join(', ')}`);
    }
    const isOfALag = failure?.code === 'STATE_DAMAGED' && coordinator.suffered.has('serverLags');
    if (failure && failure.code !== 'RESTART_LIMIT' && !isOfALag) {
      checker.report('unexpected error', `a failure that no fault caused: ${failure.message}`);
    }
    void coordinator.handle.done
      .catch(() => undefined)
      .then(() => {
        if (coordinator.conduct.hasAnnouncedEnding || !this.isUndisturbed()) return;
        checker.report('untidy', `${coordinator.name} does not tell the others that the job has ended`);
      });
  }
}
