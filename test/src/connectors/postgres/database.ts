import pg from 'pg';
import { afterAll, beforeAll, vi } from 'vitest';
import { defineSource, from, run } from '../../../../src/index.ts';
import { postgresSink } from '../../../../src/connectors/postgres/index.ts';
import { startPostgres } from '../../../servers/postgres.ts';

export const fatal = (code, ...phrases) => ({
  name: 'FatalError',
  code,
  message: { asymmetricMatch: (text) => phrases.every((phrase) => text.includes(phrase)), phrases },
});

export function sourceOf(records) {
  return defineSource({
    discover: () => [{ id: 'all', done: false }],
    async *read(split) {
      if (!split.done) yield { records, resume: { ...split, done: true } };
    },
  });
}

/** One server for the test file. */
export function usePostgres() {
  let client;
  let schemas = 0;
  const db = {
    server: undefined,
    url: undefined,
    async connect(url = db.url) {
      const made = new pg.Client(url).on('error', () => made === client && (client = undefined));
      await made.connect();
      return made;
    },
    async query(sql, values) {
      client ??= await db.connect();
      return (await client.query(sql, values)).rows;
    },
    value: async (sql, values) => Object.values((await db.query(sql, values))[0])[0],
    until: (sql, values) =>
      vi.waitFor(
        async () => {
          if (!(await db.value(sql, values))) throw new Error(`Never came true: ${sql}`);
        },
        { interval: 10, timeout: 30_000 },
      ),
    /** A table in a schema of its own, so that the sink's tables beside it are new too. */
    async table(columns, suffix = '') {
      const schema = `s${++schemas}`;
      const name = `${schema}.t`;
      await db.query(`CREATE SCHEMA ${schema}; CREATE TABLE ${name} (${columns}) ${suffix}`);
      const sink = (options) => postgresSink({ connection: db.url, table: name, ...options });
      return {
        schema,
        name,
        sink,
        load: (records, options, runOptions) => run(from(sourceOf(records)).to(sink(options)), runOptions),
        rows: (list = '*') => db.query(`SELECT ${list} FROM ${name} ORDER BY 1`),
        count: async (table = 't') => Number(await db.value(`SELECT count(*) FROM ${schema}.${table}`)),
      };
    },
  };
  beforeAll(async () => {
    db.server = await startPostgres();
    db.url = db.server.url;
  }, 180_000);
  afterAll(async () => {
    await client?.end();
    await db.server?.stop();
  });
  return db;
}
