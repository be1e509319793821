import { once } from 'node:events';
import kinesalite from 'kinesalite';
import { startKinesisProxy } from './kinesis-proxy.ts';

const REGION = 'us-east-1';
const CREDENTIALS = { accessKeyId: 'headwater', secretAccessKey: 'made-up-secret' };

/**
 * kinesalite, in this process and in memory, behind the proxy. `client` is for `kinesisSource`, `env` for a process, and
 * `bareEndpoint` goes past the proxy.
 */
export async function startKinesis({ port, shardsInAPage } = {}) {
  const server = kinesalite({ createStreamMs: 0, deleteStreamMs: 0, updateStreamMs: 0, shardLimit: 1000 });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const closeServer = () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections()));
  const bareEndpoint = `http://127.0.0.1:${server.address().port}`;
  const proxy = await startKinesisProxy(bareEndpoint, { port, shardsInAPage }).catch(async (error) => {
    await closeServer();
    throw error;
  });
  const { endpoint } = proxy;
  return {
    endpoint,
    bareEndpoint,
    proxy,
    client: { endpoint, region: REGION, credentials: CREDENTIALS },
    env: {
      AWS_ENDPOINT_URL_KINESIS: endpoint,
      AWS_REGION: REGION,
      AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
      AWS_EC2_METADATA_DISABLED: 'true',
    },
    async stop() {
      await proxy.stop();
      await closeServer();
    },
  };
}
