import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, describe, expect, it } from 'vitest';
import { readRows } from '../src/formats/columnar/fixtures.ts';
import { EVERY_TYPE, EVERY_TYPE_READ, writeFiles } from '../src/formats/parquet/written-files.ts';
import { corpus, readWithPyarrow, runPython } from './parquet-orc-reference.ts';

const folder = join(corpus, 'parquet');
const names = readdirSync(folder).filter((name) => name.endsWith('.parquet'));
const answerOf = (name) => join(folder, name.replace('.parquet', '_expect.csv'));
const read = (name) => readRows(name, { bytes: readFileSync(join(folder, name)) });

describe("Apache's Parquet files", () => {
  it.each(names.filter((name) => existsSync(answerOf(name))))('%s gives its answer', async (name) => {
    const cells = (await read(name)).map((row) => Object.values(row).map((value) => String(value ?? '')));
    expect(cells).toEqual(parse(readFileSync(answerOf(name)), { from: 2 }));
  });

  it.each(names)('%s gives what pyarrow reads', async (name) => {
    expect(await read(name)).toEqual(readWithPyarrow(join(folder, name)));
  });
});

describe('pyarrow reads our Parquet', () => {
  const directory = mkdtempSync(join(tmpdir(), 'headwater-parquet-'));
  const path = join(directory, 'out.parquet');
  afterAll(() => rmSync(directory, { recursive: true }));

  it.each(['snappy', 'gzip', 'none'])('of every type, with the compression %s', (compression) => {
    writeFileSync(path, writeFiles([EVERY_TYPE], { compression }).files[0]);
    expect(readWithPyarrow(path)).toEqual(EVERY_TYPE_READ);
  });

  it('of many row groups and pages', () => {
    const rows = Array.from({ length: 9000 }, (_, id) => ({
      id: BigInt(id),
      text: id % 5 ? String(id).repeat(100) : null,
      kind: `kind ${id % 3}`,
      flags: Array.from({ length: id % 4 }, (_, index) => ({ on: index === 1, weight: id + 0.5 })),
    }));
    writeFileSync(path, writeFiles([rows.slice(0, 10), rows.slice(10)], { rowGroupRows: 4000 }).files[0]);
    expect(readWithPyarrow(path)).toEqual(rows);
  });

  it('and finds rows by its statistics', () => {
    const rows = [-3, -2, 5, 2n ** 70n].map((n, id) => ({ id, n, name: `${'é'.repeat(20)}${id}` }));
    writeFileSync(path, writeFiles([rows], { rowGroupRows: 2 }).files[0]);
    const filters = `[[('n', '<', Decimal(-2))], [('name', '=', '${rows[3].name}')]]`;
    const script = [
      'import sys, pyarrow.parquet as p',
      'from decimal import Decimal',
      `print(p.read_table(sys.argv[1], filters=${filters})['id'].to_pylist())`,
    ].join('\n');
    expect(runPython(['-c', script, path]).trim()).toBe('[0, 3]');
  });

  it.each(names)('made of the rows of %s', async (name) => {
    const [bytes] = writeFiles([await read(name)]).files;
    writeFileSync(path, bytes);
    expect(readWithPyarrow(path)).toEqual(await readRows(path, { bytes }));
  });
});
