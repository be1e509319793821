import { setTimeout as delay } from 'node:timers/promises';
import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import type { Authenticator, MsgHdrs, NatsConnection } from '@nats-io/transport-node';
import { FatalError, HeadwaterError, messageOf } from '../../../actors/contracts/errors.ts';
import { loadPeer } from '../../clients/optional-peer.ts';
import { Retries } from '../../clients/retries.ts';
import type { ServerSettings } from '../cluster-options.ts';

const CONNECT_TIMEOUT_MS = 5000;
const REQUEST_TIMEOUT_MS = 2000;
/** Longer than an election of a new leader. */
const RETRY = { delayMs: 100, maxDelayMs: 100, patienceMs: 30_000 };
/** Room in a message for its subject and headers. */
const ENVELOPE_BYTES = 1024;
const LARGEST_PART_BYTES = 512 * 1024;

const NO_SUITABLE_PEERS = 10005;
const NOT_ENABLED_FOR_ACCOUNT = 10039;
const WRONG_LAST_SEQUENCE = [10071, 10164];

type Transport = typeof import('@nats-io/transport-node');

/** JetStream's number for the error, if it answered with one. */
export function apiCodeOf(error: unknown): number | undefined {
  return apiErrorOf(error)?.err_code;
}

/** A compare-and-set has lost. */
export function isConflict(error: unknown): boolean {
  return WRONG_LAST_SEQUENCE.includes(apiCodeOf(error) ?? 0);
}

function apiErrorOf(error: unknown): { code: number; err_code: number } | undefined {
  return (error as { apiError?: () => { code: number; err_code: number } }).apiError?.();
}

function isDenied(error: unknown): boolean {
  return error instanceof Error && (error.name === 'PermissionViolationError' || isDenied(error.cause));
}

/** A server that is electing a leader gives no answer, or one in the 500s. */
function isRefusal(error: unknown): boolean {
  const { code = 500, err_code } = apiErrorOf(error) ?? {};
  return isDenied(error) || err_code === NOT_ENABLED_FOR_ACCOUNT || (code < 500 && err_code !== NO_SUITABLE_PEERS);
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
export class Connection {
  readonly clients: Clients;
  readonly shown: string;
  readonly isClustered: boolean;
  /** The most that one message carries. */
  readonly partBytes: number;

  private constructor(clients: Clients, shown: string) {
    const { cluster, max_payload } = clients.core.info!;
    this.clients = clients;
    this.shown = shown;
    this.isClustered = cluster !== undefined;
    this.partBytes = Math.min(LARGEST_PART_BYTES, max_payload - ENVELOPE_BYTES);
  }

  static async open(settings: ServerSettings): Promise<Connection> {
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
    return new Connection({ core, streams, manager, newHeaders: nats.headers }, shown);
  }

  /** Repeats a call that is safe to repeat, for as long as an election may take. */
  async patiently<T>(what: string, call: () => Promise<T>): Promise<T> {
    for (const retries = new Retries(RETRY); ; await retries.pause()) {
      try {
        return await call();
      } catch (cause) {
        if (cause instanceof HeadwaterError) throw cause;
        const problem = `Cannot ${what} on NATS at ${this.shown}: ${messageOf(cause)}.`;
        if (isRefusal(cause)) {
          const wayOut = "Check the account's permissions, and that it has JetStream and room in it.";
          throw new FatalError(`${problem} ${wayOut}`, { code: 'CLUSTER_DENIED', cause });
        }
        if (!retries.areUsedUp && !this.clients.core.isClosed()) continue;
        const wayOut = 'A new job needs three servers up, and one that exists two of its three.';
        throw new HeadwaterError(this.isClustered ? `${problem} ${wayOut}` : problem, {
          code: 'CLUSTER_UNREACHABLE',
          cause,
        });
      }
    }
  }

  /** The first thing that the server forbids, which a plain `publish` would never learn; nothing once it is closed. */
  async denial(): Promise<FatalError | undefined> {
    for await (const status of this.clients.core.status()) {
      if (status.type !== 'error' || !isDenied(status.error)) continue;
      const message = `NATS at ${this.shown} refused a message: ${messageOf(status.error)}. Check the account's permissions.`;
      return new FatalError(message, { code: 'CLUSTER_DENIED', cause: status.error });
    }
    return undefined;
  }

  /** At most once, and without an error if the connection is closed. */
  publish(subject: string, data: Uint8Array | string, options?: { reply?: string; headers?: MsgHdrs }): void {
    if (!this.clients.core.isClosed()) this.clients.core.publish(subject, data, options);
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
