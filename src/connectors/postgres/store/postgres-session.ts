import { randomUUID } from 'node:crypto';
import type { StoreClaim, StoredCheckpoint, StoreSession } from '../../../../actors/contracts/checkpoint-store.ts';
import { HeadwaterError, isFatal } from '../../../../actors/contracts/errors.ts';
import { sessionClosed, stateInUse, superseded } from '../../../stores/store-errors.ts';
import type { PostgresClientOptions } from '../client/connection-option.ts';
import { Database } from '../client/database.ts';
import type { Session } from '../client/session.ts';
import { StateLock } from './state-lock.ts';
import { StateRow } from './state-row.ts';

/** One owner's hold on a state. It outlives its connections: each new one takes the lock again. */
export class PostgresStoreSession implements StoreSession {
  readonly #name: string;
  readonly #owner = randomUUID();
  readonly #lock = new StateLock();
  readonly #database: Database;
  #row: StateRow | undefined;
  #hasClaimed = false;
  #isRegaining = false;
  #closing: Promise<void> | undefined;

  static async open(client: PostgresClientOptions, name: string): Promise<PostgresStoreSession> {
    const opened = new PostgresStoreSession(client, name);
    try {
      await opened.#transaction('Opening', (row, session) => row.ensure(session));
      return opened;
    } catch (error) {
      await opened.close();
      throw error;
    }
  }

  private constructor(client: PostgresClientOptions, name: string) {
    this.#name = name;
    this.#database = new Database(client, {
      setUp: (session) => this.#takeLock(session),
      onLost: () => void this.#regainLock(),
    });
  }

  async claim(above = 0): Promise<StoreClaim> {
    const claim = await this.#transaction('Claiming', async (row, session) => ({
      epoch: await row.raiseEpoch(session, this.#owner, this.#hasClaimed, above),
      latest: await row.readLatest(session),
    }));
    this.#hasClaimed = true;
    return claim;
  }

  write(epoch: number, checkpoint: StoredCheckpoint): Promise<void> {
    return this.#transaction('Storing', (row, session) => row.write(session, this.#owner, epoch, checkpoint));
  }

  discard(): Promise<void> {
    return this.#transaction('Discarding', (row, session) => row.discard(session));
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#database.close());
  }

  #transaction<T>(doing: string, work: (row: StateRow, session: Session) => Promise<T>): Promise<T> {
    if (this.#closing) return Promise.reject(sessionClosed(this.#row!.description));
    return this.#database.transaction(`${doing} the state '${this.#name}'`, (session) => work(this.#row!, session));
  }

  async #takeLock(session: Session): Promise<void> {
    const row = (this.#row ??= await StateRow.locate(session, this.#name));
    // First, so that an owner that was superseded does not keep its successor from the lock.
    if (this.#hasClaimed) await row.checkOwner(session, this.#owner);
    const holder = await this.#lock.take(session, row.lockKey);
    if (holder) throw this.#hasClaimed ? superseded(row.description) : stateInUse(row.description, holder);
  }

  /** An idle job stores nothing, and would otherwise be without its lock from a restart of the server on. */
  async #regainLock(): Promise<void> {
    if (this.#isRegaining) return;
    this.#isRegaining = true;
    const isStillDown = (error: unknown): boolean =>
      error instanceof HeadwaterError && error.code === 'POSTGRES_UNREACHABLE' && !isFatal(error);
    // Any other error comes again, to the next call.
    while (await this.#transaction('Locking', () => Promise.resolve(false)).catch(isStillDown));
    this.#isRegaining = false;
  }
}
