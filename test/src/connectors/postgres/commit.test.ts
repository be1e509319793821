import { randomUUID } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { from, run } from '../../../../src/index.ts';
import { checkSink } from '../../../../src/testing/index.ts';
import { until } from '../../../support/until.ts';
import { searchSize } from '../../../support/search-size.ts';
import { fatal, sourceOf, usePostgres } from './database.ts';
import { atFirst, startRelay } from './relay.ts';

const db = usePostgres();

/** Plays the runtime for one epoch of a job. */
async function openEpoch(sink, { jobId = randomUUID(), epoch = 1 } = {}) {
  const ending = new AbortController();
  const warnings = [];
  const context = { jobId, epoch, signal: ending.signal, warn: (message) => warnings.push(message) };
  onTestFinished(() => (ending.abort(), sink.close()));
  await sink.open(context);
  const writer = sink.createWriter({ ...context, sourceName: 'source', subtaskId: 0, attempt: 0 });
  onTestFinished(() => writer.close());
  const write = (records) => writer.write({ records, splitId: 'split' });
  return {
    jobId,
    warnings,
    writer,
    write,
    prepare: async (...records) => (await write(records), writer.prepare()),
    commit: (checkpointId, ...parts) => sink.commit(parts, { ...context, checkpointId }),
    cleanUp: (isDead) => sink.cleanUp({ ...context, isDead }),
  };
}

const WHOLE_CHUNK = 'x'.repeat(4 * 1024 * 1024);

describe('checkSink', () => {
  const appending = ['appending', {}];
  const upserting = ['upserting', { key: 'id', rejects: 'rejects' }];

  // An upsert hides a doubled row, so appending is the sharper check.
  it.each(searchSize([appending], [appending, upserting]))('passes when %s', async (_, options) => {
    const table = await db.table(`id text ${options.key ? 'PRIMARY KEY' : ''}, text text`);
    await checkSink(async () => {
      await db.query(`DELETE FROM ${table.name}`);
      return { createSink: () => table.sink(options), readCommitted: () => table.rows() };
    });
  });
});

describe('a commit', () => {
  it('lands once, with its rejects, wherever the connection breaks in staging or committing', async () => {
    const table = await db.table('id int CHECK (id > 0)');
    const relay = await startRelay(db.url);
    const job = await openEpoch(table.sink({ connection: relay.url, rejects: 'rejects' }));
    await job.commit(1, await job.prepare({ id: 1 }));
    let step = 0;
    for (let isCut = true; isCut;) {
      let sent = 0;
      step++;
      relay.onSend = () => (++sent === step ? 'cut' : undefined);
      await job.commit(step + 1, await job.prepare({ id: step + 1 }, { id: -step }));
      isCut = sent >= step;
    }
    expect(step).toBeGreaterThan(20);
    expect(await table.rows()).toEqual(Array.from({ length: step + 1 }, (_, i) => ({ id: i + 1 })));
    expect([await table.count('rejects'), await table.count('headwater_staged')]).toEqual([step, 0]);
  });

  it('ends its own earlier session, which the server still takes for alive', async () => {
    const table = await db.table('id int');
    const relay = await startRelay(db.url);
    const job = await openEpoch(table.sink({ connection: relay.url }));
    relay.onSend = atFirst('SET CONSTRAINTS', 'strand');
    await job.commit(1, await job.prepare({ id: 1 }));
    expect(relay.onSend.hasHappened).toBe(true);
    expect(await table.rows()).toEqual([{ id: 1 }]);
  });

  it('does not wait for an earlier owner that froze in the middle of it', async () => {
    const table = await db.table('id int');
    const relay = await startRelay(db.url);
    const old = await openEpoch(table.sink({ connection: relay.url }));
    const part = await old.prepare({ id: 1 });
    relay.onSend = atFirst('SET CONSTRAINTS', 'hold');
    const frozen = old.commit(1, part);
    await until(() => relay.onSend.hasHappened);
    await (await openEpoch(table.sink(), { jobId: old.jobId, epoch: 2 })).commit(1, part);
    await frozen;
    expect(await table.rows()).toEqual([{ id: 1 }]);
  });

  it('fails and shows nothing when one chunk of what was prepared is gone', async () => {
    const table = await db.table('text text');
    const job = await openEpoch(table.sink());
    await job.commit(1, await job.prepare({ text: 'first' }));
    const part = await job.prepare({ text: WHOLE_CHUNK }, { text: 'last' });
    await db.query(`DELETE FROM ${table.schema}.headwater_staged WHERE chunk = 1`);
    await expect(job.commit(2, part)).rejects.toMatchObject(fatal('PREPARED_LOST', 'checkpoint 2'));
    expect(await table.count()).toBe(1);
  });

  it('is not done again after a consumer has deleted its rows', async () => {
    const table = await db.table('id int');
    const job = await openEpoch(table.sink());
    const part = await job.prepare({ id: 1 });
    await job.commit(1, part);
    await db.query(`DELETE FROM ${table.name}`);
    await job.commit(1, part);
    expect(await table.count()).toBe(0);
  });

  it('keeps two sinks of one job apart, also on one table', async () => {
    const table = await db.table('id int');
    const one = await openEpoch(table.sink());
    const other = await openEpoch(table.sink(), { jobId: one.jobId });
    const parts = [await one.prepare({ id: 1 }), await other.prepare({ id: 2 })];
    for (let round = 0; round < 2; round++) {
      await one.commit(1, parts[0]);
      await other.commit(1, parts[1]);
    }
    expect(await table.rows()).toEqual([{ id: 1 }, { id: 2 }]);
  });

  it('refuses new rows from a copy of the state that is older than the table', async () => {
    const table = await db.table('id int');
    const job = await openEpoch(table.sink());
    await job.commit(9, await job.prepare({ id: 1 }));
    await expect(job.commit(3, await job.prepare({ id: 1 }))).rejects.toMatchObject(fatal('STATE_MISMATCH'));
  });

  it('holds back a writer that is far ahead of it, and only while it runs', async () => {
    const table = await db.table('text text');
    const job = await openEpoch(table.sink());
    const blocker = await db.connect();
    onTestFinished(() => blocker.end());
    const part = await job.prepare({ text: 'first' });
    await blocker.query(`BEGIN; LOCK ${table.name} IN SHARE MODE`);
    const committing = job.commit(1, part);
    await db.until("SELECT count(*) > 0 FROM pg_locks WHERE NOT granted AND mode = 'RowExclusiveLock'");
    const ahead = job.prepare(...Array(18).fill({ text: WHOLE_CHUNK }));
    await db.until("SELECT count(*) > 0 FROM pg_stat_activity WHERE query LIKE 'SELECT pg_try%lock_shared%'");
    expect(await table.count('headwater_staged')).toBe(1 + 16);
    await blocker.query('COMMIT');
    await committing;
    expect((await ahead).chunks).toBe(18);
  });

  it('names a column that was dropped since its rows were prepared, and takes one that was added', async () => {
    const table = await db.table('id int');
    const job = await openEpoch(table.sink());
    await job.write([{ id: 1 }]);
    await db.query(`ALTER TABLE ${table.name} ADD note text`);
    const part = await job.prepare({ id: 2, note: 'new' });
    await db.query(`ALTER TABLE ${table.name} RENAME note TO remark`);
    await expect(job.commit(1, part)).rejects.toMatchObject(fatal('COLUMN_MISSING', "'note'"));
    await db.query(`ALTER TABLE ${table.name} RENAME remark TO note`);
    await job.commit(1, part);
    expect(await table.rows('note')).toEqual([{ note: 'new' }, { note: null }]);
  });

  it('does not merge rows without a key that were prepared before the job had one', async () => {
    const table = await db.table('id int UNIQUE, n int');
    const before = await openEpoch(table.sink());
    const part = await before.prepare({ id: null, n: 1 }, { n: 2 }, { id: 1, n: 3 });
    const after = await openEpoch(table.sink({ key: 'id', rejects: 'rejects' }), { jobId: before.jobId, epoch: 2 });
    await after.commit(1, part);
    expect([await table.count(), await table.count('rejects')]).toEqual([1, 2]);
  });
});

describe('bookkeeping', () => {
  it('is one receipt for a job however often it commits, and nothing staged', async () => {
    const table = await db.table('id int');
    const job = await openEpoch(table.sink());
    for (const id of [1, 2, 3]) await job.commit(id, await job.prepare({ id }));
    expect([await table.count('headwater_commits'), await table.count('headwater_staged')]).toEqual([1, 0]);
  });

  it('keeps the receipts of 100 jobs that have ended, and of every job that may repeat its commit', async () => {
    const table = await db.table('id int');
    const crashed = await openEpoch(table.sink());
    const part = await crashed.prepare({ id: 1 });
    await crashed.commit(1, part);
    await crashed.cleanUp(({ subtaskId }) => subtaskId === 0);
    const receipts = `${table.schema}.headwater_commits`;
    expect(await db.value(`SELECT settled_at FROM ${receipts}`)).toBeNull();
    await db.query(`INSERT INTO ${receipts} SELECT n, gen_random_uuid(), 1, 1, now() FROM generate_series(1, 150) n`);
    await table.load([{ id: 2 }]);
    expect(await table.count('headwater_commits')).toBe(101);
    await crashed.commit(1, part);
  });

  it('drops what a closing writer never prepared', async () => {
    const table = await db.table('text text');
    const job = await openEpoch(table.sink());
    await job.prepare({ text: 'kept' });
    await job.write([{ text: WHOLE_CHUNK }, { text: WHOLE_CHUNK }]);
    await job.writer.close();
    expect(await table.count('headwater_staged')).toBe(1);
  });

  it("leaves another job's staged rows alone, and says how to remove old ones", async () => {
    const table = await db.table('id int');
    await (await openEpoch(table.sink())).prepare({ id: 1 });
    expect((await openEpoch(table.sink())).warnings).toEqual([]);
    await db.query(`UPDATE ${table.schema}.headwater_staged SET staged_at = now() - interval '2 days'`);
    const later = await openEpoch(table.sink());
    await later.cleanUp(() => true);
    expect(await table.count('headwater_staged')).toBe(1);
    await db.query(/DELETE.*/.exec(later.warnings[0])[0]);
    expect(await table.count('headwater_staged')).toBe(0);
  });

  it('is made once when jobs start together, and refused when a newer version made it', async () => {
    const table = await db.table('id int');
    const sink = table.sink();
    const summaries = await Promise.all([1, 2, 3].map((id) => run(from(sourceOf([{ id }])).to(sink))));
    expect(summaries.map(({ restarts }) => restarts)).toEqual([0, 0, 0]);
    expect(await table.count()).toBe(3);
    await db.query(`COMMENT ON TABLE ${table.schema}.headwater_staged IS 'Headwater format 2'`);
    await expect(table.load([])).rejects.toMatchObject(fatal('STATE_TOO_NEW'));
  });
});
