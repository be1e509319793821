import type { GetRecordsOutput, GetShardIteratorInput, KinesisClient, Shard } from '@aws-sdk/client-kinesis';
import type { Metrics } from '../../../actors/contracts/metrics.ts';
import { Retries } from '../../clients/retries.ts';
import { withTimeLimit } from '../../clients/time-limit.ts';
import { explained, isThrottling, mayPass } from './failures.ts';
import type { KinesisSettings } from './options.ts';
import { openSdkClient, type Sdk, type SdkClient } from './sdk-client.ts';
import { ServiceClock } from './service-clock.ts';

const HOUR_MS = 3_600_000;
const TIMEOUT_MS = { page: 30_000, other: 10_000 };
/** Five calls a second is a shard's limit, also for calls that fail. */
export const CALL_GAP_MS = 200;
/** Jitter takes off up to a fifth, which leaves the gap between calls. */
const BACKOFF = { delayMs: 250, maxDelayMs: 10_000 };
/** A server that has answered is worth waiting for. Until then the address may be wrong, which is best said soon. */
const RETRY = {
  atFirst: { ...BACKOFF, mostTries: 4, patienceMs: 20_000 },
  later: { ...BACKOFF, mostTries: 9, patienceMs: 60_000 },
  /** A throttled shard refuses calls for a second, or for five after a full page. */
  throttled: { ...BACKOFF, delayMs: 1250, mostTries: 40 },
};
const REFUSALS_BEFORE_WARNING = 4;
/** An account may describe streams 20 times a second, so a reader's shards share an answer. */
const DESCRIPTION_LASTS_MS = 60_000;

export interface StreamDescription {
  readonly createdAt: number;
  readonly retentionMs: number;
  readonly isBeingCreated: boolean;
}

export type IteratorStart = Pick<GetShardIteratorInput, 'ShardIteratorType' | 'StartingSequenceNumber' | 'Timestamp'>;

interface Owner {
  readonly metrics: Metrics;
  warn(message: string): void;
}

type Send<R> = (client: KinesisClient, sdk: Sdk, options: { abortSignal: AbortSignal }) => Promise<R>;

/** The calls that one enumerator or one reader makes, each with a time limit, retries and a failure in plain words. */
export class StreamClient {
  readonly clock = new ServiceClock();
  readonly #settings: KinesisSettings;
  readonly #owner: Owner;
  readonly #stream: { StreamName?: string; StreamARN?: string };
  readonly #closing = new AbortController();
  #opened: Promise<SdkClient> | undefined;
  #address: string | undefined;
  #description: { readonly askedAt: number; readonly answer: Promise<StreamDescription> } | undefined;
  #hasAnswered = false;

  constructor(settings: KinesisSettings, owner: Owner) {
    const { stream } = settings;
    this.#settings = settings;
    this.#owner = owner;
    this.#stream = stream.startsWith('arn:') ? { StreamARN: stream } : { StreamName: stream };
  }

  describe(maxAgeMs = DESCRIPTION_LASTS_MS): Promise<StreamDescription> {
    const now = performance.now();
    if (!this.#description || now - this.#description.askedAt >= maxAgeMs) {
      this.#description = { askedAt: now, answer: this.#describe() };
    }
    return this.#description.answer;
  }

  async listShards(): Promise<Shard[]> {
    const shards: Shard[] = [];
    let NextToken: string | undefined;
    do {
      // A token names the stream, and may not come with its name.
      const input = NextToken ? { NextToken, StreamARN: this.#stream.StreamARN } : this.#stream;
      const page = await this.#call((client, sdk, options) => client.send(new sdk.ListShardsCommand(input), options));
      shards.push(...(page.Shards ?? []));
      ({ NextToken } = page);
    } while (NextToken);
    return shards;
  }

  /** With `patienceMs`, a call that goes unanswered for so long gives undefined, and is not repeated. */
  async iterator(ShardId: string, start: IteratorStart, patienceMs?: number): Promise<string | undefined> {
    const input = { ...this.#stream, ShardId, ...start };
    const answer = await this.#call(
      (client, sdk, options) =>
        client.send(new sdk.GetShardIteratorCommand(input), options).catch((error: unknown) => {
          if (patienceMs === undefined || !options.abortSignal.aborted || this.#closing.signal.aborted) throw error;
        }),
      patienceMs,
    );
    return answer?.ShardIterator;
  }

  page(ShardIterator: string): Promise<GetRecordsOutput> {
    const input = { ShardIterator, StreamARN: this.#stream.StreamARN };
    return this.#call(
      (client, sdk, options) => client.send(new sdk.GetRecordsCommand(input), options),
      TIMEOUT_MS.page,
    );
  }

  /** Calls that are under way reject. */
  async close(): Promise<void> {
    this.#closing.abort(new Error('The client is closed.'));
    (await this.#opened?.catch(() => undefined))?.close();
  }

  async #describe(): Promise<StreamDescription> {
    const { StreamDescriptionSummary: summary } = await this.#call((client, sdk, options) =>
      client.send(new sdk.DescribeStreamSummaryCommand(this.#stream), options),
    );
    return {
      createdAt: summary!.StreamCreationTimestamp!.getTime(),
      retentionMs: summary!.RetentionPeriodHours! * HOUR_MS,
      isBeingCreated: summary!.StreamStatus === 'CREATING',
    };
  }

  async #call<R>(send: Send<R>, timeoutMs = TIMEOUT_MS.other): Promise<R> {
    const { client, sdk } = await (this.#opened ??= this.#open());
    const failures = new Retries(this.#hasAnswered ? RETRY.later : RETRY.atFirst);
    const refusals = new Retries(RETRY.throttled);
    for (;;) {
      try {
        return await this.#withinLimit(timeoutMs, (abortSignal) => send(client, sdk, { abortSignal }));
      } catch (error) {
        const failure = explained(error, this.#settings.stream, this.#address);
        if (isThrottling(error) && !refusals.areUsedUp) {
          this.#owner.metrics.counter('throttledCalls').add(1);
          if (refusals.tries === REFUSALS_BEFORE_WARNING) this.#owner.warn(failure.message);
          await refusals.pause(this.#closing.signal);
        } else if (mayPass(error) && (failures.tries === 1 || !failures.areUsedUp)) {
          await failures.pause(this.#closing.signal);
        } else throw failure;
      }
    }
  }

  #withinLimit<R>(timeoutMs: number, work: (signal: AbortSignal) => Promise<R>): Promise<R> {
    const closing = this.#closing.signal;
    return withTimeLimit(timeoutMs, closing, (call) =>
      work(call).catch((error: unknown) => {
        throw call.aborted && !closing.aborted ? new Error(`no answer in ${timeoutMs / 1000}s`) : error;
      }),
    );
  }

  async #open(): Promise<SdkClient> {
    const opened = await openSdkClient(this.#settings);
    opened.client.middlewareStack.add(
      (next) => async (call) => {
        const { hostname, port } = call.request as { hostname: string; port?: number };
        this.#address = port ? `${hostname}:${port}` : hostname;
        const sentAt = Date.now();
        const result = await next(call);
        this.#hasAnswered = true;
        this.clock.observe((result.response as { headers: Record<string, string> }).headers.date, sentAt);
        return result;
      },
      { step: 'deserialize', priority: 'low' },
    );
    return opened;
  }
}
