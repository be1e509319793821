import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { FatalError } from '../../../actors/contracts/errors.ts';
import type { JobPlan } from '../../../actors/contracts/job-plan.ts';
import type { ClusterJob } from '../../stream/cluster.ts';
import { PROTOCOL } from '../nats/roll-call.ts';

/** Tells jobs apart as far as a process can see: what the module imports, or reads from elsewhere, is not in it. */
export async function fingerprintOf({ module, params }: ClusterJob, plan: JobPlan, leaseMs: number): Promise<string> {
  const text = module.protocol === 'file:' ? await readFile(module, 'utf8') : module.href;
  const sources = plan.sources.map(({ name, source, transforms }) => [
    name,
    source.boundedness,
    transforms.map(({ kind, fn }) => [kind, String(fn)]),
  ]);
  // A digest would let a password be guessed at leisure, and members may well log in as different users.
  const withoutLogins = (code: string): string => code.replace(/:\/\/[^\s'"`]*@/g, '://');
  return createHash('sha256')
    .update(JSON.stringify([withoutLogins(text), withoutLogins(params.data), sources, leaseMs]))
    .digest('base64url')
    .slice(0, 16);
}

/** @param running Such as `The job 'orders' on nats://host:4222`. */
export function mismatch(running: string, theirProtocol: number): FatalError {
  if (theirProtocol !== PROTOCOL) {
    return new FatalError(
      `${running} is run by ${theirProtocol > PROTOCOL ? 'a newer' : 'an older'} Headwater, which this one cannot work with. ` +
        'Give every member the same version: stop them all, and start the new ones.',
      { code: 'CLUSTER_VERSION_MISMATCH' },
    );
  }
  return new FatalError(
    `${running} is another job than this one: its module, its parameters or its lease differ. ` +
      'Give this job a name of its own or, to change that one, stop all its members first.',
    { code: 'CLUSTER_JOB_MISMATCH' },
  );
}
