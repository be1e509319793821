import { setTimeout as delay } from 'node:timers/promises';
import { from } from '../../../src/index.ts';
import { kinesisSource } from '../../../src/connectors/kinesis/index.ts';
import { range } from './case.ts';

process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

let streamsMade = 0;

async function callService(server, action, input) {
  const response = await fetch(server.bareEndpoint, {
    method: 'POST',
    headers: {
      'content-type': 'application/x-amz-json-1.1',
      'x-amz-target': `Kinesis_20131202.${action}`,
      'x-amz-date': '20260101T000000Z',
      authorization: 'AWS4-HMAC-SHA256 Credential=a, SignedHeaders=b, Signature=c',
    },
    body: JSON.stringify(input),
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${action}: ${text}`);
  return JSON.parse(text || '{}');
}

/** A closed shard with ten records, and its two children with ten each. Gives what the service decided. */
async function fill(server, StreamName) {
  const call = (action, input) => callService(server, action, { StreamName, ...input });
  async function onceActive() {
    for (;;) {
      const { StreamDescriptionSummary: summary } = await call('DescribeStreamSummary');
      if (summary.StreamStatus === 'ACTIVE') return summary;
      await delay(10);
    }
  }
  const decided = { stream: StreamName, beforeRecords: Date.now() };
  async function put(ids, hashKey) {
    for (const id of ids) {
      const record = { Data: btoa(String(id)), PartitionKey: 'key', ExplicitHashKey: String(hashKey) };
      decided[`sequenceNumberOf${id}`] = (await call('PutRecord', record)).SequenceNumber;
    }
  }
  await call('CreateStream', { ShardCount: 1 });
  decided.streamCreatedAt = Math.round((await onceActive()).StreamCreationTimestamp * 1000);
  await put(range(0, 10), 0);
  await call('SplitShard', { ShardToSplit: 'shardId-000000000000', NewStartingHashKey: '1000' });
  await onceActive();
  await put(range(10, 10), 0);
  await put(range(20, 10), 1000);
  // kinesalite dates a new shard's records up to a second ahead.
  return { ...decided, afterRecords: Date.now() + 1001 };
}

const resharded =
  (diesAtCommit) =>
  ({ server }) => {
    const stream = `numbers-${streamsMade++}`;
    let decided;
    return {
      prepare: async () => (decided = await fill(server, stream)),
      restore: () => fill(server, stream),
      stream: (options) =>
        from(kinesisSource({ stream, client: server.client, stop: 'latest' }), options).map(({ data }) =>
          Number(data.toString()),
        ),
      diesAtCommit,
      hide: (text) =>
        text
          .replaceAll(stream, '{{stream}}')
          .replace(/\d{50,}/g, (number) => `{{${Object.keys(decided).find((name) => decided[name] === number)}}}`)
          .replace(/(?<="streamCreatedAt":)\d+/g, '{{streamCreatedAt}}')
          .replace(/(?<="(unreadSince|timestamp)":)\d+/g, '{{beforeRecords}}')
          .replace(/(?<="startAt":)\d{13}/g, '{{streamCreatedAt}}')
          .replace(/(?<="stopAt":)\d+/g, '{{afterRecords}}'),
    };
  };

export const KINESIS_CASES = { 'kinesis-parent': resharded(1), 'kinesis-children': resharded(3) };
