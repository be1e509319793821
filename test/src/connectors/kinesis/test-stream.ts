import { createHash } from 'node:crypto';
import { vi } from 'vitest';
import { from, memoryStore, start } from '../../../../src/index.ts';
import { kinesisSource } from '../../../../src/connectors/kinesis/index.ts';
import { startKinesis } from '../../../servers/kinesis.ts';
import { transactionalSink } from '../../../support/transactional-sink.ts';

process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export const HOUR_MS = 3_600_000;
export const shardId = (index) => `shardId-${String(index).padStart(12, '0')}`;
export const texts = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
export const until = (condition) => vi.waitUntil(condition, { interval: 10, timeout: 50_000 });

/** A server with the stream `orders`, for one test, and one job that can be started on it again and again. */
export async function testStream({ onTestFinished }, { shards = 1, shardsInAPage } = {}) {
  const server = await startKinesis({ shardsInAPage });
  const jobs = [];
  onTestFinished(async () => {
    await Promise.allSettled(jobs.map((job) => job.stop()));
    await server.stop();
  });

  async function call(action, input) {
    const response = await fetch(server.bareEndpoint, {
      method: 'POST',
      headers: {
        'content-type': 'application/x-amz-json-1.1',
        'x-amz-target': `Kinesis_20131202.${action}`,
        'x-amz-date': '20260101T000000Z',
        authorization: 'AWS4-HMAC-SHA256 Credential=a, SignedHeaders=b, Signature=c',
      },
      body: JSON.stringify({ StreamName: 'orders', ...input }),
    });
    const body = JSON.parse((await response.text()) || '{}');
    if (!response.ok && action !== 'DescribeStreamSummary') throw new Error(body.message);
    return body;
  }
  const summary = async () => (await call('DescribeStreamSummary')).StreamDescriptionSummary;
  async function change(action, input, status) {
    await call(action, input);
    await until(async () => (await summary())?.StreamStatus === status);
  }
  const create = () => change('CreateStream', { ShardCount: shards }, 'ACTIVE');
  const rangeOf = async (index) => (await call('ListShards')).Shards[index].HashKeyRange;
  await create();

  const calls = [];
  server.proxy.onCall = (call) => calls.push(call);
  const stream = {
    server,
    calls,
    intercept: server.proxy.intercept,
    sink: transactionalSink(),
    state: memoryStore(),
    warnings: [],
    restarts: [],
    count: (action, shard) =>
      calls.filter((call) => call.action === action && (shard === undefined || call.shardId === shardId(shard))).length,
    /** To the shard of that index, or else by the key, which is the first character. */
    async put(values, shard) {
      const ExplicitHashKey = shard === undefined ? undefined : (await rangeOf(shard)).StartingHashKey;
      for (const value of values) {
        const PartitionKey = typeof value === 'string' ? value[0] : 'bytes';
        await call('PutRecord', { Data: Buffer.from(value).toString('base64'), PartitionKey, ExplicitHashKey });
      }
    },
    async split(index) {
      const { StartingHashKey, EndingHashKey } = await rangeOf(index);
      const NewStartingHashKey = String((BigInt(StartingHashKey) + BigInt(EndingHashKey)) / 2n);
      await change('SplitShard', { ShardToSplit: shardId(index), NewStartingHashKey }, 'ACTIVE');
    },
    merge: (a, b) => change('MergeShards', { ShardToMerge: shardId(a), AdjacentShardToMerge: shardId(b) }, 'ACTIVE'),
    delete: () => change('DeleteStream', {}, undefined),
    async makeAgain() {
      // Times of creation are whole seconds, and kinesalite's are two early.
      const { StreamCreationTimestamp } = await summary();
      await until(() => Date.now() >= (StreamCreationTimestamp + 3) * 1000);
      await stream.delete();
      await create();
    },
    /** Pages of at most so many records. */
    limitPages: (Limit) =>
      stream.intercept((call, next) =>
        next(call.action === 'GetRecords' ? { ...call, input: { ...call.input, Limit } } : call),
      ),
    /** The service's clock is ahead by so much. Records keep their times, so they have aged, and expire after a day. */
    age(ms) {
      const agedAt = Date.now();
      return stream.intercept(async (call, next) => {
        const answer = await next();
        const date = Date.now() + ms;
        const expiredUntil = agedAt + ms - 24 * HOUR_MS;
        answer.body.Records &&= answer.body.Records.flatMap((record) => {
          const arrival = record.ApproximateArrivalTimestamp * 1000;
          if (arrival > agedAt + 1) return { ...record, ApproximateArrivalTimestamp: (arrival + ms) / 1000 };
          return arrival < expiredUntil ? [] : record;
        });
        return { ...answer, date };
      });
    },
    source: (options) =>
      kinesisSource({
        stream: 'orders',
        client: server.client,
        deserialize: ({ data }) => data.toString(),
        ...(options?.stop ? {} : { pollEvery: 1, discoverEvery: 100 }),
        ...options,
      }),
    start(options, runOptions, fromOptions) {
      const job = start(from(stream.source(options), fromOptions).to(stream.sink), {
        state: stream.state,
        checkpointInterval: 50,
        restart: { delay: 1 },
        ...runOptions,
      });
      job.on('warning', ({ message }) => stream.warnings.push(message));
      job.on('restart', (restart) => stream.restarts.push(restart));
      job.done.catch(() => undefined);
      jobs.push(job);
      return job;
    },
    /** A bounded run. */
    run: (options, ...rest) => stream.start({ stop: 'latest', ...options }, ...rest).done,
    committed: (count) => until(() => stream.sink.committed.length >= count),
  };
  return stream;
}

function varint(value) {
  return value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
}

export function field(number, value) {
  if (typeof value === 'number') return Buffer.from([...varint(number * 8), ...varint(value)]);
  const bytes = Buffer.from(value);
  return Buffer.concat([Buffer.from([...varint(number * 8 + 2), ...varint(bytes.length)]), bytes]);
}

export function sealed(message) {
  return Buffer.concat([Buffer.from('f3899ac2', 'hex'), message, createHash('md5').update(message).digest()]);
}

/** As the Kinesis Producer Library packs them. Each value's key is its first character. */
export function aggregate(values) {
  const keys = [...new Set(values.map((value) => value[0]))];
  const parts = values.map((value) => field(3, Buffer.concat([field(1, keys.indexOf(value[0])), field(3, value)])));
  return sealed(Buffer.concat([...keys.map((key) => field(1, key)), ...parts]));
}
