import { decodeResumable } from '../../../actors/serialization/checkpoint-format.ts';
import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import type { Environment } from '../../../actors/runtime/environment.ts';
import type { Checkpoint } from '../../../machines/checkpoint.ts';
import { stateInUse } from '../../stores/store-errors.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import { mismatch } from './fingerprint.ts';
import type { Broker } from '../nats/broker.ts';
import { Names } from '../nats/names.ts';
import { answerRollCalls, callTheRoll, processOf, PROTOCOL, type RollCallAnswer } from '../nats/roll-call.ts';
import { WorkQueue } from '../nats/work-queue.ts';
import { StateStream } from '../state/state-stream.ts';

/** Where a member runs, and its way to the others. The simulation gives its own. */
export interface Surroundings {
  readonly name: string;
  readonly leaseMs: number;
  readonly host: string;
  readonly pid: number;
  readonly environment: Environment;
  connect(): Promise<Broker>;
  fingerprintOf(plan: JobPlan): Promise<string>;
}

export interface Admission {
  readonly plan: JobPlan;
  readonly fingerprint: string;
  /** Such as `The job 'orders' on nats://host:4222`. */
  readonly description: string;
  readonly broker: Broker;
  readonly names: Names;
  readonly stream: StateStream;
  readonly queue: WorkQueue;
  readonly stored: Checkpoint | undefined;
  readonly epochAtJoining: number;
  readonly lastEndedEpoch: number;
}

/** Connects, checks that this member runs what the others run, and makes what the job needs on the server. */
export async function seekAdmission(
  job: ClusterJob,
  surroundings: Surroundings,
  members: () => RollCallAnswer['members'],
): Promise<Admission> {
  const { name, leaseMs, host, pid } = surroundings;
  const plan = await job.loadPlan();
  const fingerprint = await surroundings.fingerprintOf(plan);
  const broker = await surroundings.connect();
  try {
    const names = new Names(name);
    const description = `The job '${name}' on ${broker.shown}`;
    const stream = new StateStream(broker, names);
    const other = await callTheRoll(broker, names.subject('roll-call'));
    if (other?.fingerprint === null) throw stateInUse(stream.description, processOf(other));
    if (other && (other.protocol !== PROTOCOL || other.fingerprint !== fingerprint)) {
      throw mismatch(description, other.protocol);
    }
    answerRollCalls(broker, names.subject('roll-call'), () => ({
      protocol: PROTOCOL,
      fingerprint,
      host,
      pid,
      members: members(),
    }));
    const queue = new WorkQueue(broker, names, leaseMs);
    await Promise.all([stream.ensure(), queue.ensure()]);
    const { head, latest } = await stream.readLatest();
    const stored = latest && decodeResumable(latest.bytes);
    const epochs = { epochAtJoining: head.epoch, lastEndedEpoch: head.ending?.epoch ?? 0 };
    return { plan, fingerprint, description, broker, names, stream, queue, stored, ...epochs };
  } catch (error) {
    await broker.close();
    throw error;
  }
}
