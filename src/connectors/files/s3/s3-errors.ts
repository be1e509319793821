import { FatalError, HeadwaterError, messageOf } from '../../../../actors/contracts/errors.ts';
import { locate } from './s3-path.ts';

const PASSING_STATUSES = [408, 409, 429];
/** The SDK mends its clock, or renews its credentials, before the next try. */
const PASSING_NAMES = ['RequestTimeout', 'RequestTimeTooSkewed', 'ExpiredToken', 'TokenRefreshRequired', 'BadDigest'];
const WRONG_CREDENTIALS = ['InvalidAccessKeyId', 'SignatureDoesNotMatch', 'InvalidToken'];

/** What a request is for, to name in an error. */
export interface Purpose {
  /** As a policy has it, such as `s3:GetObject`. */
  readonly permission: string;
  /** Such as `read`. */
  readonly verb: string;
  readonly path: string;
}

/** All that is kept of an error of the SDK. The rest may repeat the request, with its key and its token. */
export class S3Failure extends Error {
  /** Undefined if the server did not answer. */
  readonly status: number | undefined;
  /** Where the server says that the bucket is. */
  readonly region: string | undefined;

  constructor(error: unknown, secrets: readonly string[]) {
    const { name, code, $metadata, $response, errors } = Object(error) as SdkError;
    const text = messageOf(errors?.[0] ?? error).replace(/^@smithy\S* - /, '');
    super(secrets.reduce((rest, secret) => rest.replaceAll(secret, '…'), text.split('\n')[0]!));
    this.name = name === 'Error' && typeof code === 'string' ? code : (name ?? 'Error');
    this.status = $metadata?.httpStatusCode ?? $response?.statusCode;
    this.region = $response?.headers?.['x-amz-bucket-region'];
  }

  get lacksCredentials(): boolean {
    return this.name === 'CredentialsProviderError' || this.message.startsWith('Resolved credential object is not');
  }

  /** A status of 200 is an answer that broke off, or that turned into an error on its way. */
  get mayPass(): boolean {
    const { status = 500 } = this;
    if (status === 501 || this.lacksCredentials) return false;
    return status < 300 || status >= 500 || PASSING_STATUSES.includes(status) || PASSING_NAMES.includes(this.name);
  }

  /** Of an object, a version or an upload. */
  get isMissing(): boolean {
    return this.status === 404 && this.name !== 'NoSuchBucket';
  }
}

interface SdkError {
  readonly name?: string;
  readonly code?: unknown;
  readonly errors?: unknown[];
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $response?: { readonly statusCode?: number; readonly headers?: Readonly<Record<string, string>> };
}

export function failureOf(error: unknown): S3Failure | undefined {
  return error instanceof HeadwaterError && error.cause instanceof S3Failure ? error.cause : undefined;
}

/** For `catch`. */
export function unlessMissing(error: unknown): undefined {
  if (!failureOf(error)?.isMissing) throw error;
}

/** `hadCredentials`: then their provider has a fault that may pass. */
export function s3Error(cause: S3Failure, purpose: Purpose, server: string, hadCredentials: boolean): HeadwaterError {
  const { name, status, message } = cause;
  const start = `Cannot ${purpose.verb} ${purpose.path}`;
  const fatal = (code: string, text: string): FatalError => new FatalError(`${start}: ${text}`, { code, cause });
  const passing = (code: string, text: string): HeadwaterError =>
    new HeadwaterError(`${start}: ${text}`, { code, cause });
  const detail = message.replace(/\.$/, '');
  if (cause.lacksCredentials) {
    return (hadCredentials ? passing : fatal)(
      'S3_NO_CREDENTIALS',
      `there are no credentials (${detail}). Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, AWS_PROFILE, or s3.credentials.`,
    );
  }
  if (status === undefined) {
    return passing('S3_UNREACHABLE', `${server} gives no answer (${detail}). Check the endpoint and the network.`);
  }
  if (name === 'NoSuchBucket') {
    const { Bucket } = locate(purpose.path);
    return fatal('S3_NO_BUCKET', `${server} has no bucket '${Bucket}'. Make it, or check its name and the endpoint.`);
  }
  if (name === 'InvalidObjectState') {
    return fatal('S3_REFUSED', 'the object is archived. Restore it, or leave it out with a glob.');
  }
  if (WRONG_CREDENTIALS.includes(name)) {
    return fatal(
      'S3_ACCESS_DENIED',
      `${server} does not accept the credentials (${name}). Check the key and its secret.`,
    );
  }
  if (cause.mayPass) return passing('S3_FAILED', `${server} keeps failing (${status} ${name}: ${detail}).`);
  if (status === 401 || status === 403) {
    // The answer to a HEAD request has no text.
    const said = name === 'AccessDenied' ? ` (${detail})` : '';
    return fatal(
      'S3_ACCESS_DENIED',
      `access is denied${said}. Check the credentials, and allow them ${purpose.permission}.`,
    );
  }
  return fatal('S3_REFUSED', `${server} refuses (${status} ${name}: ${detail}). Check the endpoint and the region.`);
}

/** For a server that says all is well, and gives something other than was asked for. */
export function wrongAnswer(path: string, what: string): FatalError {
  return new FatalError(`The server of ${path} does not answer as S3 does: ${what}. Check the endpoint.`, {
    code: 'S3_REFUSED',
  });
}
