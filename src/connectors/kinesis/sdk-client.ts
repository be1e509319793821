import { createRequire } from 'node:module';
import type * as KinesisSdk from '@aws-sdk/client-kinesis';
import { FatalError } from '../../../actors/contracts/errors.ts';
import { loadPeer } from '../../clients/optional-peer.ts';
import type { KinesisSettings } from './options.ts';

const PACKAGE = '@aws-sdk/client-kinesis';

export type Sdk = typeof KinesisSdk;

export interface SdkClient {
  readonly sdk: Sdk;
  readonly client: KinesisSdk.KinesisClient;
  close(): void;
}

export async function openSdkClient({ stream, client: options }: KinesisSettings): Promise<SdkClient> {
  const sdk = await loadPeer('Reading Kinesis', PACKAGE, () => import('@aws-sdk/client-kinesis'));
  const { requestHandler: given, region = stream.split(':')[3] } = options as KinesisSdk.KinesisClientConfig;
  const isShared = given !== undefined && 'handle' in given;
  const client = new sdk.KinesisClient({
    // The SDK's own retries come at once, and would break the limits of a shard.
    maxAttempts: 1,
    ...options,
    region,
    requestHandler: isShared ? given : plainHttpHandler(given),
  });
  await client.config.region().catch((cause: unknown) => {
    throw new FatalError('Kinesis needs a valid region. Set AWS_REGION, or client.region.', {
      code: 'INVALID_OPTION',
      cause,
    });
  });
  return { sdk, client, close: () => (isShared ? undefined : client.destroy()) };
}

/**
 * The SDK's default for Kinesis is HTTP/2, which polling does not need, and which emulators and many proxies lack. The
 * handler is a dependency of the client, and so is looked for from there.
 */
function plainHttpHandler(options: object | undefined): KinesisSdk.KinesisClientConfig['requestHandler'] {
  const requireAsClient = createRequire(createRequire(import.meta.url).resolve(PACKAGE));
  const { NodeHttpHandler } = requireAsClient('@smithy/node-http-handler') as {
    NodeHttpHandler: new (options: object) => object;
  };
  // Each shard has one call under way at most, and must not queue behind the others.
  const agent = { maxSockets: Infinity };
  return new NodeHttpHandler({ httpAgent: agent, httpsAgent: agent, ...options });
}
