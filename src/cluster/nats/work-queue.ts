import type { Cancel } from '../../../actors/runtime/environment.ts';
import { type Broker, NANOSECONDS_IN_A_MS } from './broker.ts';
import type { Names } from './names.ts';
import { patiently } from './patience.ts';

/** One attempt of one reader. What it needs to start is too large for a message, and comes by mail. */
export interface ReaderItem {
  readonly address: string;
  readonly epoch: number;
  /** The member that coordinates the epoch. */
  readonly coordinator: string;
}

interface Items {
  /** There is one, and it is never done. */
  coordinator: null;
  reader: ReaderItem;
}

/** A hold on one item. JetStream hands the item on unless the hold is renewed in time. */
export interface Lease {
  renew(): void;
  release(): void;
  finish(): void;
}

/** Keeps an item that nobody wants from going round at full speed. */
const RELEASE_DELAY_MS = 20;

/** The coordinator and the readers as work items, each of which JetStream hands to one member at a time. */
export class WorkQueue {
  readonly #broker: Broker;
  readonly #names: Names;
  readonly #leaseMs: number;
  #isRestoring = false;

  constructor(broker: Broker, names: Names, leaseMs: number) {
    this.#broker = broker;
    this.#names = names;
    this.#leaseMs = leaseMs;
  }

  async ensure(): Promise<void> {
    const broker = this.#broker;
    const [name, subjects] = [this.#names.workStream, [this.#names.subject('work', '*')]];
    await patiently(broker, `make the stream ${name}`, () =>
      broker.ensureStream({ name, subjects, retention: 'workqueue' }),
    );
    await Promise.all([this.#ensureConsumer('coordinator'), this.#ensureConsumer('reader')]);
    await patiently(broker, "add the coordinator's work item", () =>
      broker.appendAfter(this.#names.subject('work', 'coordinator'), 'null', 0),
    );
  }

  async add(item: ReaderItem): Promise<void> {
    const id = this.#broker.environment.randomId();
    await patiently(this.#broker, "add a reader's work item", () =>
      this.#broker.append(this.#names.subject('work', 'reader'), JSON.stringify(item), id).catch((error: Error) => {
        void this.#restore();
        throw error;
      }),
    );
  }

  /**
   * Asks for one item after another, until the returned function is called. A request runs out well within a lease, so
   * that a frozen member is not handed its own work again; and it is renewed by the clock, since one that a dying
   * leader took is never answered.
   */
  take<Kind extends keyof Items>(kind: Kind, onItem: (item: Items[Kind], lease: Lease) => void): Cancel {
    const { environment } = this.#broker;
    const periodMs = Math.min(1000, this.#leaseMs / 4);
    const reply = `_INBOX.${environment.randomId()}`;
    const request = JSON.stringify({ batch: 1, expires: Math.round(periodMs * NANOSECONDS_IN_A_MS) });
    let isTaking = true;
    let cancelTimer: Cancel | undefined;
    const ask = (): void => {
      cancelTimer?.();
      cancelTimer = environment.setTimer(periodMs, ask);
      this.#broker.publish(`$JS.API.CONSUMER.MSG.NEXT.${this.#names.workStream}.${kind}`, request, { reply });
    };
    const unsubscribe = this.#broker.subscribe(reply, (delivery) => {
      // A status, such as "none came in time", has no address to answer to.
      if (!delivery.reply) return;
      onItem(JSON.parse(new TextDecoder().decode(delivery.data)) as Items[Kind], this.#leaseAt(delivery.reply));
      if (isTaking) ask();
    });
    ask();
    return () => {
      isTaking = false;
      cancelTimer?.();
      unsubscribe();
    };
  }

  /** The stream may have been deleted, and while the coordinator is heard no other member would look. */
  async #restore(): Promise<void> {
    if (this.#isRestoring) return;
    this.#isRestoring = true;
    await this.ensure().catch(() => undefined);
    this.#isRestoring = false;
  }

  #leaseAt(subject: string): Lease {
    const answer = (text: string): void => this.#broker.publish(subject, text);
    return {
      renew: () => answer('+WPI'),
      release: () => answer(`-NAK {"delay":${RELEASE_DELAY_MS * NANOSECONDS_IN_A_MS}}`),
      finish: () => answer('+ACK'),
    };
  }

  #ensureConsumer(kind: keyof Items): Promise<void> {
    const stream = this.#names.workStream;
    return patiently(this.#broker, `make the consumer '${kind}' of ${stream}`, () =>
      this.#broker.ensureConsumer(stream, kind, this.#names.subject('work', kind), this.#leaseMs),
    );
  }
}
