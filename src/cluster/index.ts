import { hostname } from 'node:os';
import { invalidOption } from '../../actors/contracts/errors.ts';
import { systemEnvironment } from '../../actors/runtime/environment.ts';
import { type Cluster, JOIN_CLUSTER } from '../stream/cluster.ts';
import { clusterSettingsOf, type NatsClusterOptions } from './cluster-options.ts';
import { fingerprintOf } from './member/fingerprint.ts';
import { Member } from './member/member.ts';
import { Connection } from './nats/connection.ts';

export type { Cluster, NatsClusterOptions };

/** As the `cluster` option of `start`, shares the job with every process that names the same servers and name. */
export function natsCluster(options: NatsClusterOptions): Cluster {
  const settings = clusterSettingsOf(options);
  return {
    [JOIN_CLUSTER](job) {
      const name = settings.name ?? job.settings.name;
      if (name === null) throw invalidOption('natsCluster needs a name, by which the members find each other.');
      const [{ leaseMs }, environment] = [settings, systemEnvironment()];
      return new Member(job, {
        ...{ name, leaseMs, environment, host: hostname(), pid: process.pid },
        connect: () => Connection.open(settings, environment),
        fingerprintOf: (plan) => fingerprintOf(job, plan, leaseMs),
      });
    },
  };
}
