import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { freePort } from '../../servers/launching.ts';
import { startPostgres } from '../../servers/postgres.ts';
import { testStream } from '../connectors/kinesis/test-stream.ts';
import { serviceWorkspace } from './service-command.ts';

let server;
let client;
const query = async (text) => (await client.query(text)).rows;
const urlOf = (login, port = server.port) => `postgres://${login}@127.0.0.1:${port}/postgres`;

beforeAll(async () => {
  server = await startPostgres();
  client = await new pg.Client(server.url).connect();
}, 180_000);

afterAll(async () => {
  await client?.end();
  await server?.stop();
});

it('loads files into a table, and goes on from its state after the password has changed', async () => {
  await query(`create role loader superuser login password 'first/secret'; create table orders (id bigint, note text)`);
  const files = { 'in/a.jsonl': '{"id":9007199254740993,"note":"a"}\n' };
  const space = serviceWorkspace({ files, secrets: ['first/secret', 'first%2Fsecret', 'second-secret'] });
  await space.copy('in', urlOf('loader:first%2Fsecret'), '--table', 'orders');

  await query(`alter role loader password 'second-secret'`);
  space.write('in/b.csv', 'id,note\n2,b\n');
  const args = ['in', urlOf('loader'), '--table', 'orders', '--threads', '2'];
  expect(await space.tryCopy(args, { env: { PGPASSWORD: 'second-secret' } })).toMatchObject({ status: 0 });
  expect(await query('select * from orders order by note')).toEqual([
    { id: '9007199254740993', note: 'a' },
    { id: '2', note: 'b' },
  ]);
  expect(space.list('.headwater').filter((name) => name.startsWith('copy-in-'))).toHaveLength(1);
});

it('upserts by a key, and moves the rows that the table refuses to another', async () => {
  await query('create table stock (shop text, id int, count int check (count >= 0), primary key (shop, id))');
  const space = serviceWorkspace({ files: { 'in.csv': 'shop,id,count\na,1,5\na,2,-1\na,1,7\n' } });
  await space.copy('in.csv', server.url, '--table', 'stock', '--upsert-key', 'shop,id', '--rejects-table', 'refused');
  expect(await query('select * from stock')).toEqual([{ shop: 'a', id: 1, count: 7 }]);
  expect(await query('select * from refused')).toHaveLength(1);
});

it("puts a stream's envelopes in columns of their own types", async (context) => {
  await query(
    'create table raw (key text, value bytea, shard text, sequence numeric, subsequence int, timestamp timestamptz)',
  );
  const stream = await testStream(context);
  await stream.put([Buffer.from([0, 255])]);
  const space = serviceWorkspace({ env: stream.server.env });
  await space.copy('kinesis://orders', server.url, '--table', 'raw', '--envelope', '--format', 'bytes');
  expect(await query('select * from raw')).toMatchObject([
    { key: 'bytes', value: Buffer.from([0, 255]), subsequence: 0, timestamp: expect.any(Date) },
  ]);
});

it('names a wrong password, a missing table and a server that is away, and shows no secret', async () => {
  const space = serviceWorkspace({
    files: { 'in.csv': 'id\n1\n' },
    secrets: ['hunter2', new URL(server.url).password],
  });
  const port = await freePort();
  const cases = [
    [urlOf('postgres:hunter2'), /^error: .*password/m],
    [server.url, /^error: .*nowhere/m],
    [urlOf('postgres:hunter2', port), new RegExp(`^error: .*127.0.0.1:${port}`, 'm')],
  ];
  for (const [url, message] of cases) {
    const result = await space.tryCopy(['in.csv', url, '--table', 'nowhere']);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  }
});
