import { expect, it, vi } from 'vitest';
import { byId, workspace } from '../src/cli/command.ts';
import { until } from '../support/until.ts';
import { startExample } from './example-process.ts';

const ordersFrom = (id) => `id,status,total\n${id},paid,1.5\n${id + 1},open,2\n${id + 2},paid,3\n`;

async function serve(directory) {
  const server = startExample('examples/http-server.ts', directory, '0');
  await until(() => /http:.*\n/.test(server.printed.stdout));
  const [origin] = server.printed.stdout.match(/http:\S+/);
  const ask = (path, method) => fetch(origin + path, { method });
  const hasRead = (read) =>
    vi.waitFor(async () => expect(await (await ask('/status')).json()).toMatchObject({ read }), { timeout: 30_000 });
  return { ...server, ask, hasRead };
}

it('ingests while it serves, commits on request and at a signal, and resumes', async () => {
  const space = workspace({ 'inbox/a.csv': ordersFrom(0) });
  const paidIds = () => byId(space.records('paid')).map(({ id }) => Number(id));
  const first = await serve(space.directory);
  await first.hasRead(3);
  expect((await first.ask('/flush', 'POST')).status).toBe(200);
  expect(paidIds()).toEqual([0, 2]);
  expect((await first.ask('/nothing')).status).toBe(404);
  space.write('inbox/b.csv', ordersFrom(10));
  await first.hasRead(6);
  first.child.kill('SIGTERM');
  expect(await first.ended).toMatchObject({ status: 0, stderr: '', stdout: expect.stringContaining('4 paid orders') });
  expect(paidIds()).toEqual([0, 2, 10, 12]);

  space.write('inbox/c.csv', ordersFrom(20));
  const second = await serve(space.directory);
  await second.hasRead(3);
  second.child.kill('SIGINT');
  expect(await second.ended).toMatchObject({ status: 0, stderr: '' });
  expect(paidIds()).toEqual([0, 2, 10, 12, 20, 22]);
});

it('closes its server and exits with 1 when the job fails', async () => {
  const { directory } = workspace({ 'inbox/a.csv': `${ordersFrom(0)}3,paid,4,extra\n` });
  const { status, stderr } = await startExample('examples/http-server.ts', directory, '0').ended;
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/^The job failed: .*a\.csv, line 5/) });
});
