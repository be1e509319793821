import { rmSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parquet } from '../../../../../../src/connectors/files/index.ts';
import { parquetBytes } from '../../../../formats/parquet/parquet-bytes.ts';
import { scratchFile } from '../../scratch-directory.ts';
import { inAnyOrder, readAll, SteppedJob } from '../../stepped-job.ts';

const rows = (name) => Array.from({ length: 10 }, (_, id) => ({ id: `${id}`, name }));
const ROWS = rows('old');
const fileOfRows = () => scratchFile('a.Parquet', parquetBytes(ROWS, 4));

describe('a columnar file', () => {
  it('has a split for each row group', async () => {
    const job = await readAll(fileOfRows());
    expect(job.records).toEqual(ROWS);
    expect(job.assigned.map(({ start, end }) => `${start}-${end}`)).toEqual(['0-4', '4-8', '8-10']);
  });

  it('gives the columns that are asked for', async () => {
    const job = await readAll(fileOfRows(), { format: parquet({ columns: ['name'] }) });
    expect(job.records).toEqual(ROWS.map(({ name }) => ({ name })));
  });

  it('resumes after every row, with changing readers and though it is touched', async () => {
    const path = fileOfRows();
    const job = new SteppedJob(path);
    let runs = 0;
    while ((await job.run({ readers: 1 + (runs % 3), budget: 1, stopAfter: 1 })) === 'stopped')
      utimesSync(path, 1, ++runs);
    await job.run();
    expect(runs).toBe(10);
    expect([inAnyOrder(job.records), job.warnings]).toEqual([inAnyOrder(ROWS), []]);
  });

  it.each([
    ['INPUT_CHANGED', (path) => writeFileSync(path, parquetBytes(rows('new'), 4))],
    ['INPUT_VANISHED', rmSync],
  ])('that is half read gives %s, and goes on once it is back', async (code, change) => {
    const path = fileOfRows();
    const job = new SteppedJob(path);
    await job.run({ budget: 3, stopAfter: 3 });
    change(path);
    await expect(job.run()).rejects.toMatchObject({ code, message: expect.stringContaining('a.Parquet') });
    writeFileSync(path, parquetBytes(ROWS, 4));
    await job.run();
    expect(job.records).toEqual(ROWS);
  });

  it('of which nothing is committed is read as it now is', async () => {
    const path = fileOfRows();
    const job = new SteppedJob(path);
    await job.run({ budget: 0, stopAfter: 1 });
    writeFileSync(path, parquetBytes(rows('new'), 3));
    await job.run();
    expect(job.records).toEqual(rows('new'));
  });

  it('that is replaced after it was read, by one of the same size, is read again with a warning', async () => {
    const path = fileOfRows();
    const job = await readAll(path);
    writeFileSync(path, parquetBytes(rows('new'), 4));
    await job.run();
    expect([job.records, job.warnings]).toEqual([[...ROWS, ...rows('new')], [expect.stringContaining('replaced')]]);
  });

  it.each(['a.parquet', 'a.orc'])('named %s that is something else is an error that names it', async (name) => {
    await expect(readAll(scratchFile(name, 'id,name\n1,2\n'))).rejects.toThrow(name);
  });
});
