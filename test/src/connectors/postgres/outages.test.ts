import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { from, run, sequence, start } from '../../../../src/index.ts';
import { postgresSink, postgresStore } from '../../../../src/connectors/postgres/index.ts';
import { freePort } from '../../../servers/launching.ts';
import { until } from '../../../support/until.ts';
import { fatal, sourceOf, usePostgres } from './database.ts';
import { startRelay } from './relay.ts';

const db = usePostgres();
const SECRET = 'hunter2';
const tallyOf = (table) =>
  db.query(`SELECT count(*)::int AS rows, count(DISTINCT id)::int AS ids FROM ${table.name}`).then(([tally]) => tally);
const everythingIn = (error) => inspect(error, { depth: null, showHidden: true });

function startsOn(connection) {
  const job = from(sourceOf([{ id: 1 }])).to(postgresSink({ connection, table: 't' }));
  const starts = [run(job), postgresStore({ connection, name: 'job' }).open()];
  return Promise.all(starts.map((started) => started.catch((error) => error)));
}

describe.concurrent('a server that is down', () => {
  it('from the start is named in bounded time, without the password', async ({ expect }) => {
    const address = `127.0.0.1:${await freePort()}/db`;
    for (const error of await startsOn(`postgres://user:${SECRET}@${address}`)) {
      expect(error).toMatchObject(fatal('POSTGRES_UNREACHABLE', address, 'ECONNREFUSED'));
      expect(everythingIn(error)).not.toContain(SECRET);
    }
  });

  it('for seconds, or crashes, costs a job neither a row nor a restart', async ({ expect }) => {
    const table = await db.table('id int');
    const job = from(sequence(1, 1e9, { splits: 4 }), { rateLimit: { perSecond: 5000 } }).map((id) => ({ id }));
    const state = postgresStore({ connection: db.url, name: 'outages' });
    const running = start(job.to(table.sink()), { state, parallelism: 2, checkpointInterval: 10 });
    const progress = async () => {
      const before = running.status().committed.written;
      await Promise.race([running.done, until(() => running.status().committed.written > before)]);
    };
    // The default restart policy alone gives up after 3.1 s.
    for (const outage of [{ downMs: 4000 }, { crash: true }, { crash: true }]) {
      await progress();
      await db.server.restart(outage);
    }
    await progress();
    await running.stop();
    const { written, restarts } = await running.done;
    expect({ ...(await tallyOf(table)), restarts }).toEqual({ rows: written, ids: written, restarts: 0 });
  });
});

describe('a start', () => {
  it('is refused for a wrong password, no password or no such database', async () => {
    const wrong = db.url.replace(/:[^:]*@/, `:${SECRET}@`);
    for (const [connection, reason] of [
      [wrong, 'password authentication failed'],
      [{ connectionString: db.url.replace(/:[^:]*@/, '@') }, 'password'],
      [`${db.url}x`, '"postgresx" does not exist'],
    ]) {
      for (const error of await startsOn(connection)) {
        expect(error).toMatchObject(fatal('POSTGRES_LOGIN_FAILED', reason, `127.0.0.1:${db.server.port}`));
        expect(everythingIn(error)).not.toMatch(/hunter2|local-secret/);
      }
    }
  });

  it.each(['12/hunter2', 'a#hunter2', '?hunter2'])('does not show the unescaped password %s', (password) => {
    expect(() => postgresStore({ connection: `postgres://user:${password}@127.0.0.1/db`, name: 'job' })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION', message: expect.not.stringContaining(SECRET) }),
    );
  });

  it('says that it waits for the server, and can be stopped meanwhile', async () => {
    const relay = await startRelay(db.url);
    relay.isDown = true;
    const running = start(from(sourceOf([])).to(postgresSink({ connection: relay.url, table: 't' })));
    const { message } = await new Promise((resolve) => running.on('warning', resolve));
    expect(message).toContain('Waiting for Postgres at 127.0.0.1');
    await running.stop();
    expect((await running.done).status).toBe('stopped');
  });
});

describe('a process with its state in Postgres', () => {
  function launch(params, threads = 1) {
    const code = `import { run } from 'headwater';
      import { postgresStore } from 'headwater/postgres';
      const params = ${JSON.stringify(params)};
      const state = postgresStore({ connection: params.connection, name: 'killed' });
      await run(new URL('${new URL('jobs/numbers.js', import.meta.url)}'),
        { params, state, threads: ${threads}, parallelism: 2, checkpointInterval: 10 });`;
    const options = { cwd: import.meta.dirname, stdio: ['ignore', 'inherit', 'inherit'] };
    const child = spawn(process.execPath, ['--input-type=module', '--eval', code], options);
    onTestFinished(() => void child.kill('SIGKILL'));
    return { child, exited: once(child, 'exit') };
  }

  it('keeps a second one out, resumes after each kill -9, writes each row once from threads, and exits', async () => {
    const table = await db.table('id int');
    const params = { connection: db.url, table: table.name, count: 200_000 };
    for (let kill = 0; kill < 2; kill++) {
      const before = await table.count();
      const { child, exited } = launch({ ...params, perSecond: 2000 });
      await db.until(`SELECT count(*) > ${before} FROM ${table.name}`);
      if (kill === 0) {
        await expect(postgresStore({ connection: db.url, name: 'killed' }).open()).rejects.toMatchObject(
          fatal('STATE_IN_USE', `process ${child.pid} on`),
        );
      }
      child.kill('SIGKILL');
      await exited;
    }
    expect(await launch(params, 2).exited).toEqual([0, null]);
    expect(await tallyOf(table)).toEqual({ rows: 200_000, ids: 200_000 });
    expect(await table.count('headwater_staged')).toBe(0);
  });
});
