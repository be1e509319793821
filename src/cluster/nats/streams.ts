import type { StreamConfig } from '@nats-io/jetstream';
import { apiCodeOf, type Connection } from './connection.ts';

export const STREAM_NOT_FOUND = 10059;

/** One that exists is left as it is, since its operator may have changed its replicas or its place. */
export function ensureStream(connection: Connection, config: Partial<StreamConfig> & { name: string }): Promise<void> {
  const { streams } = connection.clients.manager;
  return connection.patiently(`make the stream ${config.name}`, async () => {
    try {
      await streams.info(config.name);
    } catch (error) {
      if (apiCodeOf(error) !== STREAM_NOT_FOUND) throw error;
      await streams.add({ storage: 'file', num_replicas: connection.isClustered ? 3 : 1, ...config });
    }
  });
}
