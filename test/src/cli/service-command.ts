import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { freePort } from '../../servers/launching.ts';
import { workspace } from './command.ts';

export const CLOSED_ADDRESS = `127.0.0.1:${await freePort()}`;

/** Whatever a test leaves unset leads to a closed port on loopback, and not to a service of this machine's user. */
const NOWHERE = {
  AWS_ENDPOINT_URL: `http://${CLOSED_ADDRESS}`,
  AWS_REGION: 'us-east-1',
  AWS_ACCESS_KEY_ID: 'made-up-id',
  AWS_SECRET_ACCESS_KEY: 'made-up-secret',
  AWS_EC2_METADATA_DISABLED: 'true',
};

const asModule = (code) => `data:text/javascript,${encodeURIComponent(code)}`;

/** Arguments for Node with which a module whose specifier matches cannot be found. */
export function withoutModules(pattern) {
  const hook = `export function resolve(specifier, context, next) {
    if (!${pattern}.test(specifier)) return next(specifier, context);
    throw Object.assign(new Error('Cannot find ' + specifier), { code: 'ERR_MODULE_NOT_FOUND' });
  }`;
  return ['--import', asModule(`import { register } from 'node:module'; register(${JSON.stringify(asModule(hook))});`)];
}

/** A workspace whose `copy` fails the test if one of the secrets gets into what it prints or leaves behind. */
export function serviceWorkspace({ files, env, secrets = [] } = {}) {
  const space = workspace(files);
  const inherited = Object.keys(process.env).filter((name) => /^(AWS_|KAFKA_|PG)/.test(name));
  const base = { ...Object.fromEntries(inherited.map((name) => [name, undefined])), ...NOWHERE, ...env };

  function startCopy(args, options) {
    const started = space.start(['copy', ...args], { ...options, env: { ...base, ...options?.env } });
    const ended = started.ended.then((result) => {
      const paths = readdirSync(space.directory, { recursive: true }).map((name) => join(space.directory, name));
      const contents = paths.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, 'latin1'));
      const traces = [result.stdout, result.stderr, ...paths, ...contents].join('\n');
      for (const secret of [...secrets, NOWHERE.AWS_SECRET_ACCESS_KEY]) expect(traces).not.toContain(secret);
      return result;
    });
    return { ...started, ended };
  }

  const tryCopy = (args, options) => startCopy(args, options).ended;
  async function copy(...args) {
    const result = await tryCopy(args);
    expect(result.status, result.stderr).toBe(0);
    return result;
  }
  return { ...space, startCopy, tryCopy, copy };
}
