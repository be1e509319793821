import { readFileSync } from 'node:fs';
import { invalidOption } from '../../../actors/contracts/errors.ts';
import { clusterSettingsOf, type NatsClusterOptions } from '../../cluster/cluster-options.ts';
import { natsCluster } from '../../cluster/index.ts';
import { discardState, listJobs, natsStore, readLatest } from '../../cluster/state/nats-store.ts';
import { reasonOf } from '../../disk/disk-errors.ts';
import type { StatePlace } from './state-place.ts';

function fileNamedBy(variable: string): string | undefined {
  const path = process.env[variable];
  try {
    return path ? readFileSync(path, 'utf8') : undefined;
  } catch (error) {
    throw invalidOption(`${variable} must be the path of a file, and that cannot be read: ${reasonOf(error)}.`);
  }
}

/** Under the names that NATS's own command line uses. */
function optionsFor(servers: string): NatsClusterOptions {
  const tls = { ca: fileNamedBy('NATS_CA'), cert: fileNamedBy('NATS_CERT'), key: fileNamedBy('NATS_KEY') };
  const credentials = fileNamedBy('NATS_CREDS') ?? fileNamedBy('NATS_NKEY');
  return { servers, credentials, tls: Object.values(tls).some(Boolean) ? tls : undefined };
}

export function clusterPlace(servers: string, name: string, lease?: number): StatePlace {
  const options = { ...optionsFor(servers), name, lease };
  const settings = clusterSettingsOf(options);
  return {
    description: `'${name}' on ${settings.shown}`,
    store: natsStore(settings, name),
    runOptions: { cluster: natsCluster(options) },
    read: () => readLatest(settings, name),
    discard: () => discardState(settings, name),
  };
}

export function jobsOn(servers: string): Promise<string[]> {
  return listJobs(clusterSettingsOf(optionsFor(servers)));
}
