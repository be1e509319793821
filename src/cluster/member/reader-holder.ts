import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import { toFailure } from '../../../actors/runtime/failures.ts';
import type { Host } from '../../../actors/hosts/host.ts';
import { Channels } from '../../../actors/hosts/channels.ts';
import { type Letter, mailIn, toLetter } from '../../../actors/hosts/thread-wire.ts';
import type { Deployment } from '../../../actors/reader/reader-attempt.ts';
import type { Environment } from '../../../actors/runtime/environment.ts';
import type { Runtime } from '../../../actors/runtime/runtime.ts';
import { fromReader, type Mail } from '../../../machines/mail.ts';
import type { ReaderIdentity } from '../../../machines/messages.ts';
import type { ToCoordinator, ToHolder } from '../mail/notices.ts';
import type { Lease, ReaderItem } from '../nats/work-queue.ts';

/** Longer than a reader's own limit on closing, so this ends only the wait for a thread that is stuck. */
const CLOSE_TIMEOUT_MS = 35_000;

export interface ReaderHolderOwner {
  readonly runtime: Runtime;
  readonly host: Host;
  readonly plan: JobPlan;
  readonly leaseMs: number;
  readonly clock: Environment;
  send(member: string, notice: ToCoordinator): void;
}

interface Holding {
  readonly item: ReaderItem;
  readonly sinceMs: number;
  lease: Lease;
  isGranted: boolean;
}

/** A member's side of the cluster: holds readers' work items, and runs those that the coordinator grants. */
export class ReaderHolder {
  readonly #owner: ReaderHolderOwner;
  readonly #channels: Channels;
  readonly #holdings = new Map<string, Holding>();
  /** Deployed here and not closed, whether or not their items are still held. */
  readonly #running = new Map<string, ReaderIdentity>();
  #epoch = 0;
  #hostsEpoch = 0;
  #onEmpty: (() => void) | undefined;
  #onAllClosed: (() => void) | undefined;

  constructor(owner: ReaderHolderOwner) {
    this.#owner = owner;
    this.#channels = new Channels({
      send: (member, notice) => owner.send(member, notice),
      receive: (address, letter) => this.#passOn(address, letter),
      // An item is finished only on the coordinator's word. If that never heard of the gap, the item will tell it.
      broken: (address, why) => this.#drop(address, why === 'cut' ? 'finish' : 'release'),
    });
  }

  /** Resolves when it holds no item. */
  emptied(): Promise<void> {
    return new Promise((resolve) => (this.#holdings.size === 0 ? resolve() : (this.#onEmpty = resolve)));
  }

  take(item: ReaderItem, lease: Lease): void {
    const { address, epoch, coordinator } = item;
    if (epoch < this.#epoch) return lease.finish();
    const holding = this.#holdings.get(address);
    // A late renewal has brought it back to the member that is running it.
    if (holding) return void (holding.lease = lease);
    this.#holdings.set(address, { item, lease, sinceMs: this.#owner.clock.elapsedMs(), isGranted: false });
    this.#channels.open(address, coordinator);
    this.#owner.send(coordinator, { type: 'offer', address });
  }

  receive(member: string, notice: ToHolder): void {
    if (notice.type !== 'declined') return this.#channels.receive(member, notice);
    if (this.#holdings.get(notice.address)?.isGranted === false) this.#drop(notice.address, 'release');
  }

  /** Takes all that this member's readers send. */
  forward(from: string, mail: Mail): void {
    try {
      this.#channels.send(from, toLetter(from, mail));
    } catch (error) {
      this.#refuse(from, error);
    }
    if (mail.message.type !== 'reader.closed') return;
    this.#running.delete(from);
    if (this.#running.size === 0) this.#onAllClosed?.();
  }

  enterEpoch(epoch: number): void {
    if (epoch <= this.#epoch) return;
    this.#epoch = epoch;
    for (const [address, { item }] of this.#holdings) if (item.epoch < epoch) this.#drop(address, 'finish');
  }

  tick(): void {
    const askedByMs = this.#owner.clock.elapsedMs() - this.#owner.leaseMs;
    for (const [address, { lease, isGranted, sinceMs }] of this.#holdings) {
      if (isGranted || sinceMs > askedByMs) lease.renew();
      else this.#drop(address, 'release');
    }
    this.#channels.sendTallies();
  }

  dropAll(): void {
    for (const address of this.#holdings.keys()) this.#drop(address, 'release');
  }

  async close(): Promise<void> {
    const { runtime, host } = this.#owner;
    this.dropAll();
    if (this.#running.size > 0 && !runtime.isHalted) {
      const allClosed = new Promise<void>((resolve) => (this.#onAllClosed = resolve));
      await runtime.withDeadline('Closing', CLOSE_TIMEOUT_MS, () => allClosed).catch(() => undefined);
    }
    await host.close();
    runtime.halt();
  }

  #passOn(address: string, letter: Letter): void {
    if (letter.type === 'deploy') this.#deploy(address, letter.deployment);
    else this.#owner.runtime.postOffice.handOver(letter.from, mailIn(letter));
  }

  #deploy(address: string, deployment: Deployment): void {
    const { host, plan } = this.#owner;
    const { identity } = deployment;
    this.#holdings.get(address)!.isGranted = true;
    this.#running.set(address, identity);
    this.enterEpoch(identity.epoch);
    if (identity.epoch > this.#hostsEpoch) host.beginEpoch(plan);
    this.#hostsEpoch = identity.epoch;
    host.deploy(deployment);
  }

  /** Mail that cannot be sent is a gap like any other, but the coordinator should hear why. */
  #refuse(address: string, error: unknown): void {
    const failed = fromReader(this.#running.get(address)!, { type: 'reader.failed', failure: toFailure(error) });
    this.#channels.send(address, toLetter(address, failed));
    this.#channels.cut(address);
    queueMicrotask(() => this.#drop(address, 'release'));
  }

  #drop(address: string, then: 'finish' | 'release'): void {
    const holding = this.#holdings.get(address);
    if (!holding) return;
    this.#holdings.delete(address);
    if (holding.isGranted) this.#channels.cut(address);
    else this.#channels.forget(address);
    holding.lease[then]();
    this.#owner.runtime.postOffice.handOver(address, { type: 'mail', to: address, message: { type: 'close' } });
    if (this.#holdings.size === 0) this.#onEmpty?.();
  }
}
