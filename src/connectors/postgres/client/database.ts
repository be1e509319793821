import { HeadwaterError } from '../../../../actors/contracts/errors.ts';
import { Retries } from '../../../clients/retries.ts';
import type { PostgresClientOptions } from './connection-option.ts';
import { hasLostRace, isOutage, loginFailed, reasonOf, statementFailed, unreachable } from './server-errors.ts';
import { Session } from './session.ts';

/** A server that has never answered is more likely misnamed than restarting. */
const FIRST_PATIENCE_MS = 10_000;
/** Under the runtime's limit on one operation, which is a minute or more. The restart policy multiplies it. */
const PATIENCE_MS = 30_000;
const RECONNECTING = { delayMs: 50, maxDelayMs: 500 };
/** Ends work that loses its connection or a race every time, however well the server answers in between. */
const RERUNNING = { delayMs: 50, maxDelayMs: 250, mostTries: 6 };

/** A role or a database may default to a level at which waiting for a lock reads stale rows, or to commits that can be lost. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;

export interface DatabaseOptions {
  /** Whether the server is known to exist, so that its silence is an outage and not a mistake. */
  readonly hasAnswered?: boolean;
  /** Ends the work under way, and the connection. */
  readonly signal?: AbortSignal;
  readonly warn?: (message: string) => void;
  /** Runs on each new connection, outside a transaction. */
  readonly setUp?: (session: Session) => Promise<void>;
  readonly onLost?: () => void;
}

/** Runs transactions one at a time on one connection, which it makes again when the server comes back. */
export class Database {
  /** Known from the first transaction on. */
  address = '';
  hasAnswered: boolean;
  readonly #clientOptions: PostgresClientOptions;
  readonly #options: DatabaseOptions;
  #session: Session | undefined;
  #lastTurn: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(clientOptions: PostgresClientOptions, options: DatabaseOptions = {}) {
    this.#clientOptions = clientOptions;
    this.#options = options;
    this.hasAnswered = options.hasAnswered ?? false;
  }

  get isConnected(): boolean {
    return this.#session?.isLost === false;
  }

  /**
   * `work` runs again after a lost connection, also when its commit did land, so it must be idempotent.
   * @param purpose Begins the sentence of an error.
   */
  transaction<T>(purpose: string, work: (session: Session) => Promise<T>): Promise<T> {
    const result = this.#lastTurn.then(async () => {
      const interrupt = (): void => this.#session?.destroy();
      this.#options.signal?.addEventListener('abort', interrupt);
      try {
        return await this.#runUntilDefinite(work);
      } catch (error) {
        throw statementFailed(purpose, this.address, error);
      } finally {
        this.#options.signal?.removeEventListener('abort', interrupt);
      }
    });
    this.#lastTurn = result.catch(() => undefined);
    return result;
  }

  /** Work that is under way fails. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#session?.end();
    await this.#lastTurn;
  }

  async #runUntilDefinite<T>(work: (session: Session) => Promise<T>): Promise<T> {
    for (const retries = new Retries(RERUNNING); ; await retries.pause()) {
      const session = await this.#connected();
      try {
        await session.query(BEGIN);
        const result = await work(session);
        await session.query('COMMIT');
        return result;
      } catch (error) {
        if (isOutage(error)) session.destroy();
        else await session.query('ROLLBACK').catch(() => session.destroy());
        const mayPass = !(error instanceof HeadwaterError) && (session.isLost || hasLostRace(error));
        if (!mayPass || retries.areUsedUp) throw error;
      }
    }
  }

  async #connected(): Promise<Session> {
    for (const retries = new Retries(RECONNECTING); ; await retries.pause()) {
      this.#checkIsWanted();
      if (this.isConnected) return this.#session!;
      try {
        return await this.#connect();
      } catch (error) {
        this.#session?.destroy();
        this.#checkIsWanted();
        if (!isOutage(error)) throw error;
        if (retries.elapsedMs >= (this.hasAnswered ? PATIENCE_MS : FIRST_PATIENCE_MS)) {
          throw unreachable(this.address, retries.elapsedMs, error, !this.hasAnswered);
        }
        if (retries.tries === 1) this.#options.warn?.(`Waiting for Postgres at ${this.address}: ${reasonOf(error)}.`);
      }
    }
  }

  async #connect(): Promise<Session> {
    const session = await Session.create(this.#clientOptions, () => this.#options.onLost?.());
    this.#checkIsWanted();
    this.#session = session;
    this.address = session.address;
    await session.connect().catch((error: unknown) => {
      throw isOutage(error) ? error : loginFailed(this.address, error, !this.hasAnswered);
    });
    this.hasAnswered = true;
    await this.#options.setUp?.(session).catch((error: unknown) => {
      // A session that was ended between two statements only says that it cannot be queried.
      throw session.isLost && !isOutage(error) ? new Error('Connection terminated', { cause: error }) : error;
    });
    return session;
  }

  #checkIsWanted(): void {
    if (!this.#isClosed && !this.#options.signal?.aborted) return;
    throw new HeadwaterError('The connection to Postgres was closed while it was in use.', { code: 'POSTGRES_FAILED' });
  }
}
