import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it, vi } from 'vitest';
import { csv, jsonLines } from '../../../../src/connectors/files/index.ts';
import { collect, EVENTS, fixture, inMemory, open, readRows, refusal } from './fixtures.ts';

const TYPES = {
  boolean: [true, false],
  int8: [-128, 127],
  int16: [-32768, 32767],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  int64: [-(2n ** 63n), 2n ** 63n - 1n],
  float: [1.5, -Infinity],
  double: [0.1, NaN],
  decimal: ['-0.05', '12.30'],
  wideDecimal: ['1234567890123456789012345678.0123456789', `-${'9'.repeat(28)}.${'9'.repeat(10)}`],
  string: ['\ufeffné 🌊 \ufffd', ''],
  bytes: [Uint8Array.of(0, 255, 16), new Uint8Array(0)],
  date: ['0001-01-01', '2024-02-29'],
  local: ['2024-02-29T12:34:56.123456789', '1969-12-31T23:59:58.499999999'],
  instant: ['2024-02-29T12:34:56.000000001Z', '1969-12-31T23:59:58.000000000Z'],
  list: [[[1, null], [], null], []],
  map: [
    [
      { key: 2n, value: 'two' },
      { key: 1n, value: null },
    ],
    [],
  ],
  struct: [
    { x: 1, ['__proto__']: ['a'] },
    { x: null, ['__proto__']: null },
  ],
  ['__proto__']: [{ polluted: true }, { polluted: false }],
};
const TYPE_ROWS = [0, 1, 2].map((row) =>
  Object.fromEntries(Object.entries(TYPES).map(([name, values]) => [name, values[row] ?? null])),
);
const EVENT_FILES = readdirSync(join(import.meta.dirname, 'fixtures')).filter((name) => name.startsWith('events-'));

describe('types', () => {
  it.each(['types.parquet', 'types-v2.parquet', 'types.orc', 'types-0.11.orc'])(
    '%s gives each type its one form, with every digit',
    async (name) => {
      const rows = await readRows(name);
      expect(rows).toStrictEqual(TYPE_ROWS);
      expect(Object.keys(rows[0])).toEqual(Object.keys(TYPES));
      expect(Object.getPrototypeOf(rows[0])).toBe(Object.prototype);
    },
  );

  async function written(format) {
    const encoder = format.createEncoder({ warn() {} });
    return Buffer.from(encoder.encode(await readRows('types.parquet'))).toString();
  }

  it('are written to JSON Lines as the manual shows', async () => {
    expect((await written(jsonLines())).split('\n')[0]).toBe(
      '{"boolean":true,"int8":-128,"int16":-32768,"int32":-2147483648,"int64":-9223372036854775808,"float":1.5,' +
        '"double":0.1,"decimal":"-0.05","wideDecimal":"1234567890123456789012345678.0123456789",' +
        '"string":"\ufeffné 🌊 \ufffd","bytes":"AP8Q","date":"0001-01-01","local":"2024-02-29T12:34:56.123456789",' +
        '"instant":"2024-02-29T12:34:56.000000001Z","list":[[1,null],[],null],' +
        '"map":[{"key":2,"value":"two"},{"key":1,"value":null}],"struct":{"x":1,"__proto__":["a"]},' +
        '"__proto__":{"polluted":true}}',
    );
  });

  it('are written to CSV with nothing lost', async () => {
    const [header, ...rows] = parse(await written(csv()));
    const cells = (name) => rows.map((row) => row[header.indexOf(name)]);
    expect(header).toEqual(Object.keys(TYPES));
    expect(cells('int64')).toEqual(['-9223372036854775808', '9223372036854775807', '']);
    expect([cells('float')[1], cells('double')[1]]).toEqual(['-Infinity', 'NaN']);
    expect(cells('bytes')[0]).toBe('AP8Q');
    expect(cells('local')).toEqual([...TYPES.local, '']);
    expect(cells('map')[0]).toBe('[{"key":2,"value":"two"},{"key":1,"value":null}]');
    expect(cells('__proto__')[0]).toBe('{"polluted":true}');
  });
});

describe('codecs and encodings', () => {
  it.each(EVENT_FILES)('%s gives its rows', async (name) => {
    expect(await readRows(name)).toEqual(EVENTS);
  });
});

describe.each([
  ['parquet', 'events-snappy.parquet'],
  ['orc', 'events-uncompressed.orc'],
])('a file in %s', (extension, events) => {
  it('lists its groups, which make up most of its size', async () => {
    const { groups } = await open(events);
    expect(groups.map((group) => group.rows)).toEqual([700, 500]);
    expect((groups[0].bytes + groups[1].bytes) / fixture(events).length).toBeCloseTo(0.9, 0.7);
  });

  it.each([1, 199, 200, 512, 513, 699, 700])('resumes at row %i of a group', async (firstRow) => {
    const batches = await collect((await open(events)).readGroup(0, firstRow));
    expect(batches.flat()).toEqual(EVENTS.slice(firstRow, 700));
    expect(batches.filter((batch) => batch.length === 0 || batch.length > 512)).toEqual([]);
  });

  it('gives the selected columns, in the order asked for', async () => {
    const rows = await readRows(events, { columns: ['tags', 'id'] });
    expect(rows).toEqual(EVENTS.map(({ tags, id }) => ({ tags, id })));
    expect(Object.keys(rows[0])).toEqual(['tags', 'id']);
  });

  it('does not fetch the columns that are left out', async () => {
    const file = inMemory(events, fixture(events));
    await readRows(events, { file, columns: ['even'] });
    expect(file.bytesRead).toBeLessThan(file.size / 4);
  });

  it('refuses an unknown column, and lists the real ones', async () => {
    await expect(open(events, { columns: ['id', 'Name'] })).rejects.toMatchObject({
      code: 'UNKNOWN_COLUMN',
      message: `${events}: there is no column 'Name'. Its columns are: 'id', 'big', 'name', 'ratio', 'even', 'tags'.`,
    });
  });

  it.each([[[]], ['id'], [[1]], [['id', 'id']]])('refuses the option columns: %j', (columns) => {
    expect(() => open(events, { columns })).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
  });

  it('keeps every column of a name that repeats', async () => {
    expect(await readRows(`twins.${extension}`)).toEqual([{ a: 1, a_3: 2, a_2: 3 }]);
  });

  it('refuses nesting past the limit by name, unless that column is left out', async () => {
    const name = `types.${extension}`;
    await expect(open(name, { maxDepth: 2 })).rejects.toMatchObject(
      refusal('NESTING_TOO_DEEP', /'list' is nested deeper .* 2 levels.*limits\.maxDepth/),
    );
    expect(await readRows(name, { maxDepth: 2, columns: ['map', 'int8'] })).toHaveLength(3);
    expect(await readRows(name, { maxDepth: 3 })).toHaveLength(3);
  });

  it.each([0, 3, 20, -1, -100])('is refused when cut to %i bytes', async (end) => {
    await expect(readRows(events, { bytes: fixture(events).subarray(0, end) })).rejects.toMatchObject(
      refusal('INPUT_DAMAGED', `^${events}: .*replace it`),
    );
  });

  it('passes on a failure to read as it is, since a restart may get past it', async () => {
    const file = inMemory(events, fixture(events));
    const opened = await open(events, { file });
    const failure = new Error('EIO');
    file.readRange = () => Promise.reject(failure);
    await expect(collect(opened.readGroup(0, 0))).rejects.toBe(failure);
  });

  it('gives the event loop turns on the way to the row at which it resumes', async () => {
    const file = await open(events);
    let nowMs = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (nowMs += 10));
    let turns = 0;
    let pending = setImmediate(function count() {
      turns++;
      pending = setImmediate(count);
    });
    try {
      await file.readGroup(0, 699)[Symbol.asyncIterator]().next();
    } finally {
      clearImmediate(pending);
      clock.mockRestore();
    }
    // One for each of six columns opened, and of two batches passed over.
    expect(turns).toBeGreaterThanOrEqual(8);
  });
});
