import { execFile } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { type Finding, inTurn, type PartSettings, timeRatio } from '../findings.ts';
import { COLUMNS } from '../programs/postgres-rows.ts';
import { launcherOf } from '../servers.ts';
import { program } from '../trial.ts';

interface Launcher {
  startPostgres(): Promise<{ readonly url: string; stop(): Promise<void> }>;
}

const TABLES = { 'no index': COLUMNS, 'a primary key': `${COLUMNS}, PRIMARY KEY (id)` };
const DIGEST = "SELECT count(*) || ' rows, ' || sum(hashtext(events::text)) AS digest FROM events";

export async function postgresSpeed({ directory, rows, rounds }: PartSettings): Promise<Finding[]> {
  const server = await (await launcherOf<Launcher>('postgres')).startPostgres();
  const client = new pg.Client(server.url);
  const env = { ...process.env, BENCH_POSTGRES: server.url, BENCH_ROWS: String(rows) };
  let expected: string | undefined;

  /** The time counts only if the table then holds what the first run, a bare COPY, put there. */
  async function secondsOf(name: string, columns: string): Promise<number> {
    await client.query(`DROP TABLE IF EXISTS events, headwater_staged; CREATE TABLE events (${columns})`);
    await client.query('CHECKPOINT');
    const startMs = performance.now();
    await promisify(execFile)(process.execPath, program(name), { cwd: mkdtempSync(join(directory, 'trial-')), env });
    const seconds = (performance.now() - startMs) / 1000;
    const { digest } = (await client.query<{ digest: string }>(DIGEST)).rows[0]!;
    expected ??= digest;
    if (digest === expected && digest.startsWith(`${rows} rows`)) return seconds;
    throw new Error(`${name} wrote ${digest}, not ${rows} rows like ${expected}.`);
  }

  try {
    await client.connect();
    const findings: Finding[] = [];
    for (const [kind, columns] of Object.entries(TABLES)) {
      const measures = ['bare-copy', 'postgres-sink'].map((name) => () => secondsOf(name, columns));
      const [bare, sink] = await inTurn(rounds, measures);
      findings.push(timeRatio(`Postgres, ${kind}, against a bare COPY`, bare!, sink!, ['at least', 0.5]));
    }
    return findings;
  } finally {
    await client.end();
    await server.stop();
  }
}
