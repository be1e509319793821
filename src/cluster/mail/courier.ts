import superjson from 'superjson';
import { FatalError, messageOf } from '../../../actors/contracts/errors.ts';
import type { Broker, Delivery } from '../nats/broker.ts';
import type { Names } from '../nats/names.ts';
import { PROTOCOL } from '../nats/roll-call.ts';
import type { Notice } from './notices.ts';
import { Assembly, LARGEST_NOTICE_BYTES, partsOf } from './parts.ts';

export const EVERYONE = 'all';

// A header is `PROTOCOL FINGERPRINT TYPE SENDER NOTICE INDEX COUNT`. Every later version must keep the first three.

/** The `TYPE` of a status notice, by which members of every version know a coordinator. */
const OF_A_COORDINATOR = 'bulletin';

export interface CourierOwner {
  readonly id: string;
  readonly fingerprint: string;
  receive(sender: string, notice: Notice): void;
  /** A member of another job or version coordinates under this name. */
  hearStranger(protocol: number): void;
  fail(error: unknown): void;
}

/** Carries notices between members over plain NATS: in order for each sender, of any size, and at most once. */
export class Courier {
  readonly #broker: Broker;
  readonly #names: Names;
  readonly #owner: CourierOwner;
  readonly #assembly = new Assembly();
  #noticesSent = 0;

  constructor(broker: Broker, names: Names, owner: CourierOwner) {
    this.#broker = broker;
    this.#names = names;
    this.#owner = owner;
    for (const recipient of [owner.id, EVERYONE]) {
      broker.subscribe(
        names.subject('mail', recipient),
        (delivery) => this.#guarded(() => this.#open(delivery)),
        (error) => owner.fail(this.#denied(error)),
      );
    }
  }

  /** What a member sends itself arrives later too, but needs no server. */
  send(recipient: string, notice: Notice): void {
    const { id, fingerprint } = this.#owner;
    if (recipient === id || recipient === EVERYONE) {
      queueMicrotask(() => this.#guarded(() => this.#owner.receive(id, notice)));
    }
    if (recipient === id) return;
    const bytes = Buffer.from(superjson.stringify(notice));
    if (bytes.length > LARGEST_NOTICE_BYTES) {
      const message = `A message between members is ${bytes.length} bytes, and the limit is 64 MiB. Keep splits and source events smaller.`;
      throw new FatalError(message, { code: 'MAIL_TOO_LARGE' });
    }
    const type = notice.type === 'status' ? OF_A_COORDINATOR : notice.type;
    for (const part of partsOf(this.#noticesSent++, bytes, this.#broker.partBytes)) {
      const header = [PROTOCOL, fingerprint, type, id, part.notice, part.index, part.count].join(' ');
      this.#broker.publish(this.#names.subject('mail', recipient), part.bytes, { header });
    }
  }

  #open({ header, data }: Delivery): void {
    const [protocol, fingerprint, type, sender, ...numbers] = header?.split(' ') ?? [];
    if (Number(protocol) !== PROTOCOL || fingerprint !== this.#owner.fingerprint) {
      if (type === OF_A_COORDINATOR) this.#owner.hearStranger(Number(protocol));
      return;
    }
    if (sender === this.#owner.id) return;
    const [notice, index, count] = numbers.map(Number) as [number, number, number];
    const whole = this.#assembly.add(sender!, { notice, index, count, bytes: data });
    if (whole) this.#owner.receive(sender!, superjson.parse(new TextDecoder().decode(whole)));
  }

  /** The client would swallow a throw. */
  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#owner.fail(error);
    }
  }

  #denied(cause: Error): FatalError {
    const message = `NATS at ${this.#broker.shown} ended a subscription: ${messageOf(cause)}. Check the account's permissions.`;
    return new FatalError(message, { code: 'CLUSTER_DENIED', cause });
  }
}
