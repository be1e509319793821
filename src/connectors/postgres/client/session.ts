import type { Client, Query } from 'pg';
import type { from as copyFrom } from 'pg-copy-streams';
import { invalidOption, messageOf } from '../../../../actors/contracts/errors.ts';
import { loadPeer } from '../../../clients/optional-peer.ts';
import type { PostgresClientOptions } from './connection-option.ts';

const CONNECT_LIMIT_MS = 10_000;
const GOODBYE_LIMIT_MS = 2000;
const KEEP_ALIVE_AFTER_MS = 10_000;
/** Every value arrives as text, whatever parsers the application has registered with `pg`. */
const AS_TEXT = { getTypeParser: () => (text: string) => text };

/** In COPY's binary format: a signature, flags, and the length of an extension that follows. */
const BINARY_HEADER_BYTES = 19;

interface Drivers {
  readonly Query: new (sql: string, done: (error?: Error | null) => void) => Query;
  readonly copyFrom: typeof copyFrom;
}

/** One connection, for as long as it lasts. */
export class Session {
  /** Host, port and database: no secret. */
  readonly address: string;
  isLost = false;
  #isConnected = false;
  readonly #client: Client;
  readonly #drivers: Drivers;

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
      const drivers = { Query: pg.default.Query, copyFrom: streams.default.from };
      return new Session(new pg.default.Client(config), drivers, onLost);
    } catch (error) {
      // No cause: a parser's error may carry the URL.
      throw invalidOption(`The connection to Postgres cannot be set up: ${messageOf(error)}.`);
    }
  }

  private constructor(client: Client, drivers: Drivers, onLost: () => void) {
    this.#client = client;
    this.#drivers = drivers;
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

  /**
   * The fields of a statement's first row as bytes, at a fifth of the cost of reading them as text. It can have no
   * parameters, and no field may be null.
   */
  async bytesOfRow(sql: string): Promise<Buffer[] | undefined> {
    const pieces: Buffer[] = [];
    await new Promise<void>((resolve, reject) => {
      const copy = `COPY (${sql}) TO STDOUT (FORMAT binary)`;
      const query = new this.#drivers.Query(copy, (error) => (error ? reject(error) : resolve()));
      // The client uses the memory of a piece again.
      const handleCopyData = ({ chunk }: { chunk: Buffer }): void => void pieces.push(Buffer.from(chunk));
      this.#client.query(Object.assign(query, { handleCopyData }));
    });
    const bytes = Buffer.concat(pieces);
    let at = BINARY_HEADER_BYTES + bytes.readUInt32BE(BINARY_HEADER_BYTES - 4) + 2;
    const fieldCount = bytes.readInt16BE(at - 2);
    if (fieldCount < 0) return undefined;
    return Array.from({ length: fieldCount }, () => bytes.subarray(at + 4, (at += 4 + bytes.readUInt32BE(at))));
  }

  copy(sql: string, data: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      // Not `pipeline`: it would destroy the stream after an error, which then uses the connection that it has let go.
      this.#client.query(this.#drivers.copyFrom(sql)).on('error', reject).on('finish', resolve).end(data);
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
