import { once } from 'node:events';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { from, run, start } from '../../../../src/index.ts';
import { kafkaSource } from '../../../../src/connectors/kafka/index.ts';
import { splitSerializer } from '../../../../src/connectors/kafka/kafka-split.ts';
import { until } from '../../../support/until.ts';

const SECRET = 'hunter2';

describe('options', () => {
  it.each([
    [{ topic: 'a' }, "no option 'topic'"],
    [{ brokers: [] }, 'at least one broker'],
    [{ brokers: ['a:1', `user:${SECRET}@b:2`] }, 'Broker 2 is not written as host:port'],
    [{ brokers: 'a:65536' }, 'Broker 1'],
    [{ topics: undefined }, 'at least one topic'],
    [{ topics: 'orders.*' }, 'a pattern as a RegExp'],
    [{ topics: { topic: 'a', partitions: [-1] } }, "A partition of 'a' is -1"],
    [{ topics: { topic: 'a' } }, 'must be an array of numbers'],
    [{ start: 'first' }, "start must be 'earliest', 'latest', 'committed', { timestamp } or { offsets }"],
    [{ start: new Date() }, '{ timestamp }'],
    [{ start: { timestamp: new Date(NaN) } }, 'start.timestamp is NaN'],
    [{ start: { offsets: { a: 5 } } }, 'by topic, then by partition'],
    [{ start: { offsets: new Map() } }, 'by topic, then by partition'],
    [{ start: { offsets: { a: { 0: -2 } } } }, 'start.offsets.a[0] is -2'],
    [{ start: 'committed' }, 'group must name'],
    [{ stop: 'earliest' }, "stop must be 'latest'"],
    [{ stop: 'latest', discoverEvery: '1s' }, 'not both'],
    [{ deserialize: 'json' }, 'must be a function'],
    [{ isolation: 'read_committed' }, 'read-committed, read-uncommitted'],
    [{ reset: true }, 'earliest, latest'],
    [{ tls: SECRET }, 'tls must be true'],
    [{ sasl: SECRET }, 'sasl.mechanism must be one of'],
    [{ sasl: { mechanism: 'PLAIN', password: SECRET } }, 'sasl.username must be'],
    [{ sasl: { mechanism: 'OAUTHBEARER', password: SECRET } }, "no option 'password'"],
  ])('refuse %o', (options, message) => {
    const make = () => kafkaSource({ brokers: '127.0.0.1:1', topics: 'a', ...options });
    expect(make).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringContaining(message) }),
    );
    expect(make).not.toThrow(SECRET);
  });

  it('make the source bounded with a stop', () => {
    const options = { brokers: '[::1]:9092, 127.0.0.1', topics: /a/ };
    expect(kafkaSource(options).boundedness).toBe('unbounded');
    expect(kafkaSource({ ...options, stop: 'latest' }).boundedness).toBe('bounded');
  });
});

it('opens a split as version 30 stored it, and no other version', () => {
  const stored = '{"id":"a-1","topic":"a","partition":1,"topicId":"x","offset":7,"leaderEpoch":2,"stop":9}';
  const split = splitSerializer.deserialize(30, Buffer.from(stored));
  expect(Buffer.from(splitSerializer.serialize(split)).toString()).toBe(stored);
  expect(() => splitSerializer.deserialize(31, Buffer.from(stored))).toThrow('newer Headwater');
});

describe('where there is no Kafka', () => {
  async function serve(onConnection) {
    const sockets = new Set();
    const server = createServer((socket) => {
      sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
      onConnection(socket.resume());
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close());
    return { server, sockets, brokers: `127.0.0.1:${server.address().port}` };
  }
  const sasl = { mechanism: 'PLAIN', username: 'me', password: SECRET };
  const jobOf = (options) => from(kafkaSource({ topics: 'a', ...options })).forEachBatch(() => {});

  it.each([
    ['refuses connections', undefined, 'ECONNREFUSED'],
    ['hangs up', (socket) => socket.end(), 'tls and sasl'],
    ['never answers', () => {}, 'timed out'],
    ['answers nonsense', (socket) => socket.write(Buffer.from('0000000500000063ff', 'hex')), 'Could not reach'],
  ])('a port that %s fails the job once, by name', async (_, onConnection, reason) => {
    const { server, brokers } = await serve(onConnection);
    if (!onConnection) await once(server.close(), 'close');
    const running = start(jobOf({ brokers, sasl, timeout: '200ms' }));
    const error = await running.done.catch((error) => error);
    expect(error).toMatchObject({ code: 'KAFKA_UNREACHABLE', message: expect.stringContaining(brokers) });
    expect(error.message).toContain(reason);
    expect(inspect(error, { depth: null })).not.toContain(SECRET);
    expect(running.status().restarts).toBe(0);
  });

  it('a stop does not wait for an answer, and closes the connection', async () => {
    const { brokers, sockets } = await serve(() => {});
    const running = start(jobOf({ brokers, timeout: '1h' }));
    await until(() => sockets.size > 0);
    expect(await running.stop()).toMatchObject({ status: 'stopped' });
    await until(() => sockets.size === 0);
  });

  it('a passphrase of the wrong type is not quoted', async () => {
    const { brokers } = await serve(() => {});
    const error = await run(jobOf({ brokers, tls: { key: 'x', passphrase: 987654 } })).catch((error) => error);
    expect(error.code).toBe('KAFKA_TLS_FAILED');
    expect(inspect(error, { depth: null })).not.toContain('987654');
  });
});
