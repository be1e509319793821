import { hostname } from 'node:os';
import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import type { Broker } from './broker.ts';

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
export async function callTheRoll(broker: Broker, subject: string): Promise<RollCallAnswer | undefined> {
  const answer = await broker.request(subject, ANSWER_TIMEOUT_MS);
  return answer && (JSON.parse(new TextDecoder().decode(answer)) as RollCallAnswer);
}

export function answerRollCalls(broker: Broker, subject: string, answer: () => RollCallAnswer): void {
  broker.subscribe(subject, ({ reply }) => {
    if (reply) broker.publish(reply, JSON.stringify(answer()));
  });
}

export function processOf({ pid, host }: RollCallAnswer): string {
  return pid === process.pid && host === hostname() ? 'another job in this process' : `process ${pid} on ${host}`;
}
