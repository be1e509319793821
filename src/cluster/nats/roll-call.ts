import { hostname } from 'node:os';
import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import type { Connection } from './connection.ts';

/** Raised whenever members of two versions could misunderstand each other: mail is not a stable format. */
export const PROTOCOL = 2;

/** Every later version must answer in this shape too, so that each can refuse the other in plain words. */
export interface RollCallAnswer {
  readonly protocol: number;
  /** Of the job that the process runs; null where it only holds the state, to move or discard it. */
  readonly fingerprint: string | null;
  readonly host: string;
  readonly pid: number;
  readonly members: readonly MemberStatus[];
}

/** NATS says at once if nobody listens. This is for a listener that is frozen. */
const ANSWER_TIMEOUT_MS = 2000;

/** The answer of whichever process listens on the subject, if one does. */
export async function callTheRoll({ clients }: Connection, subject: string): Promise<RollCallAnswer | undefined> {
  const asked = clients.core.request(subject, '', { timeout: ANSWER_TIMEOUT_MS });
  return (await asked.catch(() => undefined))?.json();
}

export function answerRollCalls(connection: Connection, subject: string, answer: () => RollCallAnswer): void {
  connection.clients.core.subscribe(subject, {
    callback: (error, { reply }) => {
      if (!error && reply) connection.publish(reply, JSON.stringify(answer()));
    },
  });
}

export function processOf({ pid, host }: RollCallAnswer): string {
  return pid === process.pid && host === hostname() ? 'another job in this process' : `process ${pid} on ${host}`;
}
