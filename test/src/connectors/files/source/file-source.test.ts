import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as files from '../../../../../src/connectors/files/index.ts';
import { from, run } from '../../../../../src/index.ts';
import { scratchDirectory, scratchFile } from '../scratch-directory.ts';
import { SteppedJob } from '../stepped-job.ts';

const { csv, fileSink, fileSource, jsonLines, lines } = files;

const outputOf = (directory: string) =>
  readdirSync(directory)
    .filter((name) => !/^[._]/.test(name))
    .sort()
    .map((name) => readFileSync(join(directory, name), 'utf8'))
    .join('');

it('headwater/files exports a source, a sink and the formats', () => {
  expect(Object.keys(files).sort()).toEqual([
    'csv',
    'fileSink',
    'fileSource',
    'json',
    'jsonLines',
    'lines',
    'orc',
    'parquet',
  ]);
});

describe('a job over files', () => {
  it('keeps every digit, and reads neither its output nor its state when it runs again', async () => {
    const text = '{"id":12345678901234567890}\n';
    const root = scratchDirectory({ 'a.jsonl': text });
    const copy = () => run(from(fileSource(root)).to(fileSink(join(root, 'out'))), { state: join(root, 'state') });
    expect(await copy()).toMatchObject({ status: 'finished', written: 1 });
    expect(await copy()).toMatchObject({ status: 'finished', written: 0 });
    expect(outputOf(join(root, 'out'))).toBe(text);
  });

  it('ends without waiting for the checkpoint interval when its files were cut', async () => {
    const source = fileSource(scratchFile('a.txt', 'line\n'.repeat(50)), { splitSize: 20 });
    const job = from(source).forEachBatch(() => {});
    expect(await run(job, { parallelism: 3, checkpointInterval: '1d' })).toMatchObject({ read: 50 });
  });

  it.each([1, 3])(
    'names each bad row, and has each row once when all are mended, with %i readers',
    async (parallelism) => {
      const ids = Array.from({ length: 300 }, (_, id) => id);
      let text = `id,name\n${ids.map((id) => (id % 100 === 70 ? `${id}\n` : `${id},x\n`)).join('')}`;
      const root = scratchDirectory({ 'a.csv': text });
      const job = from(fileSource(join(root, 'a.csv'), { splitSize: 60 }))
        .map((row) => row.id)
        .to(fileSink(join(root, 'out'), { format: lines() }));
      const copy = () => run(job, { state: join(root, 'state'), parallelism, checkpointInterval: 1 });
      for (let mends = 0; mends < 3; mends++) {
        const message = await copy().then(String, (error: Error) => error.message);
        expect(message).toMatch(/a\.csv, line \d+: 1 field, but the header has 2/);
        const id = Number(/line (\d+)/.exec(message)![1]) - 2;
        writeFileSync(join(root, 'a.csv'), (text = text.replace(`\n${id}\n`, `\n${id},mended\n`)));
      }
      await copy();
      const written = outputOf(join(root, 'out')).trim().split('\n').map(Number);
      expect(parallelism === 1 ? written : written.sort((a, b) => a - b)).toEqual(ids);
    },
  );
});

describe('the stored state', () => {
  it('shows a held split in plain fields', async () => {
    const path = scratchFile('a.txt', 'one\ntwo\n');
    const job = new SteppedJob(path);
    await job.run({ blockBytes: 1, stopAfter: 1 });
    expect(JSON.parse(Buffer.from(job.stored!.held[0]!).toString())).toMatchObject({
      path,
      start: 0,
      position: 4,
      end: 8,
    });
  });

  it('takes a few bytes beyond the name for each waiting file, and gives them all back', async () => {
    const names = Array.from(
      { length: 200 },
      (_, index) => `${index % 2}/${1000 + index}.${index % 50 ? 'txt' : 'jsonl'}`,
    );
    const job = new SteppedJob(scratchDirectory(Object.fromEntries(names.map((name, index) => [name, `${index}`]))));
    await job.run({ stopAfter: 1 });
    expect(job.stored!.enumerator.length).toBeLessThan(25 * names.length);
    await job.run();
    expect(job.records).toEqual(
      names.toSorted().map((name) => (name.endsWith('txt') ? String : Number)(names.indexOf(name))),
    );
  });

  it('of a newer version is refused', () => {
    const { splitSerializer, enumeratorSerializer } = fileSource('in');
    for (const serializer of [splitSerializer!, enumeratorSerializer!]) {
      expect(() => serializer.deserialize(serializer.version + 1, Buffer.from('{}'))).toThrow('Upgrade');
    }
  });
});

it.each<[string, () => unknown]>([
  ["no option 'wach'", () => fileSource('in', { wach: true } as never)],
  ['watch must be longer than zero', () => fileSource('in', { watch: 0 })],
  ['limits.maxDepth is 0', () => fileSource('in', { limits: { maxDepth: 0 } })],
  ['500 MB at most', () => fileSource('in', { limits: { maxRecordBytes: 2 ** 30 } })],
  ["limits has no option 'depth'", () => fileSource('in', { limits: { depth: 1 } as never })],
  ['splitSize is 0', () => fileSource('in', { splitSize: 0 })],
  ['such as csv()', () => fileSource('in', { format: 'csv' as never })],
  ['such as csv()', () => fileSource('in', { format: csv as never })],
  ['at least one', () => fileSource([])],
  ['must be text', () => fileSource('')],
  ['must be text', () => fileSource(undefined as never)],
  ['gs:// is not supported', () => fileSource('gs://bucket/key')],
  ["csv has no option 'separator'", () => csv({ separator: ';' } as never)],
  ['(--delimiter) must be one ASCII character', () => csv({ delimiter: '||' })],
  ['must differ', () => csv({ delimiter: '"' })],
  ['skipRows is -1', () => csv({ skipRows: -1 })],
  ['header must be true or false', () => csv({ header: 'no' as never })],
  ["names 'a' twice", () => csv({ columns: ['a', 'a'] })],
  ["'klingon', which is not known", () => jsonLines({ encoding: 'klingon' })],
  ["'base64', which is not known", () => lines({ encoding: 'base64' })],
  ["orc has no option 'compression'", () => files.orc({ compression: 'gzip' } as never)],
  ['columns must be a list', () => files.parquet({ columns: [] })],
])('a wrong call is refused: %s', (message, call) => {
  expect(call).toThrow(expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringContaining(message) }));
});
