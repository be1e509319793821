import type { StoredCheckpoint } from '../../../../actors/contracts/checkpoint-store.ts';
import { FatalError } from '../../../../actors/contracts/errors.ts';
import { asBuffer } from '../../../bytes/buffers.ts';
import { sha256Hex } from '../../../bytes/sha256.ts';
import { revisionOutOfTurn, stateDamaged, superseded } from '../../../stores/store-errors.ts';
import { lockKeyOf } from '../client/advisory-locks.ts';
import { qualified } from '../client/names.ts';
import { ensureOwnTable, hasOwnTable } from '../client/own-tables.ts';
import type { Session } from '../client/session.ts';

const TABLE = 'headwater_state';
const COLUMNS = `name text PRIMARY KEY, epoch bigint NOT NULL DEFAULT 0, owner uuid, revision bigint NOT NULL DEFAULT 0,
  checkpoint bytea, sha256 text, stored_at timestamptz`;

/** One state: a row of the table. Every change is one conditional update of it, which is what fences an old owner. */
export class StateRow {
  readonly description: string;
  readonly lockKey: string;
  readonly #table: string;
  readonly #name: string;

  /** In the first schema of the search path that has the table, so that a new schema ahead of it hides no state. */
  static async locate(session: Session, name: string): Promise<StateRow> {
    const schema = await session.value(
      `SELECT coalesce((SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
         WHERE c.oid = to_regclass($1)), current_schema())`,
      [TABLE],
    );
    if (schema !== undefined) return new StateRow(schema, name, session.address);
    throw new FatalError(
      `The search path at ${session.address} has no schema that this user may use, so the state has no place. ` +
        'Create one, or set search_path.',
      { code: 'POSTGRES_REFUSED' },
    );
  }

  private constructor(schema: string, name: string, address: string) {
    this.description = `The state '${name}' in Postgres at ${address}`;
    this.lockKey = lockKeyOf('state', schema, name);
    this.#table = qualified({ schema, name: TABLE });
    this.#name = name;
  }

  async exists(session: Session): Promise<boolean> {
    if (!(await hasOwnTable(session, this.#table))) return false;
    return (await session.query(`SELECT FROM ${this.#table} WHERE name = $1`, [this.#name])).length > 0;
  }

  async ensure(session: Session): Promise<void> {
    await ensureOwnTable(session, this.#table, COLUMNS);
    await session.query(`INSERT INTO ${this.#table} (name) VALUES ($1) ON CONFLICT DO NOTHING`, [this.#name]);
  }

  async checkOwner(session: Session, owner: string): Promise<void> {
    const found = await session.value(`SELECT owner FROM ${this.#table} WHERE name = $1`, [this.#name]);
    if (found !== owner) throw superseded(this.description);
  }

  /** An owner that has claimed before may only follow itself. */
  async raiseEpoch(session: Session, owner: string, hasClaimed: boolean, above: number): Promise<number> {
    const epoch = await session.value(
      `UPDATE ${this.#table} SET epoch = greatest(epoch, $4) + 1, owner = $2
       WHERE name = $1 AND (owner = $2 OR NOT $3) RETURNING epoch`,
      [this.#name, owner, hasClaimed, above],
    );
    if (epoch === undefined) throw superseded(this.description);
    return Number(epoch);
  }

  async readLatest(session: Session): Promise<StoredCheckpoint | undefined> {
    const [row] = await session.query<{ revision: string; hex: string | null; sha256: string | null }>(
      `SELECT revision, encode(checkpoint, 'hex') AS hex, sha256 FROM ${this.#table} WHERE name = $1 AND revision > 0`,
      [this.#name],
    );
    if (!row) return undefined;
    const bytes = new Uint8Array(Buffer.from(row.hex ?? '', 'hex'));
    if (sha256Hex(bytes) === row.sha256) return { revision: Number(row.revision), bytes };
    throw stateDamaged(`the row '${this.#name}' of ${this.#table}`, 'does not match its checksum');
  }

  async write(session: Session, owner: string, epoch: number, { revision, bytes }: StoredCheckpoint): Promise<void> {
    const sha256 = sha256Hex(bytes);
    const updated = await session.query(
      `UPDATE ${this.#table} SET revision = $4, checkpoint = $5, sha256 = $6, stored_at = now()
       WHERE name = $1 AND owner = $2 AND epoch = $3 AND revision = $4::bigint - 1 RETURNING 1`,
      [this.#name, owner, epoch, revision, asBuffer(bytes), sha256],
    );
    if (updated.length > 0) return;
    const [row] = await session.query(
      `SELECT revision, sha256 FROM ${this.#table} WHERE name = $1 AND owner = $2 AND epoch = $3`,
      [this.#name, owner, epoch],
    );
    if (!row) throw superseded(this.description);
    if (Number(row.revision) === revision && row.sha256 === sha256) return;
    throw revisionOutOfTurn(this.description, revision, Number(row.revision));
  }

  /** The row stays, so that no epoch is given twice. */
  async discard(session: Session): Promise<void> {
    await session.query(
      `UPDATE ${this.#table} SET epoch = epoch + 1, owner = NULL, revision = 0, checkpoint = NULL, sha256 = NULL,
       stored_at = NULL WHERE name = $1`,
      [this.#name],
    );
  }
}
