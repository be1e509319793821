import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

const CONTENT_TYPE = 'application/x-amz-json-1.1';
const SHARD = { callsPerSecond: 5, bytesPerMs: (2 * 1024 * 1024) / 1000 };

export function exception(type, message = type, status = 400) {
  return { status, body: { __type: type, message } };
}

/**
 * Gives kinesalite what the service has and it lacks: ARNs, a paged shard list, look-ups by time that always answer, and
 * a count of the calls that break a shard's limits.
 *
 * `intercept(handler)` puts `handler(call, next)` in front, until the function that it returns is called. A call is
 * `{ action, input, shardId }`, and an answer `{ status, body, date }`; an answer of `undefined` cuts the connection.
 */
export async function startKinesisProxy(target, { port = 0, shardsInAPage = 1000 } = {}) {
  const handlers = [];
  const shards = new Map();
  const proxy = {
    callsOverLimit: 0,
    onCall: undefined,
    intercept(handler) {
      handlers.unshift(handler);
      return () => handlers.includes(handler) && handlers.splice(handlers.indexOf(handler), 1);
    },
  };

  async function forward({ action, headers }, input) {
    const response = await fetch(target, {
      method: 'POST',
      headers: {
        'content-type': CONTENT_TYPE,
        'x-amz-target': `Kinesis_20131202.${action}`,
        'x-amz-date': headers['x-amz-date'],
        authorization: headers.authorization,
      },
      body: JSON.stringify(input),
    });
    return { status: response.status, body: JSON.parse((await response.text()) || '{}') };
  }

  async function listShards(call, input) {
    if (input.NextToken && call.input.StreamName) return exception('InvalidArgumentException', 'Token and name.');
    const [StreamName, first] = input.NextToken ? JSON.parse(input.NextToken) : [input.StreamName, 0];
    const answer = await forward(call, { StreamName });
    if (answer.status !== 200) return answer;
    const end = first + shardsInAPage;
    const NextToken = end < answer.body.Shards.length ? JSON.stringify([StreamName, end]) : undefined;
    return { status: 200, body: { Shards: answer.body.Shards.slice(first, end), NextToken } };
  }

  async function getShardIterator(call, input) {
    const { StreamName, ShardId, ShardIteratorType, Timestamp } = input;
    if (ShardIteratorType === 'AT_TIMESTAMP' && Timestamp * 1000 <= Date.now()) {
      input = { StreamName, ShardId, ShardIteratorType: 'TRIM_HORIZON' };
      let { ShardIterator } = (await forward(call, input)).body;
      while (ShardIterator) {
        const { Records, NextShardIterator } = (await forward({ ...call, action: 'GetRecords' }, { ShardIterator }))
          .body;
        const earlier = Records.findLast((record) => record.ApproximateArrivalTimestamp < Timestamp);
        if (!earlier) break;
        input = {
          ...input,
          ShardIteratorType: 'AFTER_SEQUENCE_NUMBER',
          StartingSequenceNumber: earlier.SequenceNumber,
        };
        ShardIterator = NextShardIterator;
      }
    }
    const answer = await forward(call, input);
    answer.body.ShardIterator &&= `${StreamName}|${ShardId}|${answer.body.ShardIterator}`;
    return answer;
  }

  async function getRecords(call, input) {
    const [stream, shardId, ShardIterator] = input.ShardIterator.split('|');
    const answer = await forward(call, { ShardIterator, Limit: input.Limit });
    answer.body.NextShardIterator &&= `${stream}|${shardId}|${answer.body.NextShardIterator}`;
    return answer;
  }

  function serve(call) {
    const { StreamARN, ...input } = call.input;
    if (StreamARN) input.StreamName ??= StreamARN.split('/')[1];
    const action = { ListShards: listShards, GetShardIterator: getShardIterator, GetRecords: getRecords }[call.action];
    return (action ?? forward)(call, input);
  }

  async function answerWithinLimits(call) {
    proxy.onCall?.(call);
    const run = (chain, call) =>
      chain.length > 0 ? chain[0](call, (next = call) => run(chain.slice(1), next)) : serve(call);
    if (call.action !== 'GetRecords') return run([...handlers], call);
    const key = call.input.ShardIterator.split('|', 2).join();
    const shard = shards.get(key) ?? shards.set(key, { calls: [], busyUntil: 0 }).get(key);
    const now = performance.now();
    shard.calls = [...shard.calls.filter((at) => at > now - 1000), now];
    if (shard.calls.length > SHARD.callsPerSecond || now < shard.busyUntil) proxy.callsOverLimit++;
    const answer = await run([...handlers], call);
    const bytes = (answer?.body.Records ?? []).reduce((sum, { Data }) => sum + Buffer.byteLength(Data, 'base64'), 0);
    shard.busyUntil = performance.now() + bytes / SHARD.bytesPerMs;
    return answer;
  }

  const server = createServer(async (request, response) => {
    try {
      const input = await json(request);
      const { headers } = request;
      const shardId = input.ShardId ?? input.ShardIterator?.split('|')[1];
      const answer = await answerWithinLimits({
        action: headers['x-amz-target'].split('.')[1],
        input,
        shardId,
        headers,
      });
      if (!answer) return response.destroy();
      const date = new Date(answer.date ?? Date.now()).toUTCString();
      response.writeHead(answer.status, { 'content-type': CONTENT_TYPE, date }).end(JSON.stringify(answer.body));
    } catch (error) {
      response.writeHead(500).end(JSON.stringify(exception('InternalFailureException', error.message).body));
    }
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return Object.assign(proxy, {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  });
}
