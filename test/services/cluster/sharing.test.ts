import { rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startNats } from '../../servers/nats.ts';
import { startPostgres } from '../../servers/postgres.ts';
import { byId, jsonLinesOf, numbered, project, workspace } from '../../src/cli/command.ts';
import { runInNode } from '../../support/node-process.ts';
import { clusterJob, eventually } from './members.ts';

const QUICK = ['--checkpoint-interval', '200ms'];

let nats;
beforeAll(async () => void (nats = await startNats()), 300_000);
afterAll(() => nats?.stop());

describe('a job that is shared', { timeout: 120_000 }, () => {
  it("spreads over members as they join, and over each member's threads, and status shows them", async () => {
    const transform = "(record) => ({ ...record, thread: process.getBuiltinModule('worker_threads').threadId })";
    const job = clusterJob(nats.url, { flags: QUICK, transform });
    const first = job.join();
    await job.spreadOver([first]);
    const members = [first, job.join({ more: ['--threads', '2'] })];
    await job.spreadOver(members, [1, 2]);
    await job.flows();
    const { stdout } = await job.run('status', nats.url);
    expect(stdout).toContain(`${job.name}: running`);
    expect(stdout).toContain(`process ${first.pid} on ${hostname()}, 1 thread: the coordinator and 1 reader`);
    expect(stdout).toContain(`process ${members[1].pid} on ${hostname()}, 2 threads: 2 readers`);
    await job.expectExactEnd(members);
    expect(new Set(job.records('out').map(({ pid, thread }) => `${pid}/${thread}`)).size).toBe(3);
    expect(JSON.parse((await first.ended).stdout)).toMatchObject({ written: job.records('out').length, restarts: 0 });
    expect(JSON.parse((await job.run('status', nats.url, '--name', job.name, '--json')).stdout)).toMatchObject({
      status: 'finished',
      members: [],
    });
  });

  it('keeps a parallelism that was given, and spreads that', async () => {
    const job = clusterJob(nats.url, { flags: [...QUICK, '--parallelism', '4'] });
    const first = job.join();
    await job.spreadOver([first], [4]);
    const members = [first, job.join()];
    await job.spreadOver(members, [2, 2]);
    await job.expectExactEnd(members);
  });

  it('fails on every member with the cause, and goes on once that is mended', async () => {
    const transform = "(record) => { if (existsSync('poison')) throw new FatalError('poisoned'); return record; }";
    const job = clusterJob(nats.url, { flags: QUICK, transform });
    const members = [job.join(), job.join()];
    await job.spreadOver(members);
    job.write('poison', '');
    for (const { ended } of members)
      expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining('poisoned') });
    rmSync(job.pathOf('poison'));
    await job.expectExactEnd([job.join()]);
  });

  it("carries splits and checkpoints of several MiB, and tells the enumerator each reader's host", async () => {
    const space = project({
      'job.mjs': `
        import { defineSource, from } from 'headwater';
        import { fileSink } from 'headwater/files';
        import { setTimeout as delay } from 'node:timers/promises';
        import { existsSync } from 'node:fs';
        const source = defineSource({
          assigner: 'locality-aware',
          discover: () => ['there', 'here', 'there', 'here'].map((host, i) => ({ id: host + i, hosts: [host], at: 0, ballast: 'é'.repeat(800_000) })),
          async *read(split, { signal }) {
            if (split.at === 0) yield { records: [{ id: split.id, host: process.env.HOST, size: split.ballast.length }], resume: { ...split, at: 1 } };
            while (!existsSync('go')) await delay(20, undefined, { signal });
          },
        });
        export default from(source).to(fileSink('out'));`,
      'host.cjs':
        "require('node:os').hostname = () => process.env.HOST; require('node:module').syncBuiltinESMExports();",
    });
    const flags = ['--name', 'large', '--cluster', nats.url, '--parallelism', '1', '--checkpoint-interval', '500ms'];
    const on = (HOST) => space.start(['run', 'job.mjs', ...flags], { nodeArgs: ['-r', './host.cjs'], env: { HOST } });
    const coordinator = on('there');
    await eventually(() => space.records('out').length === 1);
    const other = on('here');
    await eventually(async () => (await space.run('status', nats.url, '--name', 'large')).stdout.includes(' on here'));
    coordinator.child.kill('SIGTERM');
    expect((await coordinator.ended).status).toBe(0);
    space.write('go', '');
    expect((await other.ended).status).toBe(0);
    expect(space.records('out').map(({ id, host, size }) => `${id} ${host} ${size}`)).toEqual([
      'there0 there 800000',
      'here1 here 800000',
      'here3 here 800000',
      'there2 here 800000',
    ]);
  });

  it('shows, checkpoints and fails parts of the whole job from a member that is not its coordinator', async () => {
    const job = clusterJob(nats.url, { flags: ['--checkpoint-interval', '1h'] });
    const coordinator = job.join();
    await job.spreadOver([coordinator]);
    const other = job.join({ more: ['--ui', '0', '--faults'] });
    await job.spreadOver([coordinator, other]);
    const url = new URL(await eventually(() => /Inspector: (\S+)/.exec(other.printed.stderr)?.[1]));
    const token = /token=([\w-]+)/.exec(url.href)[1];
    const call = (path, method) => fetch(url.origin + path, { method, headers: { authorization: `Bearer ${token}` } });
    const committed = job.records('out').length;
    expect(await (await call('/checkpoint', 'POST')).json()).toEqual({ id: expect.any(Number) });
    expect(job.records('out').length).toBeGreaterThan(committed);
    await eventually(async () => (await call('/kill-reader?source=source&subtask=0', 'POST')).ok);
    await eventually(() => other.printed.stderr.includes('Restarting reader 0: The reader was killed on request'));
    const frames = (await call('/frames')).body.getReader();
    let seen = '';
    const ids = (await job.members()).map(({ id }) => id);
    expect(ids).toHaveLength(2);
    const wanted = [...ids, '"machine":"member"', '"following":"seeking"'];
    while (!wanted.every((text) => seen.includes(text))) seen += Buffer.from((await frames.read()).value);
    await frames.cancel();
    await job.expectExactEnd([coordinator, other]);
  });

  it('runs in an application, prints nothing, and leaves no handle open', async () => {
    const space = project({
      'job.mjs':
        "import { from, sequence } from 'headwater'; export default from(sequence(1, 1000)).forEachBatch(() => {});",
    });
    const { stdout, stderr } = await runInNode(`
      import { run } from 'headwater';
      import { natsCluster } from 'headwater/cluster';
      const cluster = natsCluster({ servers: ${JSON.stringify(nats.url)}, name: 'embedded' });
      const job = new URL(${JSON.stringify(pathToFileURL(space.pathOf('job.mjs')).href)});
      for (let i = 0; i < 2; i++) console.log((await run(job, { cluster })).read);
      console.log((await run(job, { cluster, signal: AbortSignal.abort() })).status);
    `);
    expect({ stdout, stderr }).toEqual({ stdout: '1000\n0\nstopped\n', stderr: '' });
  });
});

describe('headwater state move', { timeout: 120_000 }, () => {
  it('takes a copy from its directory to a cluster, to Postgres and back, and nothing is read again', async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.stop());
    const space = workspace();
    const copy = (...flags) => space.run('copy', 'in', 'out', '--name', 'moving', '--json', ...flags);
    const places = [['out'], [nats.url, '--cluster', nats.url], [postgres.url, '--state', postgres.url], ['out']];
    for (const [step, [place, ...flags]] of places.entries()) {
      space.write(`in/${step}.jsonl`, jsonLinesOf(numbered(10, 10 * step)));
      if (step > 0) {
        const [before, ...flagsBefore] = places[step - 1];
        expect(await space.run('state', 'move', before, place, '--name', 'moving')).toMatchObject({ status: 0 });
        expect(await copy(...flagsBefore)).toMatchObject({
          status: 1,
          stderr: expect.stringContaining('was moved to'),
        });
        expect((await space.run('status', before, '--name', 'moving')).stdout).toContain('moving: moved to');
      }
      const { stdout, stderr } = await copy(...flags);
      expect(stdout, stderr).toContain('"read":10,');
    }
    expect(byId(space.records('out'))).toEqual(numbered(40));
  });

  it('takes a copy that began on a cluster to where the copy looks for it, and not among its output', async () => {
    const space = workspace({ 'in/a.jsonl': jsonLinesOf(numbered(10)) });
    const copy = (...flags) => space.run('copy', 'in', 'out', '--name', 'born there', ...flags);
    await copy('--cluster', nats.url);
    const output = space.dataFiles('out');
    expect(await space.run('state', 'move', nats.url, 'out', '--name', 'born there')).toMatchObject({ status: 0 });
    expect(space.dataFiles('out')).toEqual(output);
    expect((await copy()).stderr).toContain('nothing new to read');
  });

  it('is refused, like --fresh, while a member runs', async () => {
    const job = clusterJob(nats.url, { flags: QUICK });
    const member = job.join();
    await job.flows();
    const refusal = { status: 1, stderr: expect.stringContaining(`is in use by process ${member.pid}`) };
    expect(await job.run('state', 'move', nats.url, 'state', '--name', job.name)).toMatchObject(refusal);
    expect(await job.join({ more: ['--fresh'] }).ended).toMatchObject(refusal);
    await job.expectExactEnd([member]);
  });
});
