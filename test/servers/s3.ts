import { join } from 'node:path';
import { execute, freePort, installed, launchServer } from './launching.ts';

const MOTO_VERSION = '5.2.7';
/** Its `server` extra would bring in what every other AWS service needs. */
const REQUIREMENTS = [`moto[s3]==${MOTO_VERSION}`, 'flask~=3.1', 'flask-cors~=6.0'];

/** moto, with no bucket yet. `options` are for the SDK's client, and `env` says the same to another process. */
export async function startS3({ port } = {}) {
  const venv = await installed(`moto-${MOTO_VERSION}`, async (directory) => {
    await execute('python3', ['-m', 'venv', directory]);
    await execute(join(directory, 'bin/python'), ['-m', 'pip', 'install', '--quiet', ...REQUIREMENTS]);
  });
  port ??= await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const credentials = { accessKeyId: 'made-up-id', secretAccessKey: 'made-up-secret' };
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const { stop } = await launchServer(join(venv, 'bin/moto_server'), ['--host', '127.0.0.1', '--port', String(port)], {
    port,
    env: { ...process.env, ...env },
  });
  return { endpoint, port, env, options: { endpoint, region: 'us-east-1', credentials, forcePathStyle: true }, stop };
}
