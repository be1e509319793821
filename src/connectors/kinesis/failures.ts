import { FatalError, HeadwaterError, messageOf } from '../../../actors/contracts/errors.ts';
import type { KinesisSettings } from './options.ts';

const THROTTLED = /^(ProvisionedThroughputExceeded|LimitExceeded|(KMS)?Throttling)Exception$/;
const WRONG_CREDENTIALS =
  /^(UnrecognizedClient|InvalidSignature|IncompleteSignature|InvalidClientTokenId|MissingAuthenticationToken)/;
const DENIED = /^(AccessDenied|NotAuthorized|KMS)/;
/** Trying again may help: credentials are renewed, a stream becomes active. */
const PASSING = /^(ExpiredToken|RequestExpired|ResourceInUse|InternalFailure)/;

interface SdkError extends Error {
  readonly code?: string;
  readonly $metadata?: { readonly httpStatusCode?: number; readonly clockSkewCorrected?: boolean };
}

export function isThrottling(error: unknown): boolean {
  return THROTTLED.test((error as SdkError).name) || (error as SdkError).$metadata?.httpStatusCode === 429;
}

export function mayPass(error: unknown): boolean {
  const { name, $metadata: { httpStatusCode = 500, clockSkewCorrected } = {} } = error as SdkError;
  return httpStatusCode >= 500 || httpStatusCode < 300 || clockSkewCorrected === true || PASSING.test(name);
}

/** Whether a failure from `explained` came from this exception of the service. */
export function isCausedBy(error: unknown, exceptionName: string): boolean {
  return error instanceof HeadwaterError && (error.cause as Error | undefined)?.name === exceptionName;
}

/** The SDK's error is never the cause: it holds the response, and one about a signature quotes the session token. */
export function explained(error: unknown, stream: string, address: string | undefined): HeadwaterError {
  const { name, code, $metadata } = error as SdkError;
  const where = address === undefined ? 'Kinesis' : `Kinesis at ${address}`;
  if (WRONG_CREDENTIALS.test(name)) {
    return new FatalError(
      `${where} refused the credentials (${name}). Check the access key, its secret and the region.`,
      {
        code: 'KINESIS_ACCESS_DENIED',
      },
    );
  }
  const reason = (messageOf(error) || code || name).split('\n', 1)[0]!.replace(/\.$/, '');
  const cause = Object.assign(new Error(reason), { name });
  if (DENIED.test(name) && !isThrottling(error)) {
    return new FatalError(
      `${where} denied access to stream '${stream}': ${reason}. Reading needs kinesis:DescribeStreamSummary, ` +
        'ListShards, GetShardIterator and GetRecords, and kms:Decrypt on an enabled key if the stream is encrypted.',
      { code: 'KINESIS_ACCESS_DENIED', cause },
    );
  }
  if (name === 'ResourceNotFoundException') {
    return new FatalError(`${where} has no stream '${stream}'. Check its name, the region and the account.`, {
      code: 'KINESIS_STREAM_MISSING',
      cause,
    });
  }
  if (name === 'CredentialsProviderError') {
    return new HeadwaterError(
      `No AWS credentials were found for Kinesis: ${reason}. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.`,
      { code: 'KINESIS_ACCESS_DENIED', cause },
    );
  }
  if (isThrottling(error)) {
    return new HeadwaterError(
      `${where} keeps throttling the reading of stream '${stream}': ${reason}. Its consumers share each shard's limits: stop one, or add shards.`,
      { code: 'KINESIS_THROTTLED', cause },
    );
  }
  if ($metadata?.httpStatusCode === undefined) {
    return new HeadwaterError(`Cannot reach ${where}: ${reason}. Check the endpoint, the region and the network.`, {
      code: 'KINESIS_UNREACHABLE',
      cause,
    });
  }
  return new HeadwaterError(`${where} failed a call for stream '${stream}': ${reason} (${name}).`, {
    code: 'KINESIS_FAILED',
    cause,
  });
}

/** Fails the job, unless the user chose to go on. */
export function reportLoss(
  settings: KinesisSettings,
  warn: (message: string) => void,
  loss: { readonly code: 'KINESIS_POSITION_EXPIRED' | 'KINESIS_STREAM_RECREATED'; readonly what: string },
): void {
  if (settings.reset === 'earliest') return warn(`${loss.what} Going on with the earliest records that there are.`);
  throw new FatalError(
    `${loss.what} To go on with the earliest records that there are, set reset to 'earliest' (--reset earliest).`,
    { code: loss.code },
  );
}

export function streamRecreated(stream: string): { code: 'KINESIS_STREAM_RECREATED'; what: string } {
  return {
    code: 'KINESIS_STREAM_RECREATED',
    what: `Stream '${stream}' is not the one that this job has read: it was made again, or is in another account or region.`,
  };
}
