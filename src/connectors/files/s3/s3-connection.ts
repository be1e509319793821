import type { S3 } from '@aws-sdk/client-s3';
import { HeadwaterError, invalidOption, messageOf } from '../../../../actors/contracts/errors.ts';
import { loadPeer } from '../../../clients/optional-peer.ts';
import { Retries } from '../../../clients/retries.ts';
import { withoutSecrets } from '../../../clients/secrets.ts';
import { withTimeLimit } from '../../../clients/time-limit.ts';
import type { S3Options } from './s3-options.ts';
import { locate } from './s3-path.ts';
import { clientSettings, endpointOf, ownsSockets } from './client-settings.ts';
import { type Purpose, s3Error, S3Failure } from './s3-errors.ts';

const DEFAULT_REGION = 'us-east-1';
const DEFAULT_ATTEMPTS = 4;
const BACKOFF = { delayMs: 400, maxDelayMs: 10_000, jitter: 0.5 };
/** Against a server that trickles, or a request handler that has no timeout of its own. */
const MAX_ATTEMPT_MS = 10 * 60_000;
/** A shorter text would be found in ordinary words. */
const LEAST_SECRET_LENGTH = 8;

/** One try, with all the reading of its answer. It must be harmless to repeat. */
export type Attempt<T> = (client: S3, options: { readonly abortSignal: AbortSignal }) => Promise<T>;

/** Sends the requests of one source or sink. It loads the SDK at the first. */
export class S3Connection {
  readonly #options: S3Options;
  /** By region, and under `undefined` the one that is configured. */
  readonly #clients = new Map<string | undefined, Promise<S3>>();
  readonly #bucketRegions = new Map<string, string>();
  #endpoint: string | undefined;
  #hasSucceeded = false;
  #requestsUnderWay = 0;
  #isReleased = false;

  constructor(options: S3Options) {
    this.#options = options;
  }

  async request<T>(purpose: Purpose, signal: AbortSignal | undefined, attempt: Attempt<T>): Promise<T> {
    this.#requestsUnderWay++;
    try {
      return await this.#withRetries(purpose, signal, attempt);
    } finally {
      this.#requestsUnderWay--;
      if (this.#isReleased) await this.release();
    }
  }

  /** Closes the sockets once no request is under way. A later request opens new ones. */
  async release(): Promise<void> {
    const clients = await Promise.allSettled(this.#clients.values());
    this.#isReleased = this.#requestsUnderWay > 0;
    if (this.#isReleased || !ownsSockets(this.#options)) return;
    for (const client of clients) if (client.status === 'fulfilled') client.value.destroy();
  }

  async #withRetries<T>(purpose: Purpose, signal: AbortSignal | undefined, attempt: Attempt<T>): Promise<T> {
    const { Bucket } = locate(purpose.path);
    const retries = new Retries({ ...BACKOFF, mostTries: this.#options.maxAttempts ?? DEFAULT_ATTEMPTS });
    let mayMove = this.#options.followRegionRedirects !== false;
    for (;;) {
      const client = await this.#clientIn(this.#bucketRegions.get(Bucket));
      let failure: S3Failure;
      try {
        const result = await withTimeLimit(MAX_ATTEMPT_MS, signal, (abortSignal) => attempt(client, { abortSignal }));
        this.#hasSucceeded = true;
        return result;
      } catch (error) {
        signal?.throwIfAborted();
        if (error instanceof HeadwaterError) throw error;
        failure = new S3Failure(error, this.#secrets());
      }
      const { region } = failure;
      if (mayMove && region && /^[a-z\d-]+$/.test(region) && region !== (await client.config.region())) {
        // The SDK can follow too, but asks in the wrong region first each time.
        this.#bucketRegions.set(Bucket, region);
        mayMove = false;
        continue;
      }
      if (!failure.mayPass || retries.areUsedUp)
        throw s3Error(failure, purpose, this.#serverName(), this.#hasSucceeded);
      await retries.pause(signal);
    }
  }

  #clientIn(region: string | undefined): Promise<S3> {
    if (!this.#clients.has(region)) this.#clients.set(region, this.#createClient(region));
    return this.#clients.get(region)!;
  }

  async #createClient(region: string | undefined): Promise<S3> {
    const { S3 } = await loadPeer('An s3:// path', '@aws-sdk/client-s3', () => import('@aws-sdk/client-s3'));
    const options = { ...this.#options, ...(region && { region }), followRegionRedirects: false };
    // A client that sends nothing, to ask what the environment and the profile say.
    const { config } = new S3(clientSettings(options, undefined));
    const isInProfile = options.endpoint === undefined && options.ignoreConfiguredEndpointUrls !== true;
    this.#endpoint = endpointOf(options) ?? (isInProfile ? await config.serviceConfiguredEndpoint?.() : undefined);
    options.region = await config.region().catch(defaultIfMissing);
    return new S3(clientSettings(options, this.#endpoint));
  }

  #serverName(): string {
    if (this.#endpoint) return withoutSecrets(this.#endpoint);
    return this.#options.endpoint ? 'the endpoint' : 'Amazon S3';
  }

  #secrets(): string[] {
    const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = process.env;
    const given: unknown[] = Object.values(this.#options.credentials ?? {});
    return [...given, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN].filter(
      (value): value is string => typeof value === 'string' && value.length >= LEAST_SECRET_LENGTH,
    );
  }
}

function defaultIfMissing(error: unknown): string {
  if (messageOf(error) === 'Region is missing') return DEFAULT_REGION;
  throw invalidOption(`s3.region, or AWS_REGION, must name a region such as eu-west-1 (${messageOf(error)}).`);
}
