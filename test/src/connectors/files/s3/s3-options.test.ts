import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { fileSink, fileSource } from '../../../../../src/connectors/files/index.ts';
import { clientSettings } from '../../../../../src/connectors/files/s3/client-settings.ts';
import { runInNode } from '../../../../support/node-process.ts';
import { scratchDirectory } from '../scratch-directory.ts';

const WRONG = [
  ['s3://', {}, /must start with a bucket's name/],
  ['s3://id:hush/hush@bucket/key', {}, /must start with a bucket's name/],
  [`s3://bucket/${'é'.repeat(513)}`, {}, /at most 1024 bytes/],
  ['s3://bucket/\ud800', {}, /not valid text/],
  ['s3://bucket', { endpiont: 'hush' }, /s3 has no option 'endpiont'/],
  ['s3://bucket', { endpoint: 'localhost:9000' }, /such as http:/],
  ['s3://bucket', { endpoint: 'http://id:hush@localhost' }, /no user or password/],
  ['s3://bucket', { maxAttempts: 0 }, /s3.maxAttempts/],
  ['s3://bucket', { requestHandler: null }, /s3.requestHandler/],
  ['s3://bucket', { credentials: { accessKeyId: 'hush' } }, /s3.credentials/],
  ['s3://bucket', 'hush', /must be an object/],
];

it.each(WRONG)('refuses a wrong path or option, without showing a secret: %#', (path, s3, message) => {
  for (const make of [fileSource, fileSink]) {
    expect(() => make(path, { s3 })).toThrow(message);
    expect(() => make(path, { s3 })).not.toThrow(/hush/);
  }
});

it.each(['a/../b', './a', 'a//b', '/a', 'x'.repeat(700)])(
  'refuses an output folder that could be another: %#',
  (key) => {
    expect(() => fileSink(`s3://bucket/${key}`)).toThrow(/fileSink cannot write to s3:/);
  },
);

it('keeps the credentials out of sight in a source and a sink', () => {
  const s3 = { credentials: { accessKeyId: 'hush', secretAccessKey: 'hush' } };
  const shown = inspect([fileSource('s3://bucket', { s3 }), fileSink('s3://bucket', { s3 })], {
    depth: 9,
    showHidden: true,
  });
  expect(shown).toContain('s3://bucket/');
  expect(shown).not.toContain('hush');
});

it.each([
  [{}, undefined, false],
  [{}, 'https://s3.eu-west-1.amazonaws.com', false],
  [{}, 'http://localhost:9000', true],
  [{ forcePathStyle: false }, 'http://localhost:9000', false],
])('with %o and the endpoint %s, has the bucket in the path: %s', (options, endpoint, expected) => {
  expect(clientSettings(options, endpoint).forcePathStyle).toBe(expected);
});

it('runs on local files without the SDK, and asks for it only when S3 is used', async () => {
  const directory = JSON.stringify(scratchDirectory({ 'in/a.txt': 'a\n' }));
  const hooks = `export const resolve = (name, context, next) => next(name.startsWith('@aws-sdk') ? 'not-installed' : name);`;
  const { stdout } = await runInNode(`
    import { register } from 'node:module';
    register('data:text/javascript,' + encodeURIComponent(${JSON.stringify(hooks)}));
    process.env.AWS_EC2_METADATA_DISABLED = 'true';
    const { from, run } = await import('headwater');
    const { fileSink, fileSource } = await import('headwater/files');
    const s3 = { endpoint: 'http://127.0.0.1:1', credentials: { accessKeyId: 'made-up', secretAccessKey: 'made-up' } };
    const copy = (output) => run(from(fileSource(${directory} + '/in')).to(fileSink(output, { s3 })));
    console.log((await copy(${directory} + '/out')).written);
    await copy('s3://bucket').catch((error) => console.log(error.message));
  `);
  expect(stdout).toBe('1\nAn s3:// path needs a client that is not installed. Run: npm install @aws-sdk/client-s3\n');
});
