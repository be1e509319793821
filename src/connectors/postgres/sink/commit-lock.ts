import { setTimeout as delay } from 'node:timers/promises';
import type { SinkContext } from '../../../../actors/contracts/sink.ts';
import { evict, holderOf, lockKeyOf } from '../client/advisory-locks.ts';
import type { Session } from '../client/session.ts';

const POLL_MS = 25;
const LABEL = /^headwater commit (\d+) /;

/**
 * Lets one commit of a job run at a time, until its transaction ends. An owner that froze or lost its network in a
 * commit would keep the lock for hours, so a later epoch ends its session. So does a new try of the same call.
 */
export async function takeCommitLock(session: Session, { jobId, epoch }: SinkContext, callId: string): Promise<void> {
  const [key, label] = [lockKeyOf('commit', jobId), `headwater commit ${epoch} ${callId}`];
  await session.query("SELECT set_config('application_name', $1, true)", [label]);
  while ((await session.value('SELECT pg_try_advisory_xact_lock($1)', [key])) !== 't') {
    const holder = await holderOf(session, key);
    if (holder && (holder.label === label || Number(LABEL.exec(holder.label)?.[1]) < epoch))
      await evict(session, holder);
    await delay(POLL_MS);
  }
}

export async function waitWhileCommitting(session: Session, jobId: string): Promise<void> {
  const key = lockKeyOf('commit', jobId);
  while ((await session.value('SELECT pg_try_advisory_xact_lock_shared($1)', [key])) !== 't') await delay(POLL_MS);
}
