import type { Client, ClientConfig } from 'pg';
import type { from as copyFrom } from 'pg-copy-streams';
import { invalidOption, messageOf } from '../../../actors/contracts/errors.ts';
import { loadPeer } from '../../clients/optional-peer.ts';
import type { PostgresClientOptions } from './connection-option.ts';

const CONNECT_LIMIT_MS = 10_000;
const GOODBYE_LIMIT_MS = 2000;
const KEEP_ALIVE_AFTER_MS = 10_000;
/** Every value arrives as text, whatever parsers the application has registered with `pg`. */
const AS_TEXT = { getTypeParser: () => (text: string) => text };

/** One connection, for as long as it lasts. */
export class Session {
  /** Host, port and database: no secret. */
  readonly address: string;
  isLost = false;
  #isConnected = false;
  readonly #client: Client;
  readonly #copyFrom: typeof copyFrom;

  static async create(options: PostgresClientOptions, onLost: () => void): Promise<Session> {
    const [pg, streams] = await loadPeer('Postgres', 'pg pg-copy-streams', () =>
      Promise.all([import('pg'), import('pg-copy-streams')]),
    );
    const config = {
      ...options,
      connectionTimeoutMillis: options.connectionTimeoutMillis || CONNECT_LIMIT_MS,
      fallback_application_name: 'headwater',
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_AFTER_MS,
      types: AS_TEXT,
    };
    try {
      return new Session(new pg.default.Client(config as ClientConfig), streams.default.from, onLost);
    } catch (error) {
      // No cause: a parser's error may carry the URL.
      throw invalidOption(`The connection to Postgres cannot be set up: ${messageOf(error)}.`);
    }
  }

  private constructor(client: Client, copy: typeof copyFrom, onLost: () => void) {
    this.#client = client;
    this.#copyFrom = copy;
    this.address = `${client.host}:${client.port}/${client.database ?? ''}`;
    client.on('error', () => {
      if (this.isLost) return;
      this.destroy();
      onLost();
    });
  }

  async connect(): Promise<void> {
    await this.#client.connect();
    this.#isConnected = true;
  }

  async query<Row = Record<string, string>>(sql: string, values?: readonly unknown[]): Promise<Row[]> {
    return (await this.#client.query(sql, values as unknown[])).rows as Row[];
  }

  /** The first column of the first row. */
  async value(sql: string, values?: readonly unknown[]): Promise<string | undefined> {
    const [row] = await this.query<Record<string, string | null>>(sql, values);
    return (row && Object.values(row)[0]) ?? undefined;
  }

  copy(sql: string, data: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      // Not `pipeline`: it would destroy the stream after an error, which then uses the connection that it has let go.
      this.#client.query(this.#copyFrom(sql)).on('error', reject).on('finish', resolve).end(data);
    });
  }

  /** Fails whatever is under way. */
  destroy(): void {
    this.isLost = true;
    this.#client.connection.stream.destroy();
  }

  /** When a server that answers has closed its side, it has also released the session's locks. */
  async end(): Promise<void> {
    // A client that is ended while it connects never settles that call.
    if (this.isLost || !this.#isConnected) return this.destroy();
    this.isLost = true;
    const timer = setTimeout(() => this.destroy(), GOODBYE_LIMIT_MS);
    await this.#client.end().finally(() => clearTimeout(timer));
  }
}
