import { expect, it } from 'vitest';
import { exception } from '../../servers/kinesis-proxy.ts';
import { freePort } from '../../servers/launching.ts';
import { aggregate, shardId, testStream } from '../connectors/kinesis/test-stream.ts';
import { recordsIn, until } from './command.ts';
import { serviceWorkspace } from './service-command.ts';

async function setUp(context, options) {
  const stream = await testStream(context, options);
  return { stream, space: serviceWorkspace({ env: stream.server.env }) };
}

it('copies JSON with every digit, sets aside what does not parse, and then copies only what is new', async (context) => {
  const { stream, space } = await setUp(context, { shards: 2 });
  await stream.put(['{"id":12345678901234567891}', '{"id":', Buffer.from([0x22, 0xff, 0x22])], 0);
  const failed = await space.tryCopy(['kinesis://orders', 'out']);
  expect(failed.stderr).toMatch(
    /^error: shardId-0+, sequence number \d+: not valid JSON.*--format text.*--bad-records/m,
  );
  expect(failed.status).toBe(1);

  await space.copy('kinesis://orders', 'out', '--bad-records', 'bad');
  await stream.put([aggregate(['\ufeff{"id":2}', '{"id":3}'])], 1);
  await space.copy('kinesis://orders', 'out', '--threads', '2');
  expect(space.text('out')).toBe('{"id":12345678901234567891}\n{"id":2}\n{"id":3}\n');
  expect(space.records('bad').map(({ raw }) => raw)).toEqual(['{"id":', 'base64:Iv8i']);
});

it('follows a stream from its tip, with each record in an envelope, until it is stopped', async (context) => {
  const { stream, space } = await setUp(context);
  await stream.put(['old']);
  const copy = space.startCopy([
    'kinesis://orders',
    '-',
    '--watch',
    '--start',
    'latest',
    '--envelope',
    '--format',
    'text',
  ]);
  await until(() => stream.count('GetRecords') > 0);
  await stream.put(['new']);
  await until(() => copy.printed.stdout !== '');
  copy.child.kill('SIGTERM');
  const { status, stdout, stderr } = await copy.ended;
  expect(recordsIn(stdout)).toEqual([
    {
      key: 'n',
      value: 'new',
      shard: shardId(0),
      sequence: expect.stringMatching(/^\d+$/),
      subsequence: 0,
      timestamp: expect.stringMatching(/^20.*Z$/),
    },
  ]);
  expect([status, stderr.includes('Warning')]).toEqual([0, false]);
});

it('says in one line that the credentials are wrong, the server is away, or the region is missing', async (context) => {
  const { stream, space } = await setUp(context);
  stream.intercept(() => exception('UnrecognizedClientException'));
  const port = await freePort();
  const cases = [
    [{}, /^error: Kinesis at 127.* refused the credentials.*\n$/],
    [
      { AWS_ENDPOINT_URL_KINESIS: undefined, AWS_ENDPOINT_URL: `http://127.0.0.1:${port}` },
      `Cannot reach Kinesis at 127.0.0.1:${port}`,
    ],
    [
      { AWS_REGION: undefined, AWS_CONFIG_FILE: 'none', AWS_SHARED_CREDENTIALS_FILE: 'none' },
      /^error: .*Set AWS_REGION.*\n$/,
    ],
  ];
  for (const [env, message] of cases) {
    const { status, stderr } = await space.tryCopy(['kinesis://orders', 'out', '--watch'], { env });
    expect(stderr).toMatch(message);
    expect(status).not.toBe(0);
  }
});
