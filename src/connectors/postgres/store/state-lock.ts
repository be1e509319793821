import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { evict, holderOf } from '../client/advisory-locks.ts';
import type { Session } from '../client/session.ts';

/** The server needs a moment to see that a killed holder's socket has closed. */
const GRACE = { tries: 20, delayMs: 25 };
const LABEL = /^headwater state \w+ (\d+)@(.*)$/;
const MOST_HOST_CHARACTERS = 28;

/** So that the server lets go of a holder whose machine vanished in about 20 s, and never of one that is only idle. */
const SETTINGS = {
  tcp_keepalives_idle: '10',
  tcp_keepalives_interval: '3',
  tcp_keepalives_count: '3',
  tcp_user_timeout: '20000',
  idle_session_timeout: '0',
};

/** A lock of the connection, which the server releases when that ends. It only refuses early: the epoch is what fences. */
export class StateLock {
  readonly #host = hostname().slice(0, MOST_HOST_CHARACTERS);
  readonly #label = `headwater state ${randomUUID().slice(0, 8)} ${process.pid}@${this.#host}`;

  /** Gives who holds it instead, if anyone. */
  async take(session: Session, key: string): Promise<string | undefined> {
    await session.query(
      'SELECT set_config(name, value, false) FROM json_each_text($1) JOIN pg_settings ON name = key',
      [JSON.stringify({ ...SETTINGS, application_name: this.#label })],
    );
    let label = '';
    for (let tries = 0; tries < GRACE.tries; tries++) {
      if ((await session.value('SELECT pg_try_advisory_lock($1)', [key])) === 't') return undefined;
      const holder = await holderOf(session, key);
      label = holder?.label ?? label;
      // Its own earlier connection, of whose end the server has not heard.
      if (holder?.label === this.#label) await evict(session, holder);
      await delay(GRACE.delayMs);
    }
    if (label === this.#label) throw new Error('its earlier connection still holds the lock');
    const [, pid, host] = LABEL.exec(label) ?? [];
    if (pid === undefined) return 'another job';
    return Number(pid) === process.pid && host === this.#host
      ? 'another job in this process'
      : `process ${pid} on ${host!}`;
  }
}
