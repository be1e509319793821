import { createHash } from 'node:crypto';
import type { Session } from './session.ts';

export interface LockHolder {
  readonly pid: string;
  /** Its `application_name`, which every role may read. */
  readonly label: string;
}

/** A positive 64-bit key. Versions of Headwater that run side by side must agree on it. */
export function lockKeyOf(...subject: string[]): string {
  const hash = createHash('sha256').update(JSON.stringify(['headwater', ...subject]));
  return String(hash.digest().readBigUInt64BE() >> 1n);
}

export async function holderOf(session: Session, key: string): Promise<LockHolder | undefined> {
  // Within a transaction, the server would show the sessions as they were at its first look.
  await session.query('SELECT pg_stat_clear_snapshot()');
  const [holder] = await session.query<LockHolder>(
    `SELECT pid, coalesce(application_name, '') AS label FROM pg_locks LEFT JOIN pg_stat_activity USING (pid)
     WHERE locktype = 'advisory' AND granted AND mode = 'ExclusiveLock' AND objsubid = 1
       AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
       AND (classid::bigint << 32 | objid::bigint) = $1`,
    [key],
  );
  return holder;
}

/** Ends the holder's session if it is still the same and of this role. Its transaction rolls back. */
export async function evict(session: Session, { pid, label }: LockHolder): Promise<void> {
  await session.query(
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
     WHERE pid = $1 AND application_name = $2 AND usename = session_user`,
    [pid, label],
  );
}
