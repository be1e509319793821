import { FatalError } from '../../../../actors/contracts/errors.ts';
import type { Cancel, Environment } from '../../../../actors/runtime/environment.ts';
import { toError } from '../../../../actors/runtime/failures.ts';
import type { Broker, Delivery, StoredMessage, StreamSettings } from '../../../cluster/nats/broker.ts';
import type { SimulatedServer } from './server.ts';
import { clusterClockOf, type Timeline } from './timing.ts';

const REQUEST_TIMEOUT_MS = 2000;
/** Keeps two messages in order, whatever rounding does to their times. */
const SPACING_MS = 1e-6;

export type Ailment =
  /** Nothing passes either way. */
  | 'cutOff'
  /** A third of all is lost, requests and their answers too. */
  | 'lossy'
  /** Its subscriptions get nothing, but its requests are answered. */
  | 'deaf'
  /** What it publishes arrives again, later. */
  | 'echoing'
  /** Its server knows no streams yet. */
  | 'lagging'
  /** Its account may store nothing. */
  | 'denied';

/** Sees what a member says and is told, at the member's own end. */
export interface Wiretap {
  published(subject: string, delivery: Delivery): void;
  delivered(delivery: Delivery): void;
  /** Gives what is to be called with the answer. */
  reads(subject: string): (message: StoredMessage | null) => void;
  ensuresStream(): void;
  /** At the server. */
  refused(subject: string): void;
  /** JetStream has answered a request, in whatever way. */
  answered(): void;
}

export interface ConnectionOptions {
  readonly server: SimulatedServer;
  readonly timeline: Timeline;
  /** Whose timers stand still while it is frozen. */
  readonly process: Environment;
  readonly partBytes: number;
  readonly tap: Wiretap;
  readonly fraction: () => number;
  /** At the server, as a compare-and-set wins. */
  readonly onReplace: (subject: string, data: Uint8Array) => void;
}

function bytesOf(data: Uint8Array | string): Uint8Array {
  return typeof data === 'string' ? Buffer.from(data) : data;
}

/** One member's connection to the simulated server: in order each way, with latency, and whatever ails it. */
export class SimulatedConnection implements Broker {
  readonly environment: Environment;
  readonly shown = 'nats://simulated';
  readonly isClustered = false;
  readonly partBytes: number;
  isClosed = false;
  readonly #options: ConnectionOptions;
  readonly #ailingUntilMs = new Map<Ailment, number>();
  readonly #subscriptions = new Set<Cancel>();
  readonly #failure: Promise<Error>;
  #fail!: (error: Error) => void;
  #lastUpMs = 0;
  #lastDownMs = 0;

  constructor(options: ConnectionOptions) {
    this.#options = options;
    this.environment = clusterClockOf(options.process);
    this.partBytes = options.partBytes;
    this.#failure = new Promise((resolve) => (this.#fail = resolve));
  }

  afflict(ailment: Ailment, forMs: number): void {
    const untilMs = this.#options.timeline.nowMs + forMs;
    this.#ailingUntilMs.set(ailment, Math.max(untilMs, this.#ailingUntilMs.get(ailment) ?? 0));
  }

  /** Nothing is lost, and all arrives late. */
  stall(forMs: number): void {
    const untilMs = this.#options.timeline.nowMs + forMs;
    this.#lastUpMs = Math.max(this.#lastUpMs, untilMs);
    this.#lastDownMs = Math.max(this.#lastDownMs, untilMs);
  }

  /** By the server, for good. */
  expel(): void {
    void this.close();
    const error = new FatalError('The server has closed the connection.', { code: 'CLUSTER_UNREACHABLE' });
    this.#options.process.setTimer(0, () => this.#fail(error));
  }

  publish(subject: string, data: Uint8Array | string, options?: { reply?: string; header?: string }): void {
    const { server, timeline, tap, fraction } = this.#options;
    const delivery = { data: bytesOf(data), header: options?.header, reply: options?.reply };
    tap.published(subject, delivery);
    this.#up(() => {
      server.publish(subject, delivery);
      if (this.#ails('echoing')) timeline.after(fraction() * 20, () => server.publish(subject, delivery));
    });
  }

  subscribe(subject: string, receive: (delivery: Delivery) => void): Cancel {
    const { server, timeline, tap } = this.#options;
    const unsubscribe = server.subscribe(subject, (delivery) => {
      if (this.#ails('deaf')) return;
      this.#down(() => {
        if (!this.#subscriptions.has(cancel)) return;
        tap.delivered(delivery);
        receive(delivery);
      });
    });
    // The server hears of it later, and what it sends meanwhile is lost.
    const cancel = (): void =>
      void (this.#subscriptions.delete(cancel) && timeline.after(this.#latencyMs(), unsubscribe));
    this.#subscriptions.add(cancel);
    return cancel;
  }

  request(subject: string, timeoutMs: number): Promise<Uint8Array | undefined> {
    const reply = `_INBOX.${this.environment.randomId()}`;
    return new Promise((resolve) => {
      const end = (data?: Uint8Array): void => (unsubscribe(), cancelTimer(), resolve(data));
      const cancelTimer = this.environment.setTimer(timeoutMs, end);
      const unsubscribe = this.#options.server.subscribe(reply, ({ data }) => this.#down(() => end(data)));
      const question = { data: new Uint8Array(), header: undefined, reply };
      this.#up(() => this.#options.server.publish(subject, question) || this.#down(end));
    });
  }

  ensureStream(settings: StreamSettings): Promise<void> {
    this.#options.tap.ensuresStream();
    return this.#call((server) => server.ensureStream(settings));
  }

  ensureConsumer(stream: string, name: string, subject: string, ackWaitMs: number): Promise<void> {
    return this.#call((server) => server.ensureConsumer(stream, name, subject, ackWaitMs));
  }

  append(subject: string, data: Uint8Array | string, id?: string): Promise<number> {
    return this.#store(subject, (server) => server.append(subject, bytesOf(data), id));
  }

  appendAfter(subject: string, data: Uint8Array | string, lastSeq: number): Promise<number | undefined> {
    return this.#store(subject, (server) => {
      const seq = server.appendAfter(subject, bytesOf(data), lastSeq);
      if (seq !== undefined) this.#options.onReplace(subject, bytesOf(data));
      return seq;
    });
  }

  async last(stream: string, subject: string): Promise<StoredMessage | null> {
    const read = this.#options.tap.reads(subject);
    const message = await this.#call((server) => (this.#ails('lagging') ? null : server.last(stream, subject)));
    read(message);
    return message;
  }

  purge(stream: string, filter: string, beforeSeq: number): Promise<void> {
    return this.#call((server) => server.purge(stream, filter, beforeSeq));
  }

  failure(): Promise<Error> {
    return this.#failure;
  }

  close(): Promise<void> {
    this.isClosed = true;
    for (const cancel of this.#subscriptions) cancel();
    return Promise.resolve();
  }

  #store<T>(subject: string, effect: (server: SimulatedServer) => T): Promise<T> {
    return this.#call((server) => {
      if (!this.#ails('denied')) return effect(server);
      this.#options.tap.refused(subject);
      throw Object.assign(new Error('resource limits exceeded'), { apiError: () => ({ code: 400, err_code: 10002 }) });
    });
  }

  /** It may take effect after it has timed out. */
  #call<T>(effect: (server: SimulatedServer) => T): Promise<T> {
    if (this.isClosed) return Promise.reject(new Error('closed connection'));
    return new Promise((resolve, reject) => {
      let isOpen = true;
      const cancelTimer = this.environment.setTimer(
        REQUEST_TIMEOUT_MS,
        () => ((isOpen = false), reject(new Error('timeout'))),
      );
      const answer = (settle: () => void): void =>
        this.#down(() => {
          cancelTimer();
          if (isOpen) this.#options.tap.answered();
          settle();
        });
      this.#up(() => {
        try {
          const result = effect(this.#options.server);
          answer(() => resolve(result));
        } catch (error) {
          answer(() => reject(toError(error)));
        }
      });
    });
  }

  #up(arrive: () => void): void {
    const { timeline } = this.#options;
    if (this.isClosed || this.#loses()) return;
    this.#lastUpMs = Math.max(this.#lastUpMs + SPACING_MS, timeline.nowMs + this.#latencyMs());
    timeline.after(this.#lastUpMs - timeline.nowMs, arrive);
  }

  #down(arrive: () => void): void {
    const { timeline, process } = this.#options;
    if (this.#loses()) return;
    this.#lastDownMs = Math.max(this.#lastDownMs + SPACING_MS, timeline.nowMs + this.#latencyMs());
    process.setTimer(this.#lastDownMs - timeline.nowMs, arrive);
  }

  #latencyMs(): number {
    const { fraction } = this.#options;
    return fraction() * (fraction() < 0.05 ? 2 : 0.3);
  }

  #loses(): boolean {
    return this.#ails('cutOff') || (this.#ails('lossy') && this.#options.fraction() < 1 / 3);
  }

  #ails(ailment: Ailment): boolean {
    return this.#options.timeline.nowMs < (this.#ailingUntilMs.get(ailment) ?? 0);
  }
}
