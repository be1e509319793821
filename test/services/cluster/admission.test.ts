import { readFileSync } from 'node:fs';
import { nkeys } from '@nats-io/transport-node';
import { describe, expect, it, onTestFinished } from 'vitest';
import { clusterSettingsOf } from '../../../src/cluster/cluster-options.ts';
import { Connection } from '../../../src/cluster/nats/connection.ts';
import { Names } from '../../../src/cluster/nats/names.ts';
import { answerRollCalls, PROTOCOL } from '../../../src/cluster/nats/roll-call.ts';
import { execute, freePort } from '../../servers/launching.ts';
import { startNats } from '../../servers/nats.ts';
import { workspace } from '../../src/cli/command.ts';
import { clusterJob, eventually } from './members.ts';

const SECRET = 'p@ss/w,ord';

async function server(options) {
  const nats = await startNats(options);
  onTestFinished(() => nats.stop());
  return nats;
}

function copier(files = {}) {
  const space = workspace({ 'in.jsonl': '{"id":1}\n', ...files });
  const copy = (url, env) =>
    space.start(['copy', 'in.jsonl', 'out', '--name', 'copy', '--cluster', url], { env }).ended;
  return { ...space, copy };
}

const refusal = (words) => ({ status: 1, stderr: expect.stringMatching(words) });
const success = { status: 0, stderr: expect.stringContaining('Finished') };

/** A token as `nsc` would make it. */
function jwt(issuer, subject, nats) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const claims = {
    iat: 1,
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    name: nats.type,
    nats: { version: 2, ...nats },
  };
  const text = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
}

describe('a member', { timeout: 300_000 }, () => {
  it('is refused with another job, and the job goes on', async () => {
    const job = clusterJob((await server()).url, { flags: ['--checkpoint-interval', '200ms'] });
    const member = job.join();
    await job.spreadOver([member]);
    job.write('other.mjs', readFileSync(job.pathOf('job.mjs'), 'utf8').replace("'out'", "'elsewhere'"));
    expect(await job.join({ module: 'other.mjs' }).ended).toMatchObject(refusal(/is another job than this one/));
    await job.expectExactEnd([member]);
  });

  it('gives way to another job that took its place while it was frozen', async () => {
    const job = clusterJob((await server()).url, { flags: ['--checkpoint-interval', '200ms', '--lease', '1s'] });
    const frozen = job.join();
    await job.spreadOver([frozen]);
    frozen.kill('SIGSTOP');
    job.write('changed.mjs', `${readFileSync(job.pathOf('job.mjs'), 'utf8')}// changed`);
    const changed = job.join({ module: 'changed.mjs' });
    await job.spreadOver([changed]);
    frozen.kill('SIGCONT');
    await eventually(() => frozen.child.exitCode !== null);
    expect(await frozen.ended).toMatchObject(refusal(/is another job than this one/));
    await job.expectExactEnd([changed]);
  });

  it('is refused where the others have another version', async () => {
    const { url } = await server();
    const newer = await Connection.open(clusterSettingsOf({ servers: url }));
    onTestFinished(() => newer.close());
    answerRollCalls(newer, new Names('copy').subject('roll-call'), () => ({
      protocol: PROTOCOL + 1,
      fingerprint: 'f',
      members: [],
    }));
    await newer.clients.core.flush();
    expect(await copier().copy(url)).toMatchObject(refusal(/is run by a newer Headwater/));
  });

  it('refuses a server without JetStream, and one that is not there', async () => {
    const { copy, list } = copier();
    expect(await copy((await server({ jetStream: false })).url)).toMatchObject(
      refusal(/has no JetStream. Start the server with/),
    );
    expect(await copy(`nats://127.0.0.1:${await freePort()}`)).toMatchObject(
      refusal(/Cannot connect to NATS at nats:.*Check the address/),
    );
    expect(list()).toEqual(['in.jsonl']);
  });

  it.each([
    [`user: ann, password: "${SECRET}"`, `ann:${encodeURIComponent(SECRET)}`],
    [`token: "${SECRET}"`, encodeURIComponent(SECRET)],
  ])('logs in with %s, and never shows it', async (rule, login) => {
    const { port } = await server({ settings: `authorization { ${rule} }` });
    const { copy } = copier();
    const runs = [await copy(`nats://${login}x@127.0.0.1:${port}`), await copy(`nats://${login}@127.0.0.1:${port}`)];
    expect(runs).toMatchObject([refusal(/refused the login/), success]);
    expect(JSON.stringify(runs)).not.toMatch(/p@ss|p%40ss/);
  });

  it('needs no more permissions than the docs name, and says when it lacks them', async () => {
    const user = (name, allow) =>
      `{ user: ${name}, password: x, permissions: { publish: ${allow}, subscribe: ["headwater.>", "_INBOX.>"] } }`;
    const users = [
      user('enough', '["headwater.>", "$JS.API.>", "$JS.ACK.>", "_INBOX.>"]'),
      user('short', '["headwater.>"]'),
      user('leaseless', '["headwater.>", "$JS.API.>", "_INBOX.>"]'),
    ];
    const { port } = await server({ settings: `authorization { users: [${users}] }` });
    expect(await copier().copy(`nats://enough:x@127.0.0.1:${port}`)).toMatchObject(success);
    expect(await copier().copy(`nats://short:x@127.0.0.1:${port}`)).toMatchObject(
      refusal(/Check the account's permissions/),
    );
    const endless = clusterJob(`nats://leaseless:x@127.0.0.1:${port}`).join();
    await eventually(() => endless.child.exitCode !== null);
    expect(await endless.ended).toMatchObject(refusal(/\$JS\.ACK.*Check the account's permissions/));
  });

  it('logs in with an NKey', async () => {
    const user = nkeys.createUser();
    const { url } = await server({ settings: `authorization { users: [{ nkey: ${user.getPublicKey()} }] }` });
    const { copy } = copier({ 'user.nk': `${Buffer.from(user.getSeed())}\n` });
    expect([await copy(url), await copy(url, { NATS_NKEY: 'user.nk' })]).toMatchObject([
      refusal(/refused the login/),
      success,
    ]);
  });

  it('logs in with a credentials file', async () => {
    const [operator, system, account, user] = [
      nkeys.createOperator(),
      nkeys.createAccount(),
      nkeys.createAccount(),
      nkeys.createUser(),
    ];
    const unlimited = (...names) => Object.fromEntries(names.map((name) => [name, -1]));
    const basics = unlimited('subs', 'data', 'payload');
    const limits = { ...basics, ...unlimited('conn', 'disk_storage', 'streams', 'consumer') };
    const accounts = [
      `${system.getPublicKey()}: ${jwt(operator, system, { type: 'account' })}`,
      `${account.getPublicKey()}: ${jwt(operator, account, { type: 'account', limits })}`,
    ];
    const trust = `operator: ${jwt(operator, operator, { type: 'operator' })}\nsystem_account: ${system.getPublicKey()}`;
    const { url } = await server({
      settings: `${trust}\nresolver: MEMORY\nresolver_preload { ${accounts.join('\n')} }`,
    });
    const block = (title, text) => `-----BEGIN ${title}-----\n${text}\n------END ${title}------\n\n`;
    const token = jwt(account, user, { type: 'user', ...basics });
    const { copy } = copier({
      'user.creds': block('NATS USER JWT', token) + block('USER NKEY SEED', Buffer.from(user.getSeed())),
    });
    expect([await copy(url), await copy(url, { NATS_CREDS: 'user.creds' })]).toMatchObject([
      refusal(/refused the login/),
      success,
    ]);
  });

  it('uses TLS with a certificate of its own, and trusts no server that it was not told to', async () => {
    const { copy, pathOf } = copier();
    const [cert, key] = [pathOf('cert.pem'), pathOf('key.pem')];
    const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
    await execute('openssl', [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-keyout',
      key,
      '-out',
      cert,
      ...subject,
    ]);
    const { port } = await server({
      settings: `tls { cert_file: "${cert}", key_file: "${key}", ca_file: "${cert}", verify: true }`,
    });
    const url = `tls://127.0.0.1:${port}`;
    expect(await copy(url)).toMatchObject(refusal(/self.signed certificate/));
    expect(await copy(url, { NATS_CA: cert, NATS_CERT: cert, NATS_KEY: key })).toMatchObject(success);
    expect(await copy((await server()).url.replace('nats:', 'tls:'))).toMatchObject(
      refusal(/Check that the server uses TLS/),
    );
  });
});
