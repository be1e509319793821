import { once } from 'node:events';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { until, workspace } from './command.ts';

const FILES = { 'in/a.jsonl': '{"id":1}\n' };

describe('--ui', () => {
  it('serves the page and the metrics while the job runs, and keeps a given token out of the log', async () => {
    const token = 'a-token-that-is-long-enough';
    const space = workspace(FILES);
    const { child, printed, ended } = space.start(
      ['copy', 'in', 'out', '--watch', '--ui', '--ui-allowed-hosts', 'ingest'],
      {
        env: { HEADWATER_UI_TOKEN: token },
      },
    );
    const origin = await until(() => /Inspector: (http:\/\/127\.0\.0\.1:\d+)/.exec(printed.stderr)?.[1]);
    const post = (path) => fetch(origin + path, { method: 'POST', headers: { authorization: `Bearer ${token}` } });
    expect((await fetch(`${origin}/metrics`)).status).toBe(200);
    const statusAs = async (host) =>
      (await once(get(`${origin}/health`, { headers: { host } }), 'response'))[0].resume().statusCode;
    expect([await statusAs('ingest'), await statusAs('other')]).toEqual([200, 403]);
    expect((await post('/checkpoint')).status).toBe(200);
    expect((await post('/kill-enumerator?source=source')).status).toBe(403);
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ status: 0, stderr: expect.not.stringContaining(token) });
  });

  it('stops the job if the port is in use', async () => {
    const taken = createServer().listen(0, '127.0.0.1');
    await once(taken, 'listening');
    onTestFinished(() => void taken.close());
    const result = await workspace(FILES).run('copy', 'in', 'out', '--watch', '--ui', String(taken.address().port));
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('the port is in use') });
  });
});
