import { setTimeout as delay } from 'node:timers/promises';
import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import type { Authenticator, MsgHdrs, NatsConnection } from '@nats-io/transport-node';
import { FatalError, messageOf } from '../../../actors/contracts/errors.ts';
import { type Cancel, type Environment, systemEnvironment } from '../../../actors/runtime/environment.ts';
import { loadPeer } from '../../clients/optional-peer.ts';
import type { ServerSettings } from '../cluster-options.ts';
import { type Broker, type Delivery, NANOSECONDS_IN_A_MS, type StoredMessage, type StreamSettings } from './broker.ts';
import { apiErrorOf, isDenied } from './patience.ts';

const HEADER = 'Headwater';
const CONNECT_TIMEOUT_MS = 5000;
const REQUEST_TIMEOUT_MS = 2000;
/** Room in a message for its subject and headers. */
const ENVELOPE_BYTES = 1024;
const LARGEST_PART_BYTES = 512 * 1024;

const CONSUMER_NOT_FOUND = 10014;
const STREAM_NOT_FOUND = 10059;
const WRONG_LAST_SEQUENCE = [10071, 10164];

type Transport = typeof import('@nats-io/transport-node');

/** Undefined if JetStream answers with one of these errors. */
function unless<T>(codes: readonly number[], call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: Error) =>
    codes.includes(apiErrorOf(error)?.err_code ?? 0) ? undefined : Promise.reject(error),
  );
}

function authenticatorFor(nats: Transport, credentials: string): Authenticator {
  const bytes = new TextEncoder().encode(credentials.includes('JWT') ? credentials : credentials.trim());
  return credentials.includes('JWT') ? nats.credsAuthenticator(bytes) : nats.nkeyAuthenticator(bytes);
}

function notConnected({ shown }: ServerSettings, cause: unknown): FatalError {
  const reason = messageOf(cause);
  if (/auth/i.test(reason)) {
    const message = `NATS at ${shown} refused the login: ${reason}. Check the user and password, token or credentials.`;
    return new FatalError(message, { code: 'CLUSTER_DENIED', cause });
  }
  const wayOut = /certificate|tls|ssl/i.test(reason)
    ? "Check that the server uses TLS, and give its certificate authority and any client's certificate."
    : 'Check the address, and that the server is running.';
  return new FatalError(`Cannot connect to NATS at ${shown}: ${reason}. ${wayOut}`, {
    code: 'CLUSTER_UNREACHABLE',
    cause,
  });
}

export interface Clients {
  readonly core: NatsConnection;
  readonly streams: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly newHeaders: () => MsgHdrs;
}

/** One connection to NATS. It reconnects by itself, and what was sent meanwhile is lost. */
export class Connection implements Broker {
  readonly environment: Environment;
  readonly clients: Clients;
  readonly shown: string;
  readonly isClustered: boolean;
  readonly partBytes: number;

  private constructor(clients: Clients, shown: string, environment: Environment) {
    this.environment = environment;
    const { cluster, max_payload } = clients.core.info!;
    this.clients = clients;
    this.shown = shown;
    this.isClustered = cluster !== undefined;
    this.partBytes = Math.min(LARGEST_PART_BYTES, max_payload - ENVELOPE_BYTES);
  }

  static async open(settings: ServerSettings, environment = systemEnvironment()): Promise<Connection> {
    const { addresses, shown, login, credentials, tls } = settings;
    const [nats, jetStream] = await loadPeer('A cluster', '@nats-io/transport-node@3.4 @nats-io/jetstream@3.4', () =>
      Promise.all([import('@nats-io/transport-node'), import('@nats-io/jetstream')]),
    );
    const core = await nats
      .connect({
        servers: [...addresses],
        name: 'headwater',
        ...login,
        ...(credentials && { authenticator: authenticatorFor(nats, credentials) }),
        ...(tls && { tls }),
        timeout: CONNECT_TIMEOUT_MS,
        // The member decides when to give up.
        maxReconnectAttempts: -1,
        reconnectTimeWait: 250,
        pingInterval: 2000,
      })
      .catch((cause: unknown) => Promise.reject(notConnected(settings, cause)));
    if (!core.info?.jetstream) {
      await core.close();
      throw new FatalError(`NATS at ${shown} has no JetStream. Start the server with --jetstream.`, {
        code: 'NO_JETSTREAM',
      });
    }
    const streams = jetStream.jetstream(core, { timeout: REQUEST_TIMEOUT_MS });
    const manager = await jetStream.jetstreamManager(core, { timeout: REQUEST_TIMEOUT_MS, checkAPI: false });
    return new Connection({ core, streams, manager, newHeaders: nats.headers }, shown, environment);
  }

  get isClosed(): boolean {
    return this.clients.core.isClosed();
  }

  publish(
    subject: string,
    data: Uint8Array | string,
    { reply, header }: { reply?: string; header?: string } = {},
  ): void {
    const headers = header === undefined ? undefined : this.clients.newHeaders();
    if (header !== undefined) headers?.set(HEADER, header);
    if (!this.isClosed) this.clients.core.publish(subject, data, { reply, headers });
  }

  subscribe(subject: string, receive: (delivery: Delivery) => void, ended?: (error: Error) => void): Cancel {
    const subscription = this.clients.core.subscribe(subject, {
      callback: (error, message) => {
        if (error) return ended?.(error);
        receive({ data: message.data, header: message.headers?.get(HEADER), reply: message.reply });
      },
    });
    return () => subscription.unsubscribe();
  }

  async request(subject: string, timeout: number): Promise<Uint8Array | undefined> {
    return (await this.clients.core.request(subject, '', { timeout }).catch(() => undefined))?.data;
  }

  async ensureStream(settings: StreamSettings): Promise<void> {
    const { streams } = this.clients.manager;
    if (await unless([STREAM_NOT_FOUND], streams.info(settings.name))) return;
    await streams.add({ storage: 'file', num_replicas: this.isClustered ? 3 : 1, ...settings });
  }

  async ensureConsumer(stream: string, name: string, filter_subject: string, ackWaitMs: number): Promise<void> {
    const { consumers } = this.clients.manager;
    const ack_wait = Math.round(ackWaitMs * NANOSECONDS_IN_A_MS);
    const limits = { ack_wait, max_deliver: -1, max_ack_pending: -1 };
    const found = await unless([CONSUMER_NOT_FOUND], consumers.info(stream, name));
    if (!found) await consumers.add(stream, { durable_name: name, ack_policy: 'explicit', filter_subject, ...limits });
    else if (found.config.ack_wait !== ack_wait) await consumers.update(stream, name, { ack_wait });
  }

  async append(subject: string, data: Uint8Array | string, msgID?: string): Promise<number> {
    return (await this.clients.streams.publish(subject, data, { msgID })).seq;
  }

  async appendAfter(subject: string, data: Uint8Array | string, lastSeq: number): Promise<number | undefined> {
    const appended = this.clients.streams.publish(subject, data, { expect: { lastSubjectSequence: lastSeq } });
    return (await unless(WRONG_LAST_SEQUENCE, appended))?.seq;
  }

  async last(stream: string, last_by_subj: string): Promise<StoredMessage | null> {
    return (
      (await unless([STREAM_NOT_FOUND], this.clients.manager.streams.getMessage(stream, { last_by_subj }))) ?? null
    );
  }

  async purge(stream: string, filter: string, seq: number): Promise<void> {
    await this.clients.manager.streams.purge(stream, { filter, seq });
  }

  async failure(): Promise<Error> {
    const { core } = this.clients;
    for await (const status of this.isClosed ? [] : core.status()) {
      if (status.type !== 'error' || !isDenied(status.error)) continue;
      const message = `NATS at ${this.shown} refused a message: ${messageOf(status.error)}. Check the account's permissions.`;
      return new FatalError(message, { code: 'CLUSTER_DENIED', cause: status.error });
    }
    const why = messageOf((await core.closed()) ?? 'it was closed');
    const message = `Lost NATS at ${this.shown}: ${why}. What was committed is safe; start this member again.`;
    return new FatalError(message, { code: 'CLUSTER_UNREACHABLE' });
  }

  /** Last words are worth a moment, but not a wait for a server that is gone. */
  async close(): Promise<void> {
    const { core } = this.clients;
    const waiting = new AbortController();
    await Promise.race([core.flush(), delay(1000, undefined, { signal: waiting.signal })]).catch(() => undefined);
    waiting.abort();
    await core.close();
  }
}
