import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { freePort } from '../../servers/launching.ts';
import { byId, recordsIn, ROOT } from '../../src/cli/command.ts';
import { serviceWorkspace } from '../../src/cli/service-command.ts';

function startServices(args) {
  const script = [join(ROOT, 'node_modules/jiti/lib/jiti-cli.mjs'), join(ROOT, 'test/servers/main.ts')];
  const child = spawn(process.execPath, [...script, ...args]);
  const services = { child, output: '', ended: once(child, 'close').then(([status]) => status) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (services.output += text));
  onTestFinished(() => (child.kill('SIGTERM'), services.ended));
  return services;
}

async function listening(port) {
  const server = createServer().listen(port, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return server;
}

it('starts every server, prints commands that work, and frees the ports on Ctrl-C', { timeout: 900_000 }, async () => {
  const ports = {};
  for (const name of ['kafka', 'kinesis', 's3', 'postgres', 'nats']) ports[name] = await freePort();
  const services = startServices(Object.entries(ports).map((entry) => entry.join(':')));
  await vi.waitUntil(() => services.output.includes('Ctrl-C') || services.child.exitCode !== null, 800_000);
  expect(services.output).toContain(`--cluster nats://127.0.0.1:${ports.nats}`);

  const env = Object.fromEntries([...services.output.matchAll(/export (\w+)=(.*)/g)].map((match) => match.slice(1)));
  const space = serviceWorkspace({ env });
  const [kafka, kinesis, s3, postgres] = [...services.output.matchAll(/ copy (.*)/g)].map(([, args]) =>
    args.split(' '),
  );
  for (const args of [kafka, kinesis, s3]) {
    expect(byId(recordsIn((await space.copy(...args)).stdout)).map(({ id }) => id)).toEqual([1, 2, 3]);
  }
  expect((await space.copy(s3[0], ...postgres.slice(1))).stderr).toContain('3 written');

  services.child.kill('SIGINT');
  expect(await services.ended).toBe(0);
  for (const port of Object.values(ports)) await listening(port);
});

it('starts nothing if a port is taken, or a name is unknown', async () => {
  const { port } = (await listening(0)).address();
  const [taken, unknown] = [startServices([`postgres:${port}`]), startServices(['redis'])];
  expect([await taken.ended, await unknown.ended]).toEqual([1, 2]);
  expect(taken.output).toMatch(/^error: Cannot listen on port/);
  expect(unknown.output).toMatch(/^Usage:/);
});
