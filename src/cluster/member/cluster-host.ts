import { toFailure } from '../../../actors/runtime/failures.ts';
import type { Host } from '../../../actors/hosts/host.ts';
import { Channels, type Envelope } from '../../../actors/hosts/channels.ts';
import { type Letter, mailIn, toLetter } from '../../../actors/hosts/thread-wire.ts';
import type { Deployment } from '../../../actors/reader/reader-attempt.ts';
import type { Cancel, Environment } from '../../../actors/runtime/environment.ts';
import type { Runtime } from '../../../actors/runtime/runtime.ts';
import type { Failure } from '../../../machines/failure.ts';
import { addresses, fromReader } from '../../../machines/mail.ts';
import type { Message, ReaderIdentity } from '../../../machines/messages.ts';
import type { ToHolder } from '../mail/notices.ts';
import type { WorkQueue } from '../nats/work-queue.ts';
import type { Roster } from './roster.ts';
import { hasRoom, type Load } from './spreading.ts';

/** After this any member will do: the one with room may be dead, and not yet off the roster. */
const CHOOSY_MS = 1500;
const HOLDER_LOST = 'The member that ran the reader stopped answering.';
const UNTAKEN_LIMIT_MS = 30_000;
/** A reader that is lost after this long was lost with its member, and did not bring it down. */
const LONG_LIFE_MS = 120_000;
/** A coordinator that was blocked has heard nobody, so silence must also last for some of its ticks. */
const MOST_MISSED_TICKS = 4;

export interface ClusterHostOwner {
  readonly id: string;
  readonly queue: WorkQueue;
  readonly roster: Roster;
  readonly clock: Environment;
  readonly leaseMs: number;
  send(member: string, notice: ToHolder): void;
  epochBegan(): void;
  lostReaderOn(member: string): void;
}

interface Attempt {
  readonly deployment: Deployment;
  readonly sinceMs: number;
  readonly cancelLimit: Cancel;
  holder?: string;
}

interface Holder {
  readonly readers: Set<ReaderIdentity>;
  readonly heardAtMs: number;
  missedTicks: number;
}

/** The coordinator's side of the cluster: each attempt of a reader is a work item, and then a channel to its holder. */
export class ClusterHost implements Host {
  readonly #runtime: Runtime;
  readonly #owner: ClusterHostOwner;
  readonly #attempts = new Map<string, Attempt>();
  readonly #holders = new Map<string, Holder>();
  readonly #channels: Channels;

  constructor(runtime: Runtime, owner: ClusterHostOwner) {
    this.#runtime = runtime;
    this.#owner = owner;
    this.#channels = new Channels({
      send: (member, notice) => owner.send(member, notice),
      receive: (address, letter) => this.#passOn(address, letter),
      broken: (address) => this.#lose(address, 'Mail between the reader and the coordinator was lost.'),
    });
  }

  beginEpoch(): void {
    this.close();
    this.#owner.epochBegan();
  }

  deploy(deployment: Deployment): void {
    const address = addresses.reader(deployment.identity);
    const giveUp = (why: string): void => {
      if (attempt.holder === undefined) this.#lose(address, why);
    };
    const cancelLimit = this.#owner.clock.setTimer(UNTAKEN_LIMIT_MS, () => giveUp('No member took the reader.'));
    const attempt: Attempt = { deployment, sinceMs: this.#owner.clock.elapsedMs(), cancelLimit };
    this.#attempts.set(address, attempt);
    this.#runtime.postOffice.open(address, (message, from) => this.#post(address, from, message));
    const item = { address, epoch: deployment.identity.epoch, coordinator: this.#owner.id };
    this.#owner.queue.add(item).catch((error: Error) => giveUp(error.message));
  }

  /** Every attempt counts as closed from now on, whatever its holder does. */
  close(): void {
    for (const address of this.#attempts.keys()) this.#end(address, true);
  }

  offered(member: string, address: string): void {
    const attempt = this.#attempts.get(address);
    if (attempt && attempt.holder === undefined) {
      if (this.#suits(member, attempt)) this.#grant(member, address, attempt);
      else this.#owner.send(member, { type: 'declined', address });
      return;
    }
    // JetStream hands an item on only when its holder has stopped answering.
    if (attempt) this.#lose(address, HOLDER_LOST);
    this.#owner.send(member, { type: 'cut', address });
  }

  receive(member: string, envelope: Envelope): void {
    this.#hear(member);
    this.#channels.receive(member, envelope);
  }

  tick(): void {
    this.#channels.sendTallies();
    this.#loseUnheard();
  }

  readersOn(member: string): ReaderIdentity[] {
    return [...(this.#holders.get(member)?.readers ?? [])];
  }

  loads(sourceName: string): Load[] {
    const staying = this.#owner.roster.members().filter(({ isLeaving }) => !isLeaving);
    return staying.map(({ id, threads }) => {
      return { id, threads, readers: this.readersOn(id).filter((reader) => reader.sourceName === sourceName).length };
    });
  }

  /**
   * A dead member's items are handed to nobody if all the others are leaving, or if the work was deleted. After two leases
   * a member that is only cut off has dropped its readers too.
   */
  #loseUnheard(): void {
    const sinceMs = this.#owner.clock.elapsedMs() - 2 * this.#owner.leaseMs;
    for (const [member, holder] of this.#holders) {
      if (++holder.missedTicks <= MOST_MISSED_TICKS || holder.heardAtMs > sinceMs) continue;
      for (const reader of this.readersOn(member)) this.#lose(addresses.reader(reader), HOLDER_LOST);
    }
  }

  #hear(member: string, readers = this.#holders.get(member)?.readers): void {
    if (readers) this.#holders.set(member, { readers, heardAtMs: this.#owner.clock.elapsedMs(), missedTicks: 0 });
  }

  #suits(member: string, { deployment, sinceMs }: Attempt): boolean {
    const loads = this.loads(deployment.identity.sourceName);
    if (this.#owner.clock.elapsedMs() - sinceMs > CHOOSY_MS) return loads.some(({ id }) => id === member);
    return hasRoom(member, loads, deployment.parallelism);
  }

  #grant(member: string, address: string, attempt: Attempt): void {
    const { deployment, cancelLimit } = attempt;
    cancelLimit();
    attempt.holder = member;
    this.#hear(member, (this.#holders.get(member)?.readers ?? new Set<ReaderIdentity>()).add(deployment.identity));
    this.#channels.open(address, member);
    this.#send(address, { type: 'deploy', deployment });
  }

  #post(to: string, from: string, message: Message): void {
    // A reader that has not registered is sent nothing but `close`.
    if (this.#attempts.get(to)!.holder === undefined) this.#end(to, true);
    else this.#send(to, toLetter(from, { type: 'mail', to, message }));
  }

  #send(address: string, letter: Letter): void {
    try {
      this.#channels.send(address, letter);
    } catch (error) {
      this.#fail(address, toFailure(error));
    }
  }

  #passOn(address: string, letter: Letter): void {
    if (letter.type !== 'mail') return;
    this.#runtime.postOffice.send(address, mailIn(letter));
    if (letter.mail.message.type === 'reader.closed') this.#end(address, false);
  }

  #lose(address: string, why: string): void {
    const { holder, sinceMs = Infinity } = this.#attempts.get(address) ?? {};
    const isIsolated = this.#owner.clock.elapsedMs() - sinceMs > LONG_LIFE_MS;
    this.#fail(address, { fatal: false, code: 'READER_LOST', message: why, isIsolated });
    if (holder !== undefined) this.#owner.lostReaderOn(holder);
  }

  #fail(address: string, failure: Failure): void {
    const identity = this.#attempts.get(address)?.deployment.identity;
    if (!identity) return;
    this.#runtime.postOffice.send(address, fromReader(identity, { type: 'reader.failed', failure }));
    this.#end(address, true);
  }

  #end(address: string, speaksForIt: boolean): void {
    const { deployment, cancelLimit, holder = '' } = this.#attempts.get(address)!;
    const { postOffice } = this.#runtime;
    cancelLimit();
    this.#attempts.delete(address);
    this.#holders.get(holder)?.readers.delete(deployment.identity);
    if (this.#holders.get(holder)?.readers.size === 0) this.#holders.delete(holder);
    this.#channels.cut(address);
    postOffice.close(address);
    if (speaksForIt) postOffice.send(address, fromReader(deployment.identity, { type: 'reader.closed' }));
  }
}
