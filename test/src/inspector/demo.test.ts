import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, until } from '../cli/command.ts';
import { PATIENTLY, send } from './inspected-job.ts';

test('the demo serves a job whose reader can be killed, and checks its output', async () => {
  const demo = spawn(process.execPath, ['node_modules/jiti/lib/jiti-cli.mjs', 'examples/demo.ts'], { cwd: ROOT });
  onTestFinished(() => demo.kill('SIGKILL'));
  let printed = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (printed += chunk));
  const closed = once(demo, 'close');
  await until(() => printed.includes('Ctrl-C'));
  const { origin, searchParams } = new URL(/http\S+/.exec(printed)[0]);
  const post = (path) =>
    send(origin + path, { method: 'POST', headers: { authorization: `Bearer ${searchParams.get('token')}` } });
  const metrics = async () => (await send(`${origin}/metrics`)).body;

  await expect.poll(metrics, PATIENTLY).toMatch(/^headwater_source_records_in\S+ [1-9]/m);
  await post('/kill-reader?source=orders&subtask=0');
  await expect.poll(metrics, PATIENTLY).toMatch(/^headwater_restarts_total\S+ 1/m);
  demo.kill('SIGINT');
  expect(await closed).toEqual([0, null]);
  expect(printed).toMatch(/stopped after 1 restart\(s\): [1-9]\d+ orders, 0 lost, 0 doubled/);
});
