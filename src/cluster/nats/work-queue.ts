import { randomUUID } from 'node:crypto';
import type { Msg, Subscription } from '@nats-io/transport-node';
import { apiCodeOf, type Connection, isConflict } from './connection.ts';
import type { Names } from './names.ts';
import { ensureStream } from './streams.ts';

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

const NANOSECONDS_IN_A_MS = 1e6;
/** Keeps an item that nobody wants from going round at full speed. */
const RELEASE_DELAY_MS = 20;
const CONSUMER_NOT_FOUND = 10014;

/** The coordinator and the readers as work items, each of which JetStream hands to one member at a time. */
export class WorkQueue {
  readonly #connection: Connection;
  readonly #names: Names;
  readonly #leaseMs: number;

  constructor(connection: Connection, names: Names, leaseMs: number) {
    this.#connection = connection;
    this.#names = names;
    this.#leaseMs = leaseMs;
  }

  async ensure(): Promise<void> {
    const [name, subjects] = [this.#names.workStream, [this.#names.subject('work', '*')]];
    await ensureStream(this.#connection, { name, subjects, retention: 'workqueue' });
    await Promise.all([this.#ensureConsumer('coordinator'), this.#ensureConsumer('reader')]);
    await this.#connection.patiently("add the coordinator's work item", () =>
      this.#connection.clients.streams
        .publish(this.#names.subject('work', 'coordinator'), 'null', { expect: { lastSubjectSequence: 0 } })
        .catch((error: Error) => (isConflict(error) ? undefined : Promise.reject(error))),
    );
  }

  async add(item: ReaderItem): Promise<void> {
    // The id makes a repeat harmless.
    const options = { msgID: randomUUID() };
    await this.#connection.patiently("add a reader's work item", () =>
      this.#connection.clients.streams.publish(this.#names.subject('work', 'reader'), JSON.stringify(item), options),
    );
  }

  /**
   * Asks for one item after another, until the returned function is called. A request runs out well within a lease, so
   * that a frozen member is not handed its own work again; and it is renewed by the clock, since one that a dying
   * leader took is never answered.
   */
  take<Kind extends keyof Items>(kind: Kind, onItem: (item: Items[Kind], lease: Lease) => void): () => void {
    const periodMs = Math.min(1000, this.#leaseMs / 4);
    const reply = `_INBOX.${randomUUID()}`;
    const request = JSON.stringify({ batch: 1, expires: Math.round(periodMs * NANOSECONDS_IN_A_MS) });
    const ask = (): void =>
      this.#connection.publish(`$JS.API.CONSUMER.MSG.NEXT.${this.#names.workStream}.${kind}`, request, { reply });
    const timer = setInterval(ask, periodMs);
    const subscription: Subscription = this.#connection.clients.core.subscribe(reply, {
      callback: (error, message) => {
        // A status, such as "none came in time", has no address to answer to.
        if (error || !message.reply) return;
        onItem(message.json(), this.#leaseOn(message));
        if (subscription.isClosed()) return;
        timer.refresh();
        ask();
      },
    });
    ask();
    return () => {
      clearInterval(timer);
      subscription.unsubscribe();
    };
  }

  #leaseOn({ reply }: Msg): Lease {
    const answer = (text: string): void => this.#connection.publish(reply!, text);
    return {
      renew: () => answer('+WPI'),
      release: () => answer(`-NAK {"delay":${RELEASE_DELAY_MS * NANOSECONDS_IN_A_MS}}`),
      finish: () => answer('+ACK'),
    };
  }

  #ensureConsumer(kind: keyof Items): Promise<void> {
    const { consumers } = this.#connection.clients.manager;
    const stream = this.#names.workStream;
    const ack_wait = Math.round(this.#leaseMs * NANOSECONDS_IN_A_MS);
    return this.#connection.patiently(`make the consumer '${kind}' of ${stream}`, async () => {
      try {
        const { config } = await consumers.info(stream, kind);
        if (config.ack_wait !== ack_wait) await consumers.update(stream, kind, { ack_wait });
      } catch (error) {
        if (apiCodeOf(error) !== CONSUMER_NOT_FOUND) throw error;
        const filter_subject = this.#names.subject('work', kind);
        const limits = { ack_wait, max_deliver: -1, max_ack_pending: -1 };
        await consumers.add(stream, { durable_name: kind, ack_policy: 'explicit', filter_subject, ...limits });
      }
    });
  }
}
