import pg from 'pg';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { startKafka } from '../../servers/kafka.ts';
import { freePort } from '../../servers/launching.ts';
import { startPostgres } from '../../servers/postgres.ts';
import { recordsIn, until } from '../../src/cli/command.ts';
import { serviceWorkspace } from '../../src/cli/service-command.ts';

vi.setConfig({ testTimeout: 180_000 });

let kafka;
beforeAll(async () => void (kafka = await startKafka({ secure: true })), 600_000);
afterAll(() => kafka?.stop());

async function topicWith(topic, records) {
  await kafka.createTopic(topic);
  await kafka.send(topic, records);
  return `kafka://${kafka.address}/${topic}`;
}

it('copies JSON up to the end, stops at a tombstone unless told what to do, and then follows the topic', async () => {
  const from = await topicWith('orders', [{ value: '{"id":12345678901234567891}' }, { key: 'gone' }, { value: '{' }]);
  const space = serviceWorkspace();
  expect(await space.tryCopy([from, 'out'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/offset 1: a tombstone for the key "gone".*--skip-tombstones/),
  });
  await space.copy(from, 'out', '--skip-tombstones', '--bad-records', 'bad', '--group', 'copies');
  expect(space.records('bad')).toMatchObject([{ raw: '{', position: expect.stringMatching(/offset 2$/) }]);
  expect(Object.values(await kafka.groupOffsets('copies'))).toEqual([3]);

  const watching = space.startCopy([from, 'out', '--watch', '--checkpoint-interval', '100ms']);
  await kafka.send('orders', [{ value: '{"id":2}' }]);
  await until(() => space.records('out').length === 2);
  watching.child.kill('SIGTERM');
  expect((await watching.ended).status).toBe(0);
  expect(space.text('out')).toBe('{"id":12345678901234567891}\n{"id":2}\n');
});

it('gives keys, headers and tombstones in envelopes, from a time on', async () => {
  const headers = [
    ['via', 'a'],
    ['via', 'b'],
    ['__proto__', 'base64:'],
  ];
  const from = await topicWith('events', [
    { value: 'early', timestamp: Date.parse('2026-01-01') },
    { key: [255], value: 'text', headers, timestamp: Date.parse('2026-03-01') },
    { key: 'gone', timestamp: Date.parse('2026-03-02') },
  ]);
  const { stdout } = await serviceWorkspace().copy(
    from,
    '-',
    '--envelope',
    '--format',
    'text',
    '--start',
    '2026-02-01',
  );
  const place = { topic: 'events', partition: 0 };
  expect(recordsIn(stdout)).toEqual([
    {
      key: 'base64:/w==',
      value: 'text',
      headers: JSON.parse('{"via":["a","b"],"__proto__":"base64:YmFzZTY0Og=="}'),
      ...place,
      offset: 1,
      timestamp: '2026-03-01T00:00:00.000Z',
    },
    { key: 'gone', value: null, headers: {}, ...place, offset: 2, timestamp: '2026-03-02T00:00:00.000Z' },
  ]);
});

it('logs in by the URL or the environment, over TLS too, and names a wrong password', async () => {
  await topicWith('private', [{ value: '1' }]);
  const { username, password, sasl, saslOverTls, ca } = kafka.secure;
  const space = serviceWorkspace({ files: { 'ca.pem': ca }, secrets: [password, 'hunter2'] });
  await space.copy(`kafka://${username}:${password}@${sasl}/private`, 'plain');
  const env = { KAFKA_USERNAME: username, KAFKA_PASSWORD: password, NODE_EXTRA_CA_CERTS: 'ca.pem' };
  const args = [`kafka://${saslOverTls}/private`, 'scram', '--tls', '--sasl', 'scram-sha-512', '--threads', '2'];
  expect(await space.tryCopy(args, { env })).toMatchObject({ status: 0 });
  expect([space.records('plain'), space.records('scram')]).toEqual([[1], [1]]);
  expect(await space.tryCopy([`kafka://${username}:hunter2@${sasl}/private`, 'plain'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: .*refused the PLAIN login/m),
  });
});

it('names a broker that is away, and does not wait for it for ever', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const result = await serviceWorkspace({ secrets: ['hunter2'] }).tryCopy([
    `kafka://u:hunter2@${address}/t`,
    'out',
    '--watch',
  ]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(new RegExp(`^error: .*${address}`, 'm')) });
});

it('upserts a topic into Postgres, and a second run adds only what is new', async ({ onTestFinished }) => {
  const postgres = await startPostgres();
  const client = await new pg.Client(postgres.url).connect();
  onTestFinished(() => client.end().finally(postgres.stop));
  await client.query('create table stock (id int primary key, count int)');
  const from = await topicWith('stock', [{ value: '{"id":1,"count":5}' }, { value: '{"id":2,"count":6}' }]);
  const space = serviceWorkspace({ secrets: [new URL(postgres.url).password] });
  const args = [from, postgres.url, '--table', 'stock', '--upsert-key', 'id', '--json'];
  await space.copy(...args);
  await kafka.send('stock', [{ value: '{"id":1,"count":7}' }]);
  expect(JSON.parse((await space.copy(...args)).stdout)).toMatchObject({ read: 1 });
  expect((await client.query('select count from stock order by id')).rows).toEqual([{ count: 7 }, { count: 6 }]);
});
