import { invalidOption } from '../../../../actors/contracts/errors.ts';
import { checkOptionNames, checkWholeNumber } from '../../../../actors/contracts/options.ts';

/** Options of the SDK's client that reach it as they are. */
const PASSED_ON = [
  'authSchemePreference',
  'customUserAgent',
  'defaultsMode',
  'disableS3ExpressSessionAuth',
  'expectContinueHeader',
  'followRegionRedirects',
  'ignoreConfiguredEndpointUrls',
  'logger',
  'requestChecksumCalculation',
  'responseChecksumValidation',
  'retryMode',
  'signer',
  'signingRegion',
  'systemClockOffset',
  'useAccelerateEndpoint',
  'useArnRegion',
  'useDualstackEndpoint',
  'useFipsEndpoint',
  'userAgentAppId',
] as const;
const NAMES = ['endpoint', 'region', 'credentials', 'profile', 'forcePathStyle', 'maxAttempts', 'requestHandler'];

/** Options of the AWS SDK's `S3Client`. What is left out comes from the environment, as the SDK finds it. */
export interface S3Options extends Readonly<Partial<Record<(typeof PASSED_ON)[number], unknown>>> {
  /** Of a server other than Amazon's, such as `'http://localhost:9000'`. */
  readonly endpoint?: string | object | undefined;
  /** Default: the environment's, or `'us-east-1'`. A bucket that is elsewhere is found there. */
  readonly region?: string | (() => Promise<string>) | undefined;
  readonly credentials?:
    | { readonly accessKeyId: string; readonly secretAccessKey: string; readonly sessionToken?: string | undefined }
    | (() => Promise<object>)
    | undefined;
  readonly profile?: string | undefined;
  /** Default: true with an endpoint that is not Amazon's. */
  readonly forcePathStyle?: boolean | undefined;
  /** For each request. Default: 4. */
  readonly maxAttempts?: number | undefined;
  /** Default: `{ connectionTimeout: 5000, socketTimeout: 15000 }`. */
  readonly requestHandler?: object | undefined;
}

export function checkedS3Options(options: S3Options = {}): S3Options {
  // With a misspelt endpoint, the data would go to Amazon.
  checkOptionNames('s3', options, [...NAMES, ...PASSED_ON]);
  const { endpoint, maxAttempts, credentials, requestHandler = {} } = options;
  if (typeof endpoint === 'string') checkEndpoint('s3.endpoint', endpoint);
  if (maxAttempts !== undefined) checkWholeNumber('s3.maxAttempts', maxAttempts, 1);
  if (typeof requestHandler !== 'object' || requestHandler === null) {
    throw invalidOption('s3.requestHandler must be an object, such as { socketTimeout: 60000 }.');
  }
  const isPair = (pair: object | null): boolean =>
    ['accessKeyId', 'secretAccessKey'].every((name) => typeof Reflect.get(Object(pair) as object, name) === 'string');
  if (credentials !== undefined && typeof credentials !== 'function' && !isPair(credentials)) {
    throw invalidOption(
      's3.credentials must have an accessKeyId and a secretAccessKey, or be a function that gives them.',
    );
  }
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** The message leaves the address out, since it may hold a password. */
export function checkEndpoint(name: string, endpoint: string): void {
  if (/^https?:\/\/[^@]+$/i.test(endpoint) && URL.canParse(endpoint)) return;
  throw invalidOption(`${name} must be an address such as http://localhost:9000, with no user or password in it.`);
}
