import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { fileSink, fileSource, lines } from '../../../src/connectors/files/index.ts';
import { from, run, sequence, start } from '../../../src/index.ts';
import { freePort } from '../../servers/launching.ts';
import { scratchDirectory } from '../../src/connectors/files/scratch-directory.ts';
import { batch, context } from '../../src/connectors/files/sink/sink-steps.ts';
import { until } from '../../support/until.ts';
import { numbered, textOf, useBuckets } from './buckets.ts';
import { refusal } from './faulty-proxy.ts';

const newBucket = useBuckets();
const NO_RESTART = { restart: { attempts: 0 } };
const LONG = numbered(4000, 0, 99);

async function read(path, s3, options = NO_RESTART) {
  const all = [];
  await run(
    from(fileSource(path, { format: lines(), s3 })).forEachBatch(({ records }) => void all.push(...records)),
    options,
  );
  return all;
}
const write = (path, s3, options = NO_RESTART) => run(from(sequence(1, 3)).to(fileSink(path, { s3 })), options);
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => (error.code === 'RESTART_LIMIT' ? error.cause : error),
  );

function setEnvironment(variables) {
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

describe.each([
  ['source', read],
  ['sink', write],
])('the %s', (_, use) => {
  it('names a server that is not there', async () => {
    const endpoint = `http://127.0.0.1:${await freePort()}`;
    const { code, message } = await failureOf(use('s3://bucket/folder/', { endpoint, maxAttempts: 2 }));
    expect(code).toBe('S3_UNREACHABLE');
    expect(message).toMatch(/^Cannot list s3:\/\/bucket\/folder\/.*ECONNREFUSED/);
    expect(message).toContain(`${endpoint} gives no answer`);
  });

  it('gives up on a server that never answers', async () => {
    const { path, s3, proxy } = await newBucket();
    proxy.intercept = () => 'silence';
    const failure = await failureOf(use(path(), { ...s3, maxAttempts: 2, requestHandler: { socketTimeout: 50 } }));
    expect(failure).toMatchObject({ code: 'S3_UNREACHABLE', message: expect.stringContaining('timed out') });
  });

  it('names a missing bucket, and does not restart', async () => {
    const { s3, proxy } = await newBucket();
    const failure = await failureOf(use('s3://absent/folder', s3, {}));
    expect(failure).toMatchObject({ code: 'S3_NO_BUCKET', message: expect.stringContaining("has no bucket 'absent'") });
    expect(proxy.named('list')).toHaveLength(1);
  });

  it('says that the credentials are wrong, and shows nothing of them', async () => {
    const { path, s3, proxy } = await newBucket();
    const credentials = { accessKeyId: 'hush-key-id', secretAccessKey: 'hush-secret', sessionToken: 'hush-token' };
    const extra = '<CanonicalRequest>x-amz-security-token:hush-token</CanonicalRequest>';
    proxy.intercept = () => refusal(403, 'SignatureDoesNotMatch', { message: 'Not for hush-key-id', extra });
    const failure = await failureOf(use(path(), { ...s3, credentials }, {}));
    expect(failure).toMatchObject({ code: 'S3_ACCESS_DENIED', message: expect.stringContaining('Check the key') });
    expect(inspect(failure, { depth: Infinity, showHidden: true })).not.toContain('hush');
    expect(proxy.calls).toHaveLength(1);
  });

  it('says that there are no credentials', async () => {
    const { path, s3 } = await newBucket();
    const credentials = () =>
      Promise.reject(Object.assign(new Error('None found'), { name: 'CredentialsProviderError' }));
    await expect(use(path(), { ...s3, credentials }, {})).rejects.toMatchObject({ code: 'S3_NO_CREDENTIALS' });
  });

  it('does not take another kind of server for an empty bucket', async () => {
    const { path, s3, proxy } = await newBucket();
    proxy.intercept = () => ({ status: 200, body: '<html><body>Welcome</body></html>' });
    await expect(use(path(), s3)).rejects.toThrow(/does not answer as S3 does/);
  });
});

describe('while the server is silent', () => {
  const patiently = (s3) => ({ ...s3, requestHandler: { socketTimeout: 600_000 } });

  it.each(['list', 'get'])('a source that waits for a %s can be stopped', async (silent) => {
    const { path, s3, proxy } = await newBucket({ 'a.txt': 'a\n' });
    proxy.intercept = ({ name }) => (name === silent ? 'silence' : undefined);
    const ending = new AbortController();
    const done = read(path(), patiently(s3), { signal: ending.signal });
    await until(() => proxy.named(silent).length > 0);
    ending.abort();
    expect(await done).toEqual([]);
    await until(() => proxy.sockets.size === 0);
  });

  it('a writer can be closed', async () => {
    const { path, s3, proxy } = await newBucket();
    proxy.intercept = ({ name }) => (name === 'part' ? 'silence' : undefined);
    const ending = new AbortController();
    const writer = fileSink(path(), { s3: patiently(s3) }).createWriter(context({ signal: ending.signal }));
    await writer.write(batch('a'));
    const failure = failureOf(writer.prepare(1));
    await until(() => proxy.named('part').length > 0);
    ending.abort();
    await writer.close();
    await failure;
    await until(() => proxy.sockets.size === 0);
  });
});

it.each([
  ['list', 's3:ListBucket'],
  ['put', 's3:PutObject'],
  ['head', 's3:GetObject'],
  ['listParts', 's3:ListMultipartUploadParts'],
  ['listUploads', 's3:ListBucketMultipartUploads'],
  ['abort', 's3:AbortMultipartUpload'],
  ['delete', 's3:DeleteObject'],
])('the sink that may not %s names %s before it writes a record', async (denied, permission) => {
  const { path, s3, proxy } = await newBucket();
  proxy.intercept = ({ name }) => (name === denied ? refusal(403, 'AccessDenied') : undefined);
  const failure = await failureOf(write(path('out'), s3, {}));
  expect(failure).toMatchObject({
    code: 'S3_ACCESS_DENIED',
    message: expect.stringContaining(`allow them ${permission}.`),
  });
  expect(proxy.named('part')).toEqual([]);
});

describe('a download', () => {
  it.each([
    ['is throttled', () => refusal(503, 'SlowDown')],
    ['is reset', () => 'reset'],
    ['breaks off', async (call) => ({ ...(await call.forward()), cutAt: 1000 })],
    ['stalls', async (call) => ({ ...(await call.forward()), stallAt: 1000 })],
    ['ends early', (call) => call.forward().then((answer) => ({ ...answer, body: answer.body.subarray(1) }))],
  ])('that %s is tried again, with no restart', async (_, fault) => {
    const { path, s3, proxy } = await newBucket({ 'a.txt': textOf(LONG) });
    proxy.intercept = (call) => (call.name === 'get' && proxy.named('get').length === 2 ? fault(call) : undefined);
    expect(await read(path(), { ...s3, requestHandler: { socketTimeout: 1000 }, maxAttempts: 10 })).toEqual(LONG);
    expect(proxy.named('get').length).toBeGreaterThan(2);
  });

  it('that keeps failing ends after its attempts', async () => {
    const { path, s3, proxy } = await newBucket({ 'a.txt': 'a\n' });
    proxy.intercept = ({ name }) => (name === 'get' ? refusal(500, 'InternalError') : undefined);
    expect(await failureOf(read(path(), { ...s3, maxAttempts: 3 }))).toMatchObject({ code: 'S3_FAILED' });
    expect(proxy.named('get')).toHaveLength(3);
  });

  it.each([
    ['no range', (call) => void delete call.headers.range],
    ['another range', (call) => void (call.headers.range &&= 'bytes=1-100')],
  ])('that has %s than was asked for is refused', async (_, change) => {
    const { path, s3, proxy } = await newBucket({ 'a.txt': textOf(LONG) });
    proxy.intercept = change;
    await expect(read(path(), s3)).rejects.toThrow(/does not answer as S3 does: for bytes 0-/);
  });

  it('of an archived object says so', async () => {
    const { path, s3, client, name } = await newBucket();
    await client.putObject({ Bucket: name, Key: 'a.txt', Body: 'a\n', StorageClass: 'GLACIER' });
    await expect(read(path(), s3, {})).rejects.toThrow(`Cannot read ${path('a.txt')}: the object is archived`);
  });
});

describe('the client', () => {
  it.each(['AWS_ENDPOINT_URL', 'AWS_ENDPOINT_URL_S3', 'a profile'])(
    'needs only %s, and then puts the bucket in the path',
    async (source) => {
      const { path, proxy, name } = await newBucket({ 'a.txt': 'a\n' });
      // With an IP address, the SDK would choose the path by itself.
      const endpoint = proxy.endpoint.replace('127.0.0.1', 'localhost');
      const config = join(scratchDirectory(), 'config');
      writeFileSync(config, `[default]\nendpoint_url = ${endpoint}\n`);
      setEnvironment({
        AWS_CONFIG_FILE: config,
        ...(source === 'a profile' ? { AWS_ENDPOINT_URL: undefined } : { [source]: endpoint }),
      });
      expect(await read(path())).toEqual(['a']);
      expect(proxy.calls.map(({ url }) => url.split('/')[1])).toEqual([name, name]);
    },
  );

  it("finds a bucket's region, once", async () => {
    const { path, s3, proxy } = await newBucket({ 'a.txt': 'a\n' });
    const isRight = ({ headers }) => headers.authorization.includes('/eu-west-1/');
    const moved = refusal(301, 'PermanentRedirect', { headers: { 'x-amz-bucket-region': 'eu-west-1' } });
    proxy.intercept = (call) => (isRight(call) ? undefined : moved);
    expect(await read(path(), s3)).toEqual(['a']);
    expect(proxy.calls.map(isRight)).toEqual([false, true, true]);
  });

  it('refuses a region that is no name', async () => {
    const { path, s3 } = await newBucket();
    await expect(read(path(), { ...s3, region: 'eu west' })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  });

  it('sends no checksum but an MD5', async () => {
    const { path, s3, proxy } = await newBucket();
    await write(path(), s3);
    const [{ headers }] = proxy.named('part');
    expect(Object.keys(headers).filter((header) => /checksum|md5|trailer/.test(header))).toEqual(['content-md5']);
  });
});

it('a job outlasts an outage in the middle of its writing', async () => {
  const bucket = await newBucket();
  let isDown = false;
  bucket.proxy.intercept = ({ name }) => {
    isDown ||= name === 'part' && bucket.proxy.named('part').length === 1;
    return isDown ? 'reset' : undefined;
  };
  const sink = fileSink(bucket.path('out'), { s3: { ...bucket.s3, maxAttempts: 1 } });
  const running = start(from(sequence(1, 3)).to(sink), { restart: { attempts: 5, delay: 1 } });
  running.on('restart', () => (isDown = false));
  expect((await running.done).restarts).toBeGreaterThan(0);
  expect(await bucket.lines()).toEqual(['1', '2', '3']);
  expect(await bucket.uploads()).toEqual([]);
});
