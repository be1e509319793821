import { describe, expect, it, vi } from 'vitest';
import { kafkaAddress } from '../../../src/cli/commands/copy-addresses.ts';
import { serviceCopyName } from '../../../src/cli/commands/copy-identity.ts';
import { copyName } from '../../../src/cli/job-names.ts';
import { streamStart } from '../../../src/cli/option-values.ts';
import { CLOSED_ADDRESS, serviceWorkspace, withoutModules } from './service-command.ts';

const FILES = { 'in/a.csv': 'id\n1\n' };
const KAFKA = 'kafka://user:hunter2@HOST/orders';
const POSTGRES = 'postgres://user:hunter2@HOST/shop';
const argumentsOf = (command) => command.replaceAll('HOST', CLOSED_ADDRESS).split(' ');

describe('a wrong call of copy with a service', () => {
  it.each([
    ['in out --tls', /--tls applies only when FROM is kafka:\/\//],
    ['in out --start latest', /--start applies only when FROM is kafka:\/\/ or kinesis/],
    ['kinesis://orders out --skip-tombstones', /--skip-tombstones applies only/],
    [`${KAFKA} out --no-header`, /--no-header applies only when FROM is files/],
    ['in s3://bucket/out --upsert-key id', /--upsert-key applies only when TO is postgres/],
    [`in ${POSTGRES} --table t --to-format jsonl`, /--to-format applies only when TO is files/],
    [`in ${POSTGRES}`, /needs --table/],
    [`${KAFKA} ${POSTGRES} --table t --format text`, /Add --envelope/],
    [`${KAFKA} out --format csv`, /Messages are json, text or bytes/],
    ['kinesis://orders out --format bytes --to-format csv', /Add --envelope/],
    ['in out --format text', /--format lines/],
    [`${KAFKA} out --start committed`, /needs --group/],
    ['kinesis://orders out --start committed', /is for Kafka/],
    ['kafka://HOST/orders out --sasl plain', /KAFKA_USERNAME and KAFKA_PASSWORD/],
    ['kafka://user:hunter2/x@HOST/orders out', /write \/ as %2F/],
    ['kafka://127.0.0.1:hunter2/orders out', /host:port/],
    ['kinesis://id:hunter2@orders out', /kinesis:\/\/STREAM/],
    ['in s3://id:hunter2@bucket/out', /bucket's name/],
    ['in postgres://user:hunter2/x@HOST/shop --table t', /malformed/],
    ['in postgres:/user:hunter2@HOST/shop', /Write postgres:\/\//],
    [`in ${KAFKA}`, /TO is a URL, and kafka:\/\/ is not supported there/],
    [`in out --bad-records ${POSTGRES}`, /--bad-records is a URL/],
    ['in s3://bucket/out --bad-records s3://bucket/out/', /mixed with the data/],
    [`${KAFKA} ${POSTGRES} orders`, /got 3 paths/],
  ])('%s says why, shows no secret and leaves nothing', async (command, message) => {
    const space = serviceWorkspace({ files: FILES, secrets: ['hunter2'] });
    const result = await space.tryCopy(argumentsOf(command));
    expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
    expect(space.list()).toEqual(['in']);
  });
});

describe('clients', () => {
  const CLIENTS = /^(@aws-sdk\/|@platformatic\/|pg$|pg-)/;

  it.each([
    [`${KAFKA} out`, '@platformatic/kafka'],
    ['kinesis://orders out', '@aws-sdk/client-kinesis'],
    ['s3://bucket/in out', '@aws-sdk/client-s3'],
    ['in s3://bucket/out', '@aws-sdk/client-s3'],
    [`in ${POSTGRES} --table t`, 'pg pg-copy-streams'],
  ])('%s without its client gives the command that installs it', async (command, packages) => {
    const space = serviceWorkspace({ files: FILES, secrets: ['hunter2'] });
    const { status, stderr } = await space.tryCopy(argumentsOf(command), { nodeArgs: withoutModules(CLIENTS) });
    expect(stderr).toMatch(new RegExp(`^error: [^\n]* npm install ${packages}[^\n]*\n$`));
    expect(status).toBe(1);
  });

  it('a copy of files loads no connector and no client', async () => {
    const space = serviceWorkspace({ files: FILES });
    const nodeArgs = withoutModules(/kafka|kinesis|postgres|aws-sdk|^pg|copy-(addresses|identity|messages)/);
    expect(await space.tryCopy(['in', 'out'], { nodeArgs })).toMatchObject({ status: 0 });
    expect(space.records('out')).toEqual([{ id: '1' }]);
  });
});

describe('the name of a copy', () => {
  const name = (from, to = '/no-such/out', table = undefined) => serviceCopyName(from, to, table);

  it.skipIf(process.platform === 'win32')('never changes, since states are found by it', () => {
    expect([
      copyName('/no-such/orders/*.csv', '/no-such/out'),
      name('kafka://broker:9092/orders', 'postgres://db:5432/shop', 'sales.orders'),
      name('kinesis://clicks', 's3://lake/clicks/'),
    ]).toMatchInlineSnapshot(`
      [
        "copy-orders-f1a55d34b568",
        "copy-orders-fb935b26607c",
        "copy-clicks-c303090f6c97",
      ]
    `);
  });

  it('is the same whatever the credentials, the options and the spelling', () => {
    const spellings = [
      ['kafka://a:9092,b:9092/x,y', 'postgres://db:5432/shop', 't'],
      ['kafka://user:one@B,a/y,x/', 'postgresql://user:two@DB/shop?sslmode=require&password=three', '"t"'],
      ['kafka://a,b/x,y', 'postgres://user:p%40ss@/shop?host=db', 't'],
    ];
    expect(new Set(spellings.map((places) => name(...places))).size).toBe(1);
    expect(name('s3://bucket/in/', 'S3://bucket/out/')).toBe(name('s3://bucket/in', 's3://bucket/out'));
  });

  it('differs with the server, the topic, the database and the table', () => {
    const names = [
      ['kafka://a/x', 'postgres://db/shop', 't'],
      ['kafka://b/x', 'postgres://db/shop', 't'],
      ['kafka://a/y', 'postgres://db/shop', 't'],
      ['kafka://a/x', 'postgres://db2/shop', 't'],
      ['kafka://a/x', 'postgres://db:5433/shop', 't'],
      ['kafka://a/x', 'postgres://db/shop2', 't'],
      ['kafka://a/x', 'postgres://db/shop', 'u'],
    ].map((places) => name(...places));
    expect(new Set(names).size).toBe(names.length);
  });

  it('goes by the environment where the URL leaves the server open', ({ onTestFinished }) => {
    onTestFinished(() => vi.unstubAllEnvs());
    vi.stubEnv('PGHOST', 'db').stubEnv('PGPORT', '6000').stubEnv('PGDATABASE', 'shop');
    expect(name('kinesis://x', 'postgres://', 't')).toBe(name('kinesis://x', 'postgres://db:6000/shop', 't'));
  });
});

it("a Kafka URL's user and password are unescaped", () => {
  expect(kafkaAddress('kafka://me%40eu:a:b@c%2F@[::1]:9092,h/x')).toEqual({
    username: 'me@eu',
    password: 'a:b@c/',
    brokers: ['[::1]:9092', 'h'],
    topics: ['x'],
  });
});

it('--start takes a day, or a time with its zone', () => {
  expect(['2026-05-01', '2026-05-01T02:00+02:00'].map(streamStart)).toEqual([1777593600000, 1777593600000]);
  for (const text of ['2026-05-01T09:30', '2026-02-30', '2026-13-01', '2026-05-01T25:00Z', '120', 'now']) {
    expect(() => streamStart(text), text).toThrow(/Give earliest/);
  }
});
