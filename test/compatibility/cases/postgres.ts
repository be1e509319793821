import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { postgresSink, postgresStore } from '../../../src/connectors/postgres/index.ts';
import { numbers } from './directory-store.ts';

async function query(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

/** The statements that make the tables again as they are, so that today's code does not make them for a fixture. */
async function dump(url) {
  const tables = await query(
    url,
    `SELECT relname AS name, obj_description(c.oid, 'pg_class') AS comment,
       (SELECT string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod), CASE WHEN attnotnull THEN 'NOT NULL' END,
          'DEFAULT ' || pg_get_expr(adbin, adrelid)), ', ' ORDER BY attnum)
        FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
        WHERE attrelid = c.oid AND attnum > 0) AS columns,
       (SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p') AS key
     FROM pg_class c WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace ORDER BY 1`,
  );
  const statements = [];
  for (const { name, comment, columns, key } of tables) {
    statements.push(`CREATE TABLE ${name} (${columns}${key ? `, ${key}` : ''})`);
    if (comment) statements.push(`COMMENT ON TABLE ${name} IS '${comment}'`);
    for (const { row } of await query(url, `SELECT quote_literal(t) AS row FROM ${name} t`)) {
      statements.push(`INSERT INTO ${name} SELECT (${row}::${name}).*`);
    }
  }
  return statements;
}

async function inNewSchema(server) {
  const schema = `s${randomBytes(6).toString('hex')}`;
  await query(server.url, `CREATE SCHEMA ${schema}`);
  const address = new URL(server.url);
  address.searchParams.set('options', `-csearch_path=${schema},pg_catalog`);
  const url = address.href;
  return { url, save: () => dump(url), restore: async (statements) => void (await query(url, statements.join(';'))) };
}

export const POSTGRES_CASES = {
  async 'postgres-store'({ server }) {
    const { url, ...kept } = await inNewSchema(server);
    return { stream: numbers, options: { state: postgresStore({ connection: url, name: 'numbers' }) }, ...kept };
  },
  async 'postgres-sink'({ server }) {
    const { url, ...kept } = await inNewSchema(server);
    return {
      prepare: () => query(url, "CREATE TABLE numbers (id integer, note text NOT NULL DEFAULT 'even')"),
      stream: (options) => numbers(options).map((id) => (id % 2 === 0 ? { id } : { id, note: 'odd\t' })),
      sink: postgresSink({ connection: url, table: 'numbers' }),
      async output() {
        const rows = await query(url, "SELECT id FROM numbers WHERE note = (ARRAY['even', E'odd\\t'])[id % 2 + 1]");
        return rows.map(({ id }) => id);
      },
      ...kept,
    };
  },
};
