import { messageOf } from '../../../actors/contracts/errors.ts';
import type { Summary } from '../../../actors/contracts/running-job.ts';
import { InProcessHost } from '../../../actors/hosts/in-process-host.ts';
import { paramsCodec } from '../../../actors/hosts/job-reference.ts';
import type { Ending } from '../../../machines/member/protocol.ts';
import { Member } from '../../cluster/member/member.ts';
import type { Names } from '../../cluster/nats/names.ts';
import { Conduct, type Cue } from './cluster/conduct.ts';
import { SimulatedConnection } from './cluster/connection.ts';
import { LostTerms } from './cluster/lost-terms.ts';
import type { SimulatedServer } from './cluster/server.ts';
import type { ClusterFaultKind, ClusterSetUp } from './cluster/set-up.ts';
import { LEASE_MS, LEASE_ON_CLUSTER_CLOCK_MS } from './cluster/timing.ts';
import { planFor } from './job-plan.ts';
import { type ProcessOptions, SimulatedProcess } from './process.ts';
import type { SimulatedDestination } from './sink.ts';
import type { Substitutes, TrialWorld } from './trial-world.ts';
import type { Trial } from './trial.ts';

/** A member gives up on NATS after two to three minutes, and on joining after half of one. */
const UNREACHED = { joiningMs: 7 * LEASE_MS, leastMs: 22 * LEASE_MS, mostMs: 45 * LEASE_MS };
const NEVER_MS = 1e9;
/** Leaves the head room for a few hundred bytes of a checkpoint. */
const SMALL_MESSAGE_BYTES = 17_000;

export interface MemberOwner {
  readonly trial: Trial;
  readonly cluster: ClusterSetUp;
  readonly substitutes: Substitutes;
  readonly world: TrialWorld;
  readonly server: SimulatedServer;
  readonly names: Names;
  readonly destination: SimulatedDestination;
  /** All that were recorded. */
  readonly endings: readonly Ending[];
  isUndisturbed(): boolean;
  cue(cue: Cue, member: SimulatedMember): void;
  replacedHead(data: Uint8Array, writer: SimulatedMember): void;
}

class SlowProcess extends SimulatedProcess {
  readonly #slowness: number;

  constructor(options: ProcessOptions, slowness: number) {
    super(options);
    this.#slowness = slowness;
  }

  override sleep(delayMs: number): Promise<void> {
    return super.sleep(delayMs * this.#slowness);
  }
}

/** A production member in a simulated process, and the judge of how it ends. */
export class SimulatedMember {
  readonly name: string;
  readonly process: SimulatedProcess;
  readonly connection: SimulatedConnection;
  readonly conduct: Conduct;
  readonly handle: Member;
  readonly suffered = new Set<ClusterFaultKind>();
  /** It has ended, or died. */
  isGone = false;
  isLeaving = false;
  openRequests = 0;
  readonly #owner: MemberOwner;
  readonly #lostTerms: LostTerms;
  #frozenMs = 0;

  constructor(owner: MemberOwner, number: number, threads: number) {
    const { trial, cluster, substitutes, world, server, names, destination } = owner;
    const { scheduler: timeline, random } = world;
    const process = (this.process = new SlowProcess(world.processOptions, cluster.slowness));
    this.name = `member ${number}`;
    this.#owner = owner;
    this.#lostTerms = new LostTerms(trial.restartAttempts);
    this.conduct = new Conduct({
      timeline,
      isUndisturbed: () => owner.isUndisturbed(),
      report: (kind, words) => this.#report(kind, words),
      cue: (cue) => owner.cue(cue, this),
      soughtAgain: () => {
        if (this.#loseTerm().mustGiveUp) this.#report('lost terms', 'seeks the lead again, however often it loses it');
      },
    });
    this.connection = new SimulatedConnection({
      ...{ server, timeline, process, tap: this.conduct, fraction: () => random.fraction() },
      onReplace: (subject, data) => (subject.endsWith('.head') ? owner.replacedHead(data, this) : undefined),
      partBytes: cluster.storesInParts ? SMALL_MESSAGE_BYTES : 512 * 1024,
    });
    this.handle = new Member(
      {
        settings: {
          name: null,
          failover: trial.failover,
          restart: { attempts: trial.restartAttempts, delayMs: 2, maxDelayMs: 20 },
          intervalMs: cluster.isIdle ? NEVER_MS : trial.intervalMs,
          timeoutMs: 4 * LEASE_MS,
          mode: trial.eventTime ? 'streaming' : undefined,
          machines: substitutes.machines,
          environment: substitutes.wrapEnvironment?.(process) ?? process,
        },
        parallelism: cluster.hasFixedParallelism ? trial.parallelism : undefined,
        ...{ threads, module: new URL('simulated:job'), params: paramsCodec.encode(undefined) },
        loadPlan: () => Promise.resolve(planFor(trial, world, process, destination)),
        createHost: (runtime) => Promise.resolve(new InProcessHost(runtime, 'simulated')),
      },
      {
        ...{ name: names.job, leaseMs: LEASE_ON_CLUSTER_CLOCK_MS, host: 'simulated', pid: number },
        environment: this.connection.environment,
        connect: () => Promise.resolve(this.connection),
        fingerprintOf: () => Promise.resolve('simulated'),
      },
    );
    this.handle.events.on('restart', ({ error }) => this.#restarted(error));
    this.handle.done.then(
      ({ status }) => this.#ended(status),
      (error: Error) => this.#ended(error),
    );
  }

  get isFrozen(): boolean {
    return this.process.isFrozen;
  }

  leave(): void {
    this.isLeaving = true;
    this.conduct.toldToLeave();
    this.handle.stop();
  }

  quit(): void {
    this.isLeaving = true;
    this.handle.cancel();
  }

  askForCheckpoint(): void {
    const answered = (): void => void this.openRequests--;
    this.openRequests++;
    this.handle.checkpoint().then(answered, answered);
  }

  die(): void {
    this.isGone = true;
    this.process.die();
    void this.connection.close();
  }

  freeze(forMs: number): void {
    const { world } = this.#owner;
    this.#frozenMs += forMs;
    this.conduct.awakeFromMs = world.scheduler.nowMs + forMs;
    this.process.freeze();
    world.scheduler.after(forMs, () => {
      world.tell(() => `${this.name} wakes up`);
      this.process.wake();
    });
  }

  /** Between two steps. */
  check(): void {
    this.conduct.check();
    if (this.#unreachedMs() - this.#frozenMs > UNREACHED.mostMs)
      this.#report('never gives up', 'waits for NATS for ever');
  }

  #unreachedMs(): number {
    return this.#owner.world.scheduler.nowMs - this.conduct.reachedAtMs;
  }

  #report(kind: string, words: string): void {
    this.#owner.world.checker.report(kind, `${this.name} ${words}`);
  }

  #loseTerm(): LostTerms {
    this.#lostTerms.add(this.handle.status().committed.read, this.#owner.world.scheduler.nowMs, this.#frozenMs);
    return this.#lostTerms;
  }

  #restarted(error: Error): void {
    const { code } = error as { code?: string };
    if (code === 'COORDINATOR_LOST') this.conduct.announcedTakeover();
    if (this.conduct.holdsLead) this.#owner.world.tell(() => `${this.name} announces a restart: ${error.message}`);
    const hasCause = /^(READER_LOST|COORDINATOR_LOST|CLUSTER_UNREACHABLE|TIMED_OUT|CHECKPOINT_TIMEOUT)$/.test(
      `${code}`,
    );
    const isInjected = this.#owner.world.struck.some((kind) => error.message.includes(kind));
    if (isInjected || (hasCause && !this.#owner.isUndisturbed())) return;
    this.#report('unexpected error', `meets a failure that no fault caused: ${error.message}`);
  }

  #ended(result: Summary['status'] | Error): void {
    const { conduct, connection } = this;
    const words = typeof result === 'string' ? `has ${result}` : `fails: ${messageOf(result)}`;
    this.isGone = true;
    this.#owner.world.tell(() => `${this.name} ${words}`);
    conduct.check();
    if (!this.#hasCause(result)) this.#report('wrong end', `without cause ${words}`);
    if (conduct.isServing || !connection.isClosed) this.#report('untidy', 'ends without a word, or stays connected');
    if (conduct.holdsLead && this.#owner.isUndisturbed()) this.#report('untidy', 'ends without releasing the lead');
  }

  #hasCause(result: Summary['status'] | Error): boolean {
    const { conduct, suffered } = this;
    const endings = this.#owner.endings.filter(({ epoch }) => epoch > conduct.lastEndedEpoch);
    if (result === 'stopped') return this.isLeaving;
    if (result === 'finished') return endings.some(({ failure }) => !failure);
    if (endings.some(({ failure }) => failure?.message === result.message)) return true;
    switch ((result as { code?: string }).code) {
      case 'CLUSTER_UNREACHABLE':
        // It cannot join if the work's stream is deleted just as it has made it.
        if (!conduct.stage && this.#owner.world.struck.includes('workIsDeleted')) return true;
        return (
          suffered.has('memberIsExpelled') ||
          this.#unreachedMs() > (conduct.stage ? UNREACHED.leastMs : UNREACHED.joiningMs)
        );
      case 'CLUSTER_DENIED':
        return suffered.has('memberIsDenied');
      case 'CLUSTER_JOB_MISMATCH':
        return conduct.mayGiveWay;
      case 'STATE_DAMAGED':
        return conduct.mayThinkStateGone;
      case 'RESTART_LIMIT':
        return result.message.includes('taken from this member') && this.#loseTerm().mayGiveUp;
      default:
        return false;
    }
  }
}
