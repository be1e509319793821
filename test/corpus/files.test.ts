import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { inAnyOrder, readAll } from '../src/connectors/files/stepped-job.ts';

const corpus = process.env.HEADWATER_CORPUS ?? fileURLToPath(new URL('../../../shared/corpus', import.meta.url));

describe('csv-spectrum', () => {
  it.each(readdirSync(join(corpus, 'csv-spectrum/csvs')))('%s gives its answer, wherever it is cut', async (name) => {
    const path = join(corpus, 'csv-spectrum/csvs', name);
    const expected = JSON.parse(readFileSync(join(corpus, 'csv-spectrum/json', name.replace('.csv', '.json')), 'utf8'));
    for (let splitSize = readFileSync(path).length; splitSize > 0; splitSize--) {
      expect(await readAll(path, { splitSize })).toMatchObject({ records: expected, rejections: [] });
    }
  });
});

describe('real files', () => {
  it.each([
    ['weather.csv', 2922],
    ['seattle-weather-hourly-normals.csv', 8759],
  ])('%s gives the %i rows of csv-parse, whole and in ranges', async (name, count) => {
    const path = join(corpus, 'real', name);
    const expected = parse(readFileSync(path), { columns: true });
    expect(expected).toHaveLength(count);
    expect((await readAll(path)).records).toEqual(expected);
    const cut = await readAll(path, { splitSize: 10_000 }, { readers: 3 });
    expect(inAnyOrder(cut.records)).toEqual(inAnyOrder(expected));
  });
});
