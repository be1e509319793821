import { once } from 'node:events';
import { createServer } from 'node:http';
import { S3 } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { freePort } from '../../servers/launching.ts';
import { startS3 } from '../../servers/s3.ts';
import { recordsIn } from '../../src/cli/command.ts';
import { serviceWorkspace } from '../../src/cli/service-command.ts';

process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

let server;
let s3;
beforeAll(async () => {
  server = await startS3();
  s3 = new S3(server.options);
  await s3.createBucket({ Bucket: 'lake' });
}, 600_000);
afterAll(async () => {
  s3?.destroy();
  await server?.stop();
});

const put = (Key, Body) => s3.putObject({ Bucket: 'lake', Key, Body });

it('copies within a bucket, bad records too, and a second run copies only what is new', async () => {
  const space = serviceWorkspace({ env: server.env });
  const recordsAt = async (path) => recordsIn((await space.copy(path, '-')).stdout);
  await put('in/a.csv', 'id;note\n1;a\n2;b;extra\n');
  await space.copy('s3://lake/in/*.csv', 's3://lake/out', '--bad-records', 's3://lake/bad', '--delimiter', ';');
  await put('in/b.csv', 'id;note\n3;c\n');
  await space.copy('s3://lake/in/*.csv', 's3://lake/out/', '--compression', 'gzip', '--threads', '2');
  expect(await recordsAt('s3://lake/out/')).toEqual([
    { id: '1', note: 'a' },
    { id: '3', note: 'c' },
  ]);
  expect(await recordsAt('s3://lake/bad/')).toMatchObject([{ raw: '2;b;extra' }]);
  expect(space.list()).toEqual(['.headwater']);
});

it('does not read its own output, where that lies inside the input', async () => {
  const space = serviceWorkspace({ env: server.env });
  await put('nested/a.jsonl', '{"id":1}\n');
  await space.copy('s3://lake/nested/', 's3://lake/nested/out/');
  expect((await space.copy('s3://lake/nested/', 's3://lake/nested/out/')).stderr).toMatch(/nothing new/);
});

it('names a missing bucket, wrong credentials and a server that is away', async ({ onTestFinished }) => {
  // moto takes any credentials.
  const refusing = createServer((_, response) =>
    response.writeHead(403).end('<Error><Code>SignatureDoesNotMatch</Code><Message>No.</Message></Error>'),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => void refusing.close());
  await once(refusing, 'listening');
  const away = `127.0.0.1:${await freePort()}`;
  const space = serviceWorkspace({ files: { 'in.csv': 'id\n1\n' } });
  const cases = [
    [['in.csv', 's3://nowhere/out'], server.endpoint, /^error: .*nowhere/m],
    [['s3://lake/in/', 'out'], `http://127.0.0.1:${refusing.address().port}`, /^error: .*credentials/m],
    [['s3://lake/in/', 'out'], `http://${away}`, new RegExp(`^error: .*${away}`, 'm')],
    [['in.csv', 's3://lake/away'], `http://${away}`, new RegExp(`^error: .*${away}`, 'm')],
  ];
  for (const [args, AWS_ENDPOINT_URL, message] of cases) {
    const result = await space.tryCopy(args, { env: { AWS_ENDPOINT_URL } });
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
  }
});
