import { FatalError } from '../../../../actors/contracts/errors.ts';
import { stateTooNew } from '../../../stores/store-errors.ts';
import { lockKeyOf } from './advisory-locks.ts';
import { isServerError, reasonOf } from './server-errors.ts';
import type { Session } from './session.ts';

const FORMAT = 1;
const FORMAT_COMMENT = /^Headwater format (\d+)/;

/** Whether one of Headwater's tables exists. Its comment gives its format; one made by hand, with none, is in the first. */
export async function hasOwnTable(session: Session, table: string): Promise<boolean> {
  const comment = await session.value(
    "SELECT coalesce(obj_description(oid, 'pg_class'), '') FROM pg_class WHERE oid = to_regclass($1)",
    [table],
  );
  const format = Number(FORMAT_COMMENT.exec(comment ?? '')?.[1]);
  if (format > FORMAT) throw stateTooNew(`The table ${table}`, format, FORMAT);
  return comment !== undefined;
}

/** Needs the right to create only if the table is missing. `table` is quoted; `uncompressed` is a column. */
export async function ensureOwnTable(
  session: Session,
  table: string,
  columns: string,
  uncompressed?: string,
): Promise<void> {
  if (await hasOwnTable(session, table)) return;
  // IF NOT EXISTS alone fails when two sessions create at once.
  await session.query('SELECT pg_advisory_xact_lock($1)', [lockKeyOf('create')]);
  try {
    await session.query(`CREATE TABLE IF NOT EXISTS ${table} (${columns})`);
  } catch (cause) {
    if (!isServerError(cause) || cause.code !== '42501') throw cause;
    throw new FatalError(
      `Headwater needs the table ${table} at ${session.address}, and cannot make it: ${reasonOf(cause)}. Grant CREATE ` +
        `on the schema, or have its owner run this and grant all on the table: CREATE TABLE ${table} (${columns.replace(/\s+/g, ' ')})`,
      { code: 'POSTGRES_REFUSED', cause },
    );
  }
  if (uncompressed) await session.query(`ALTER TABLE ${table} ALTER ${uncompressed} SET STORAGE EXTERNAL`);
  await session.query(`COMMENT ON TABLE ${table} IS 'Headwater format ${FORMAT}'`);
}
