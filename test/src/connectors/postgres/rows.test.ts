import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { defineSource, from, memoryStore, run, start } from '../../../../src/index.ts';
import { postgresSink } from '../../../../src/connectors/postgres/index.ts';
import { sureValuesOf } from '../../../../src/connectors/postgres/sink/sure-values.ts';
import { fatal, sourceOf, usePostgres } from './database.ts';

const db = usePostgres();
const rejectsOf = ({ schema }) => db.query(`SELECT record, reason, sqlstate FROM ${schema}.rejects ORDER BY id`);
const checksTypesEarly = async () => (await db.value('SHOW server_version_num')) >= 160_000;

describe('values', () => {
  it('reach each type as the text that Postgres then shows', async () => {
    const cases = [
      ['int8', 2n ** 63n - 1n, '9223372036854775807'],
      ['int4', '42', '42'],
      ['int4', '', null],
      ['text', '', ''],
      ['text', '\\N', '\\N'],
      ['text', '\\D', '\\D'],
      ['text', '\\.', '\\.'],
      ['text', Buffer.from('é'), 'é'],
      ['text', { a: [1n] }, '{"a":[1]}'],
      ['numeric', 1e21, '1000000000000000000000'],
      ['numeric', { toJSON: () => '0.10' }, '0.10'],
      ['float8', 0.1 + 0.2, '0.30000000000000004'],
      ['float8', NaN, 'NaN'],
      ['float8', -Infinity, '-Infinity'],
      ['bool', false, 'false'],
      ['timestamptz', new Date('2024-02-29T23:59:59.123+02:00'), '2024-02-29 21:59:59.123+00'],
      ['timestamp', new Date('+012000-01-01T00:00:00Z'), '12000-01-01 00:00:00'],
      ['date', new Date('-000043-03-15T12:00:00Z'), '0044-03-15 BC'],
      ['time', new Date('2024-01-01T10:20:30Z'), '10:20:30'],
      ['bytea', new Uint8Array([9, 0, 255, 92]).subarray(1), '\\x00ff5c'],
      ['bytea', 'a\0\\', '\\x61005c'],
      ['bytea', '\\x00ff', '\\x00ff'],
      ['jsonb', { big: 2n ** 70n, s: 'a\t"\\' }, '{"s": "a\\t\\"\\\\", "big": 1180591620717411303424}'],
      ['jsonb', [1, [2]], '[1, [2]]'],
      ['jsonb', '{"a":1}', '{"a": 1}'],
      ['jsonb', '123', '"123"'],
      ['jsonb', '[not json', '"[not json"'],
      ['jsonb', null, null],
      ['json', { nul: '\0' }, '{"nul":"\\u0000"}'],
      ['text[]', ['a,b', 'NULL', null, '"\\\n', ''], '{"a,b","NULL",NULL,"\\"\\\\\n",""}'],
      ['int4[]', [[1], [2]], '{{1},{2}}'],
      ['int4[]', [], '{}'],
      ['int4[]', '{1,2}', '{1,2}'],
      ['float4[]', new Float32Array([0.5]), '{0.5}'],
      ['bytea[]', [Buffer.from([1])], '{"\\\\x01"}'],
      ['jsonb[]', [[1], 'a'], '{[1],"\\"a\\""}'],
      ['box[]', ['(1,1),(0,0)', '(2,2),(0,0)'], '{(1,1),(0,0);(2,2),(0,0)}'],
      ['document', [1], '[1]'],
      ['documents', [{}], '{"{}"}'],
      ['mood', 'glad', 'glad'],
    ];
    await db.query(`CREATE DOMAIN document AS jsonb; CREATE DOMAIN documents AS document[];
      CREATE TYPE mood AS ENUM ('glad')`);
    for (const key of [undefined, 'id']) {
      const table = await db.table(`id int PRIMARY KEY, ${cases.map(([type], i) => `c${i} ${type}`)}`);
      await table.load([{ id: 1, ...Object.fromEntries(cases.map(([, value], i) => [`c${i}`, value])) }], { key });
      const [row] = await table.rows(cases.map((_, i) => `c${i}::text`).join());
      expect(Object.values(row)).toEqual(cases.map(([, , text]) => text));
    }
  });

  it('come back as they were written, over several chunks', async () => {
    const unit = fc.oneof(fc.constantFrom(...'\\\t\n\r"{},.ND'), fc.string({ unit: 'grapheme', maxLength: 40 }));
    const text = fc.string({ unit });
    const record = fc.record({
      text,
      list: fc.array(text),
      real: fc.double().map((x) => x + 0),
      json: fc.record({ text }),
    });
    const records = JSON.parse(JSON.stringify(fc.sample(record, { seed: 1, numRuns: 200 })));
    const all = Array.from({ length: 24_000 }, (_, id) => ({ id, ...records[id % 200] }));
    const table = await db.table('id int, text text, list text[], real float8, json jsonb');
    await table.load(all);
    expect(JSON.stringify(all).length).toBeGreaterThan(4 << 20);
    expect(await table.rows()).toEqual(all);
  });

  it('that the writer is sure of are all taken by the server', async () => {
    const texts = ['32767', '32768', '-32769', '2147483648', '99.99', '99.995', '100', '1.5', '1e400', 'true', '0x1'];
    texts.push('2023-02-28', '2023-02-29', '2023-01-01T23:59:59.999999999Z', '2023-13-01', '2023-01-01 25:00:00');
    const types = { int2: 'smallint', int4: 'integer', float4: 'real', bool: 'boolean', timestamp: 'timestamp' };
    for (const [baseType, type] of [...Object.entries(types), ['numeric', 'numeric(4,2)'], ['date', 'date']]) {
      const sure = texts.filter(sureValuesOf({ baseType, type }).hasText);
      expect(await db.query(`SELECT unnest($1::text[])::${type}`, [sure])).not.toEqual([]);
    }
  });
});

describe('columns', () => {
  it('take their defaults for absent fields, but not for null, and rows keep their order', async () => {
    const table = await db.table(`id int GENERATED ALWAYS AS IDENTITY, a text DEFAULT 'none', b text,
      size int GENERATED ALWAYS AS (length(a)) STORED`);
    await table.load([{}, { a: 'x', b: 'y' }, { b: '\\D' }, { b: undefined, a: null, c: undefined }, {}, { id: 9 }]);
    expect((await table.rows()).map(Object.values)).toEqual([
      [1, 'none', null, 4],
      [2, 'x', 'y', 1],
      [3, 'none', '\\D', 4],
      [4, null, null, null],
      [5, 'none', null, 4],
      [9, 'none', null, 4],
    ]);
  });

  it('and tables may have any name', async () => {
    await db.query(`CREATE SCHEMA "My.Schema";
      CREATE TABLE "My.Schema"."a ""b""; DROP" ("select" int PRIMARY KEY, "x"", y" text, "__proto__" text, "constructor" text)`);
    const records = JSON.parse(
      '[{ "select": 1, "x\\", y": "\'; --", "__proto__": "p" }, { "select": 2, "constructor": "c" }]',
    );
    const options = { connection: db.url, table: '"My.Schema".a "b"; DROP', rejects: "it's" };
    for (const key of [undefined, 'select']) await run(from(sourceOf(records)).to(postgresSink({ ...options, key })));
    const rows = await db.query('SELECT t::text FROM "My.Schema"."a ""b""; DROP" t ORDER BY 1');
    expect(rows).toEqual([{ t: `(1,"'; --",p,)` }, { t: '(2,,,c)' }]);
  });

  it('of a partitioned table are written and upserted', async () => {
    const table = await db.table('id int PRIMARY KEY, n int', 'PARTITION BY RANGE (id)');
    await db.query(`CREATE TABLE ${table.schema}.low PARTITION OF ${table.name} FOR VALUES FROM (0) TO (9)`);
    await table.load([{ id: 1, n: 1 }]);
    await table.load([{ id: 1, n: 2 }, { id: 10 }], { key: 'id', rejects: 'rejects' });
    expect([await table.rows(), await table.count('rejects')]).toEqual([[{ id: 1, n: 2 }], 1]);
  });
});

describe('before anything is written', () => {
  it('a field with no column, or a generated one, is named', async () => {
    const table = await db.table('id int, twice int GENERATED ALWAYS AS (id * 2) STORED');
    await expect(table.load([{ id: 1 }, { id: 2, Id: 3 }], { rejects: 'rejects' })).rejects.toMatchObject(
      fatal('COLUMN_MISSING', "'Id'", "split 'all'", 'Its columns are id.'),
    );
    await expect(table.load([{ twice: 2 }])).rejects.toMatchObject(fatal('COLUMN_MISSING', 'computes that column'));
    expect(await table.count()).toBe(0);
  });

  it('a table that is missing or unfit is named', async () => {
    const table = await db.table('id int PRIMARY KEY, n int UNIQUE DEFERRABLE');
    await db.query(`CREATE VIEW ${table.schema}.v AS TABLE ${table.name}`);
    for (const [options, error] of [
      [{ table: 'nowhere.orders' }, fatal('TABLE_MISSING', '"nowhere"."orders"', 'Create it first')],
      [{ table: `${table.schema}.V` }, fatal('TABLE_MISSING')],
      [{ table: `${table.schema}.T` }, fatal('TABLE_MISSING', 'Did you mean')],
      [{ table: `${table.schema}.v` }, fatal('TABLE_UNFIT', 'not a table')],
      [{ key: 'm' }, fatal('TABLE_UNFIT', "'m'")],
      [{ key: 'n' }, fatal('TABLE_UNFIT', 'use the key (id)')],
      [{ rejects: 't' }, fatal('INVALID_OPTION')],
      [{ rejects: 'v' }, fatal('POSTGRES_REFUSED', 'job_id')],
    ]) {
      await expect(table.load([{ id: 1 }], options)).rejects.toMatchObject(error);
    }
  });

  it('a missing right is named, and the advice is enough', async () => {
    const table = await db.table('id int PRIMARY KEY, n int');
    await db.query(`CREATE ROLE loader LOGIN PASSWORD 'pw'; GRANT USAGE ON SCHEMA ${table.schema} TO loader;
      ALTER ROLE loader SET default_transaction_isolation = 'serializable'`);
    const connection = {
      host: '127.0.0.1',
      port: db.server.port,
      database: 'postgres',
      user: 'loader',
      password: 'pw',
    };
    const load = (options) => table.load([{ id: 1 }], { connection, ...options });
    await expect(load()).rejects.toMatchObject(fatal('POSTGRES_REFUSED', 'Grant it INSERT'));
    await db.query(`GRANT INSERT ON ${table.name} TO loader`);
    await expect(load({ key: 'id' })).rejects.toMatchObject(fatal('POSTGRES_REFUSED', 'UPDATE'));
    for (const name of ['headwater_staged', 'headwater_commits']) {
      const { message } = await load().catch((error) => error);
      await db.query(`${/CREATE TABLE.*/.exec(message)[0]}; GRANT ALL ON ${table.schema}.${name} TO loader`);
    }
    await load();
    expect(await table.count()).toBe(1);
    await db.query(`ALTER TABLE ${table.name} ENABLE ROW LEVEL SECURITY`);
    await expect(load()).rejects.toMatchObject(fatal('TABLE_UNFIT', 'row-level security'));
  });

  it.each([
    [{ table: 'a.b.c' }],
    [{ table: undefined }],
    [{ key: [] }],
    [{ key: ['a', 'a'] }],
    [{ keys: 'a' }],
    [{ connection: undefined }],
    [{ connection: 'localhost/db' }],
    [{ connection: { hostname: 'localhost' } }],
    [{ connection: new (class Pool {})() }],
  ])('the option %j is refused', (options) => {
    expect(() => postgresSink({ connection: 'postgres://localhost/db', table: 't', ...options })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION' }),
    );
  });
});

describe('an upsert', () => {
  it('gives what applying each record in turn would, whichever fields they have', async () => {
    const value = fc.option(fc.nat(99));
    const fields = { b: value, k: fc.constantFrom('x', 'y\t'), id: fc.nat(40), a: value };
    const records = fc.sample(fc.record(fields, { requiredKeys: ['id', 'k'] }), { seed: 2, numRuns: 400 });
    const table = await db.table('id int, k text, a int DEFAULT -1, b int, PRIMARY KEY (k, id)');
    const model = new Map();
    for (const some of [records.slice(0, 300), records.slice(300)]) {
      await table.load(some, { key: ['id', 'k'] });
      for (const row of some) model.set(row.id + row.k, { a: -1, b: null, ...model.get(row.id + row.k), ...row });
      expect(new Map((await table.rows()).map((row) => [row.id + row.k, row]))).toEqual(model);
    }
  });

  it('compares keys as the server does', async () => {
    const table = await db.table('id int PRIMARY KEY, a int, b int');
    await table.load(
      [
        { id: '1', a: 1, b: 1 },
        { id: '01', a: 2 },
        { id: '1', b: 3 },
      ],
      { key: 'id' },
    );
    expect(await table.rows()).toEqual([{ id: 1, a: 2, b: 3 }]);
  });

  it('updates from a record that could not be inserted, and leaves identities alone', async () => {
    const table = await db.table('n int GENERATED ALWAYS AS IDENTITY, id text UNIQUE, name text NOT NULL, visits int');
    await table.load([{ n: 7, id: 'a', name: 'A' }], { key: 'id' });
    const records = [{ n: 8, id: 'a', visits: 2 }, { id: 'b', visits: 1 }, { name: 'no key' }];
    await table.load(records, { key: 'id', rejects: 'rejects' });
    await table.load([{ id: 'a' }], { key: 'id' });
    expect(await table.rows()).toEqual([{ n: 7, id: 'a', name: 'A', visits: 2 }]);
    expect((await rejectsOf(table)).map(({ sqlstate }) => sqlstate)).toEqual(['23502', null]);
  });

  it('updates from a record that a check would refuse as a new row', async () => {
    const table = await db.table('id int PRIMARY KEY, email text CHECK (email IS NOT NULL), visits int');
    await table.load([{ id: 1, email: 'a' }], { key: 'id' });
    await table.load([{ id: 1, visits: 2 }], { key: 'id' });
    expect(await table.rows()).toEqual([{ id: 1, email: 'a', visits: 2 }]);
  });

  it('applies in turn the records to which a trigger gives one key', async () => {
    const table = await db.table('id text PRIMARY KEY, n int');
    await db.query(`CREATE FUNCTION lowers() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN NEW.id = lower(NEW.id); RETURN NEW; END $$;
      CREATE TRIGGER lowers BEFORE INSERT ON ${table.name} FOR EACH ROW EXECUTE FUNCTION lowers()`);
    await table.load(
      ['a', 'A'].map((id, n) => ({ id, n })),
      { key: 'id' },
      { restart: { attempts: 0 } },
    );
    expect(await table.rows()).toEqual([{ id: 'a', n: 1 }]);
  });

  it("follows each split's order across checkpoints and restarts of its reader", async () => {
    const table = await db.table('id text PRIMARY KEY, version int');
    await db.query(`CREATE FUNCTION rises() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN IF NEW.version <= OLD.version THEN RAISE 'went back'; END IF; RETURN NEW; END $$;
      CREATE TRIGGER rises BEFORE UPDATE ON ${table.name} FOR EACH ROW EXECUTE FUNCTION rises()`);
    const source = defineSource({
      discover: () => ['a', 'b'].map((id) => ({ id, next: 0 })),
      async *read({ id, next }) {
        for (let version = next; version < 12; version++) {
          if (version % 4 === 0) await running.checkpoint();
          yield { records: [{ id, version }], resume: { id, next: version + 1 } };
        }
      },
    });
    const failures = new Set(['a6', 'b10']);
    const failOnce = (record) => {
      if (failures.delete(record.id + record.version)) throw new Error('once');
      return record;
    };
    const job = from(source)
      .map(failOnce)
      .to(table.sink({ key: 'id' }));
    const running = start(job, { parallelism: 2, restart: { delay: 1 } });
    expect((await running.done).restarts).toBe(2);
    expect(await table.rows('version')).toEqual([{ version: 11 }, { version: 11 }]);
  });
});

describe('a row that the table does not take', () => {
  const cyclic = {};
  cyclic.text = cyclic;
  const UNWRITABLE = [
    [{ text: 'a\0b' }, 'NUL'],
    [{ text: '\ud800' }, 'surrogate'],
    [{ text: new Date(NaN) }, 'invalid Date'],
    [{ text: Buffer.from([255]) }, 'not UTF-8'],
    [cyclic, 'contains itself'],
    [new Map([['text', 'a']]), 'not an object'],
    ['text', 'not an object'],
    [new (class Opaque {})(), 'not an object'],
  ];

  it('is named at once if it has no form in Postgres', async () => {
    const table = await db.table('text text');
    for (const [record, reason] of UNWRITABLE) {
      await expect(table.load([{ text: 'good' }, record])).rejects.toMatchObject(fatal('ROW_REJECTED', reason));
    }
    expect(await table.count()).toBe(0);
  });

  it('is named before a checkpoint holds it if its type refuses it, so that mending the input helps', async () => {
    const table = await db.table('id int, code varchar(2), json jsonb');
    const state = memoryStore();
    const isEarly = await checksTypesEarly();
    for (const bad of [{ id: 'x' }, { id: 2 ** 31 }, { id: 1.5 }, { code: 'abc' }, { json: ['\0'] }]) {
      await expect(table.load([{ id: ' 1' }, { id: 77, ...bad }], {}, isEarly ? { state } : {})).rejects.toMatchObject(
        fatal('ROW_REJECTED', `id: '${bad.id ?? 77}'`, isEarly ? 'Mend the record' : 'already in a checkpoint'),
      );
    }
    await table.load([{ id: 1 }], {}, { state });
    expect(await table.rows('id')).toEqual([{ id: 1 }]);
  });

  it('is named, without retries, when a constraint rejects it at the commit; then rejects lets the job go on', async () => {
    const table = await db.table('id int PRIMARY KEY, note text');
    const records = Array.from({ length: 500 }, (_, id) => ({ id, note: 'first' }));
    records.splice(321, 0, { id: 7, note: 'second\tone' });
    const state = memoryStore();
    await expect(table.load(records, {}, { state })).rejects.toMatchObject(
      fatal('ROW_REJECTED', "{ id: '7', note: 'second\\tone' }", 't_pkey', 'Key (id)=(7) already exists', 'rejects'),
    );
    expect(await table.count()).toBe(0);
    const running = start(from(sourceOf(records)).to(table.sink({ rejects: 'rejects' })), { state });
    const warnings = [];
    running.on('warning', ({ message }) => warnings.push(message));
    await running.done;
    expect(await table.count()).toBe(500);
    expect(await rejectsOf(table)).toEqual([
      { record: { id: '7', note: 'second\tone' }, reason: expect.stringContaining('t_pkey'), sqlstate: '23505' },
    ]);
    expect(warnings).toEqual([expect.stringContaining('1 row of checkpoint')]);
  });

  it.each([undefined, 'id'])('goes to the rejects table whatever its fault (key: %s)', async (key) => {
    const table = await db.table('id int PRIMARY KEY, text text CHECK (text <> $$no$$), words tsvector, json jsonb');
    await db.query(`ALTER TABLE ${table.name} ADD parent int REFERENCES ${table.name} INITIALLY DEFERRED`);
    const refused = [{ text: 'no' }, { id: 'x' }, { words: "'" }, { json: ['\0'] }, { parent: 99 }];
    const unwritable = UNWRITABLE.map(([record]) => record);
    const records = refused.flatMap((bad, id) => [{ id: id + 10, ...bad }, { id }]);
    await table.load([...unwritable, ...records], { key, rejects: 'rejects' });
    expect(await table.rows('id')).toEqual(refused.map((_, id) => ({ id })));
    const rejects = await rejectsOf(table);
    expect(rejects.flatMap(({ sqlstate }) => sqlstate ?? [])).toEqual(['23514', '22P02', '42601', '22P05', '23503']);
    expect(rejects).toHaveLength(refused.length + unwritable.length);
    expect(rejects.map(({ record }) => record)).toContainEqual({ text: 'a\\u0000b' });
  });

  it('goes to the rejects table when a policy refuses it, or a trigger with a code of its own', async () => {
    const table = await db.table('id int PRIMARY KEY');
    await db.query(`CREATE FUNCTION refuses() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN IF NEW.id = 2 THEN RAISE 'no' USING ERRCODE = '45000'; END IF; RETURN NEW; END $$;
      CREATE TRIGGER refuses BEFORE INSERT ON ${table.name} FOR EACH ROW EXECUTE FUNCTION refuses();
      CREATE ROLE policed LOGIN PASSWORD 'policed';
      GRANT ALL ON SCHEMA ${table.schema} TO policed;
      GRANT ALL ON ${table.name} TO policed;
      ALTER TABLE ${table.name} ENABLE ROW LEVEL SECURITY;
      CREATE POLICY small ON ${table.name} USING (id < 3)`);
    const connection = db.url.replace(/\/\/.*@/, '//policed:policed@');
    const records = [1, 2, 3].map((id) => ({ id }));
    await table.load(records, { connection, key: 'id', rejects: 'rejects' }, { restart: { attempts: 0 } });
    expect(await table.rows()).toEqual([{ id: 1 }]);
    expect((await rejectsOf(table)).map(({ sqlstate }) => sqlstate)).toEqual(['45000', '42501']);
  });

  it('is not one whose deferred constraint a later row satisfies', async () => {
    const table = await db.table('id int PRIMARY KEY CHECK (id > 0)');
    await db.query(`ALTER TABLE ${table.name} ADD parent int REFERENCES ${table.name} INITIALLY DEFERRED`);
    await table.load([{ id: 1, parent: 2 }, { id: -1 }, { id: 2 }], { rejects: 'rejects' });
    expect(await table.rows('id')).toEqual([{ id: 1 }, { id: 2 }]);
  });

  it('goes to the rejects table when the encoding of the database lacks one of its characters', async () => {
    await db.query("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
    const connection = db.url.replace(/postgres$/, 'latin');
    const client = await db.connect(connection);
    await client.query('CREATE TABLE t (text text)');
    await run(
      from(sourceOf([{ text: 'é' }, { text: '日' }])).to(postgresSink({ connection, table: 't', rejects: 'r' })),
    );
    const { rows } = await client.query('SELECT text, record FROM t, r').finally(() => client.end());
    expect(rows).toEqual([{ text: 'é', record: { text: '\\u65e5' } }]);
  });
});
