import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { CheckpointStore, StoredCheckpoint } from '../../../actors/contracts/checkpoint-store.ts';
import type { MemberStatus } from '../../../actors/contracts/job-status.ts';
import { stateInUse } from '../../stores/store-errors.ts';
import type { ServerSettings } from '../cluster-options.ts';
import { Connection } from '../nats/connection.ts';
import { EVERY_STATE_HEAD, Names } from '../nats/names.ts';
import { patiently } from '../nats/patience.ts';
import { answerRollCalls, callTheRoll, processOf, PROTOCOL, type RollCallAnswer } from '../nats/roll-call.ts';
import { decodeHead } from './head.ts';
import { StateStream } from './state-stream.ts';
import { StreamSession } from './stream-session.ts';

// A cluster's state from the outside, for the command line.

export interface StateOnNats {
  readonly latest: StoredCheckpoint | undefined;
  readonly isInUse: boolean;
  readonly members: readonly MemberStatus[];
}

async function connected<T>(settings: ServerSettings, use: (connection: Connection) => Promise<T>): Promise<T> {
  const connection = await Connection.open(settings);
  return use(connection).finally(() => connection.close());
}

/** Refused while a member is at work, and keeps members out until the connection closes. */
async function holdAlone(connection: Connection, names: Names): Promise<StateStream> {
  const stream = new StateStream(connection, names);
  const answer = (): RollCallAnswer => ({
    protocol: PROTOCOL,
    fingerprint: null,
    host: hostname(),
    pid: process.pid,
    members: [],
  });
  async function refuseIfAnswered(subject: string): Promise<void> {
    const other = await callTheRoll(connection, subject);
    if (other) throw stateInUse(stream.description, processOf(other));
  }
  await refuseIfAnswered(names.subject('roll-call'));
  // Two that ask at once both hear nobody, so each also names itself in the stream, where only one can be last.
  const own = names.subject('roll-call', randomUUID());
  answerRollCalls(connection, own, answer);
  await stream.ensure();
  await patiently(connection, 'lock the state', () =>
    stream.replaceHolder(own, async (holder) => (holder === own ? undefined : refuseIfAnswered(holder))),
  );
  answerRollCalls(connection, names.subject('roll-call'), answer);
  return stream;
}

export function natsStore(settings: ServerSettings, name: string): CheckpointStore {
  return {
    async open() {
      const connection = await Connection.open(settings);
      try {
        const stream = await holdAlone(connection, new Names(name));
        const session = new StreamSession(stream);
        return {
          claim: (above) => session.claim(above),
          write: (epoch, checkpoint) => session.write(epoch, checkpoint),
          close: () => session.close().then(() => connection.close()),
        };
      } catch (error) {
        await connection.close();
        throw error;
      }
    },
  };
}

/** Changes nothing, so it is safe beside a running job. */
export function readLatest(settings: ServerSettings, name: string): Promise<StateOnNats> {
  return connected(settings, async (connection) => {
    const names = new Names(name);
    const answer = await callTheRoll(connection, names.subject('roll-call'));
    const { latest } = await new StateStream(connection, names).readLatest();
    return { latest, isInUse: answer !== undefined, members: answer?.members ?? [] };
  });
}

export function discardState(settings: ServerSettings, name: string): Promise<void> {
  return connected(settings, async (connection) => {
    const stream = await holdAlone(connection, new Names(name));
    await patiently(connection, 'discard the state', () => stream.discard());
  });
}

export function listJobs(settings: ServerSettings): Promise<string[]> {
  return connected(settings, (connection) =>
    patiently(connection, 'list the jobs', async () => {
      const { streams } = connection.clients.manager;
      const jobs: string[] = [];
      for await (const { config } of streams.list(EVERY_STATE_HEAD)) {
        const head = await streams.getMessage(config.name, { last_by_subj: config.subjects[0]!.replace('>', 'head') });
        if (head) jobs.push(decodeHead(`the stream ${config.name}`, head.data).name);
      }
      return jobs.sort();
    }),
  );
}
