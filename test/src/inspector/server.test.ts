import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serveInspector } from '../../../dist/src/inspector/index.js';
import { Gate, isLoopback } from '../../../dist/src/inspector/server/gate.js';
import { urlFor } from '../../../dist/src/inspector/server/listening.js';
import { pageRoutes } from '../../../dist/src/inspector/server/page-routes.js';
import { requestListener } from '../../../dist/src/inspector/server/routes.js';
import { runInNode } from '../../support/node-process.ts';
import { until } from '../../support/until.ts';
import { halfwayJob, inspected, send } from './inspected-job.ts';

const ACTIONS = ['/checkpoint', '/kill-reader?source=orders&subtask=0', '/kill-enumerator?source=orders'];

async function readingJob(options) {
  const { running } = halfwayJob(['a', 'b']);
  const server = await inspected(running, options);
  await until(() => running.status().read === 10);
  return { running, ...server };
}

describe('on loopback', () => {
  it('listens there by default, with a token of its own in the URL', async () => {
    const [one, other] = [await readingJob(), await readingJob()];
    expect(one.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{24}$/);
    expect(one.token).not.toBe(other.token);
  });

  it('shows everything without the token, and never gives the token away', async () => {
    const { get, token } = await readingJob();
    for (const path of [
      '/',
      '/?token=wrong',
      '/setup',
      '/charts',
      '/metrics',
      '/health',
      '/page/main.js',
      '/dagre.js',
    ]) {
      const { status, body } = await get(path);
      expect([path, status, body.includes(token)]).toEqual([path, 200, false]);
    }
    expect(JSON.parse((await get('/setup')).body).mayAct).toBe(false);
    expect(JSON.parse((await get(`/setup?token=${token}`)).body).mayAct).toBe(true);
  });

  it('does nothing without the token in a header, or on a GET', async () => {
    const { running, origin, token, get } = await readingJob({ faults: true });
    for (const action of ACTIONS) {
      const withQuery = `${action}${action.includes('?') ? '&' : '?'}token=${token}`;
      const answers = [
        await send(origin + action, { method: 'POST' }),
        await send(origin + action, { method: 'POST', headers: { authorization: `Bearer ${token}x` } }),
        await send(origin + withQuery, { method: 'POST' }),
        await get(withQuery),
      ];
      expect(answers.map(({ status }) => status)).toEqual([401, 401, 401, 405]);
    }
    expect(await running.checkpoint()).toEqual({ id: 1 });
    expect(running.status().restarts).toBe(0);
  });

  it('refuses a foreign Host or Origin, also with the token', async () => {
    const { get, origin, token } = await readingJob({ allowedHosts: ['Ingest.Internal'] });
    const statusWith = async (headers) =>
      (await get('/health', { authorization: `Bearer ${token}`, ...headers })).status;
    for (const host of [
      'other.example',
      'localhost.other.example',
      '127.0.0.1.other.example',
      'localhost:1@other.example',
      '192.0.2.1',
    ]) {
      expect([host, await statusWith({ host })]).toEqual([host, 403]);
    }
    for (const foreign of ['http://other.example', 'null', 'http://127.0.0.1:1', `${origin}.other.example`]) {
      expect([foreign, await statusWith({ origin: foreign })]).toEqual([foreign, 403]);
    }
    for (const host of ['localhost:9000', '[::1]:9000', 'ingest.internal']) {
      expect([host, await statusWith({ host, origin: `https://${host}` })]).toEqual([host, 200]);
    }
  });

  it('serves its own files only, under a policy that allows no other', async () => {
    const { get } = await readingJob();
    for (const path of ['/page/..%2Findex.js', '/page/main.d.ts', '/page/', '/index.js']) {
      expect([path, (await get(path)).status]).toEqual([path, 404]);
    }
    const { headers, body } = await get('/');
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self' 'sha256-[^']+';/);
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|https?:/);
    expect(body).not.toMatch(/\/\//);
  });
});

describe('off loopback', () => {
  /** The gate is told of a public address, while the server itself stays on loopback. */
  async function exposed() {
    const routes = new Map(await pageRoutes(() => ({ mode: 'live' })));
    const gate = new Gate({ address: '0.0.0.0', token: 'se"c<ret', names: ['ingest'] });
    const server = createServer(requestListener(routes, gate, 'se"c<ret')).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close());
    return { routes, origin: `http://127.0.0.1:${server.address().port}`, url: urlFor(server.address(), 'se"c<ret') };
  }

  it('needs the token for everything, and the page passes it on to all that it loads', async () => {
    const { routes, origin, url } = await exposed();
    for (const route of [...routes.keys(), 'GET /missing']) {
      expect([route, (await send(origin + route.slice(4))).status]).toEqual([route, 401]);
    }
    const { body } = await send(url);
    const imports = Object.values(JSON.parse(/"importmap">(.*?)</.exec(body)[1]).imports);
    const links = [...body.matchAll(/(?:href|src)="(.*?)"/g)].map(([, link]) => link);
    expect(imports.length).toBeGreaterThan(10);
    for (const link of new Set([...imports, ...links]))
      expect([link, (await send(new URL(link, url))).status]).toEqual([link, 200]);
  });

  it('goes by any address, but only by its own names', async () => {
    const { url } = await exposed();
    const statuses = await Promise.all(
      ['192.0.2.1:80', 'ingest:80', 'other.example'].map((host) => send(url, { headers: { host } })),
    );
    expect(statuses.map(({ status }) => status)).toEqual([200, 200, 403]);
  });

  it('takes no other address for loopback', () => {
    const addresses = [
      '127.0.0.1',
      '127.1.2.3',
      '::1',
      '::ffff:127.0.0.1',
      '0.0.0.0',
      '::',
      '::10',
      '192.0.2.127',
      '127.example',
    ];
    expect(addresses.filter(isLoopback)).toEqual(addresses.slice(0, 4));
  });
});

describe('actions', () => {
  it('takes a checkpoint', async () => {
    const { running, post } = await readingJob();
    expect(await post('/checkpoint')).toMatchObject({ status: 200, body: '{"id":1}' });
    expect(running.status().committed.read).toBe(10);
  });

  it('kills nothing unless faults are switched on', async () => {
    const { running, post } = await readingJob();
    for (const action of ACTIONS.slice(1))
      expect(await post(action)).toMatchObject({ status: 403, body: expect.stringContaining('--faults') });
    await running.checkpoint();
    expect(running.status().restarts).toBe(0);
  });

  it('kills the part that is named, and no other for a wrong name', async () => {
    const { running, post } = await readingJob({ faults: true });
    const restarts = [];
    running.on('restart', ({ scope, subtaskId }) => restarts.push([scope, subtaskId]));
    for (const query of ['source=orders', 'source=orders&subtask=', 'source=orders&subtask=2', 'source=x&subtask=0']) {
      expect([query, (await post(`/kill-reader?${query}`)).status]).toEqual([query, 409]);
    }
    await post('/kill-reader?source=orders&subtask=1');
    await until(() => restarts.length === 1);
    await post('/kill-enumerator?source=orders');
    await until(() => restarts.length === 2);
    expect(restarts).toEqual([
      ['reader', 1],
      ['enumerator', undefined],
    ]);
  });
});

describe('starting and closing', () => {
  it.each([
    [{ prot: 1 }, "no option 'prot'"],
    [{ port: 65536 }, 'port is 65536'],
    [{ port: '80' }, 'port is 80'],
    [{ host: '' }, 'host must be'],
    [{ host: 'http://localhost' }, 'host must be'],
    [{ token: '' }, 'token must be'],
    [{ allowedHosts: 'name' }, 'allowedHosts must be'],
    [{ faults: 'false' }, 'faults must be'],
  ])('refuses %j', async (options, words) => {
    const refused = serveInspector(halfwayJob([]).running, options);
    await expect(refused).rejects.toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining(words) });
  });

  it('refuses what is not a running job', async () => {
    await expect(serveInspector(Promise.resolve())).rejects.toThrow('what start(job) returns');
  });

  it('names a port that is in use, and frees its own when it is closed', async () => {
    const { running, origin, close } = await readingJob();
    const port = Number(new URL(origin).port);
    await expect(serveInspector(running, { port })).rejects.toMatchObject({
      code: 'CANNOT_LISTEN',
      message: expect.stringContaining(`port ${port}`),
    });
    await Promise.all([close(), close()]);
    expect((await inspected(running, { port })).origin).toBe(origin);
    expect(running.status().state).toBe('running');
  });

  it('sends an open page the end of the job, prints nothing, and lets the process end', async () => {
    const { stdout, stderr } = await runInNode(`
      import { from, sequence, start } from 'headwater';
      import { serveInspector } from 'headwater/inspector';
      let letGo;
      const held = new Promise((resolve) => (letGo = resolve));
      const running = start(from(sequence(1, 100)).forEachBatch(() => held));
      const inspector = await serveInspector(running);
      const stream = await fetch(new URL('/frames', inspector.url));
      letGo();
      await running.done;
      await inspector.close();
      const [last, closed] = (await stream.text()).trim().split('\\n\\n').slice(-2);
      const { state, committed } = JSON.parse(last.slice(6)).job;
      console.log(state, committed, closed.split('\\n')[0]);`);
    expect({ stdout, stderr }).toEqual({ stdout: 'finished 100 event: closed\n', stderr: '' });
  });

  it('leaves a failure that nobody awaits to be reported', async () => {
    const ended = runInNode(`
      import { FatalError, from, sequence, start } from 'headwater';
      import { serveInspector } from 'headwater/inspector';
      let served;
      served = serveInspector(start(from(sequence(1, 9)).forEachBatch(async () => { await served; throw new FatalError('beyond help'); })));`);
    await expect(ended).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining('beyond help') });
  });
});
