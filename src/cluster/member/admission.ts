import { decodeResumable } from '../../../actors/serialization/checkpoint-format.ts';
import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import type { Checkpoint } from '../../../machines/checkpoint.ts';
import { stateInUse } from '../../stores/store-errors.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import type { ClusterSettings } from '../cluster-options.ts';
import { fingerprintOf, mismatch } from './fingerprint.ts';
import { Connection } from '../nats/connection.ts';
import { Names } from '../nats/names.ts';
import { answerRollCalls, callTheRoll, processOf, PROTOCOL, type RollCallAnswer } from '../nats/roll-call.ts';
import { WorkQueue } from '../nats/work-queue.ts';
import { StateStream } from '../state/state-stream.ts';

export interface Admission {
  readonly plan: JobPlan;
  readonly fingerprint: string;
  /** Such as `The job 'orders' on nats://host:4222`. */
  readonly description: string;
  readonly connection: Connection;
  readonly names: Names;
  readonly stream: StateStream;
  readonly queue: WorkQueue;
  readonly stored: Checkpoint | undefined;
  readonly epochAtJoining: number;
  /** An ending of a later epoch than this is the end of this member's run. */
  readonly lastEndedEpoch: number;
}

/** Connects, checks that this member runs what the others run, and makes what the job needs on the server. */
export async function seekAdmission(
  job: ClusterJob,
  settings: ClusterSettings,
  name: string,
  introduce: () => Pick<RollCallAnswer, 'host' | 'pid' | 'members'>,
): Promise<Admission> {
  const plan = await job.loadPlan();
  const fingerprint = await fingerprintOf(job, plan, settings.leaseMs);
  const connection = await Connection.open(settings);
  try {
    const names = new Names(name);
    const description = `The job '${name}' on ${connection.shown}`;
    const stream = new StateStream(connection, names);
    const other = await callTheRoll(connection, names.subject('roll-call'));
    if (other?.fingerprint === null) throw stateInUse(stream.description, processOf(other));
    if (other && (other.protocol !== PROTOCOL || other.fingerprint !== fingerprint)) {
      throw mismatch(description, other.protocol);
    }
    answerRollCalls(connection, names.subject('roll-call'), () => ({
      protocol: PROTOCOL,
      fingerprint,
      ...introduce(),
    }));
    const queue = new WorkQueue(connection, names, settings.leaseMs);
    await Promise.all([stream.ensure(), queue.ensure()]);
    const { head, latest } = await stream.readLatest();
    const stored = latest && decodeResumable(latest.bytes);
    const epochs = { epochAtJoining: head.epoch, lastEndedEpoch: head.ending?.epoch ?? 0 };
    return { plan, fingerprint, description, connection, names, stream, queue, stored, ...epochs };
  } catch (error) {
    await connection.close();
    throw error;
  }
}
