import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { checkEndpoint, type S3Options } from './s3-options.ts';

const TIMEOUTS = { connectionTimeout: 5000, socketTimeout: 15_000 };
/** Each user of a client bounds its own requests, and waiting for a socket would count as a timeout. */
const AGENT = { maxSockets: Infinity };
const AMAZON = /\.(amazonaws\.com(\.cn)?|api\.aws)$/;

/** The endpoint that an option or a variable gives as text. */
export function endpointOf({ endpoint, ignoreConfiguredEndpointUrls }: S3Options): string | undefined {
  if (endpoint !== undefined) return typeof endpoint === 'string' ? endpoint : undefined;
  if (ignoreConfiguredEndpointUrls === true || process.env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS === 'true') return;
  const name = ['AWS_ENDPOINT_URL_S3', 'AWS_ENDPOINT_URL'].find((variable) => process.env[variable]);
  if (name) checkEndpoint(name, process.env[name]!);
  return name && process.env[name];
}

export function clientSettings(options: S3Options, endpoint: string | undefined): S3ClientConfig {
  const { requestHandler = {} } = options;
  const isAmazon = endpoint === undefined ? options.endpoint === undefined : AMAZON.test(new URL(endpoint).hostname);
  return {
    // Few other servers have a host name for each bucket.
    forcePathStyle: !isAmazon,
    // Many refuse the checksums that the SDK adds by default. Uploads carry an MD5, which all of them check.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    // It would cost each part a new connection.
    expectContinueHeader: false,
    ...(options as S3ClientConfig),
    // The connection tries again itself, since the SDK does not when a download breaks off.
    maxAttempts: 1,
    requestHandler:
      'handle' in requestHandler
        ? requestHandler
        : { ...TIMEOUTS, httpAgent: AGENT, httpsAgent: AGENT, ...requestHandler },
  };
}

/** Otherwise the user's other clients may be using them. */
export function ownsSockets({ requestHandler = {} }: S3Options): boolean {
  return !['handle', 'httpAgent', 'httpsAgent'].some((name) => name in requestHandler);
}
