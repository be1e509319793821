import { describe, expect, it } from 'vitest';
import { fixture, readRows, refusal } from '../columnar/fixtures.ts';
import {
  builtParquet,
  CONVERTED,
  group,
  int32s,
  leaf,
  levels,
  OPTIONAL,
  page,
  REPEATED,
  REQUIRED,
  TYPE,
} from './built-files.ts';

const read = (description) => readRows('built.parquet', { bytes: builtParquet(description) });
const valuesOf = async (schema, rows, ...pages) =>
  (await read({ schema, rows, chunks: pages.map((one) => [one]) })).map((row) => row.a);

describe('types that only Parquet has', () => {
  it('keep every digit', async () => {
    expect(await readRows('parquet-types.parquet')).toStrictEqual([
      {
        uint32: 2 ** 32 - 1,
        uint64: 2n ** 64n - 1n,
        half: -1.5,
        decimal32: '-1.001',
        decimal64: '9999999999999999.99',
        millis: '1969-12-31T23:59:59.999Z',
        micros: '+294247-01-10T04:00:54.775807',
        farDate: '-000001-12-31',
        timeMillis: '00:00:00.001',
        timeNanos: '23:59:59.999999999',
        uuid: '00112233-4455-6677-8899-aabbccddeeff',
        json: '{"n": 12345678901234567890}',
        fixed: Uint8Array.of(97, 98),
        nothing: null,
      },
    ]);
  });

  it('give an INT96 its nanoseconds and no zone', async () => {
    const times = (await readRows('int96.parquet')).map((row) => row.local);
    expect(times).toEqual(['2024-02-29T12:34:56.123456789', '1969-12-31T23:59:58.499999999', null]);
  });

  it('take the older timestamp annotation for an instant', async () => {
    const schema = [leaf('a', REQUIRED, TYPE.int64, CONVERTED.timestampMicros)];
    expect(await valuesOf(schema, 1, page(1, [int32s(1, 0)]))).toEqual(['1970-01-01T00:00:00.000001Z']);
  });

  it('give an interval its three parts', async () => {
    const schema = [{ ...leaf('a', REQUIRED, TYPE.fixed, CONVERTED.interval), 2: 12 }];
    expect(await valuesOf(schema, 1, page(1, [int32s(1, 2, 3)]))).toEqual([{ months: 1, days: 2, milliseconds: 3 }]);
  });
});

describe('older layouts', () => {
  const twoThenNone = () => page(3, [levels(0, 1, 0), levels(1, 1, 0), int32s(1, 2)]);
  const list = group('a', REQUIRED, 1, CONVERTED.list);
  const structs = [[{ x: 1 }, { x: 2 }], []];

  it.each([
    ['a repeated field alone', [leaf('a', REPEATED)], [[1, 2], []]],
    ['a list of two levels', [list, leaf('x', REPEATED)], [[1, 2], []]],
    ['a list whose wrapper has any name', [list, group('bag', REPEATED, 1), leaf('x', REQUIRED)], [[1, 2], []]],
    ['a list of structs named array', [list, group('array', REPEATED, 1), leaf('x', REQUIRED)], structs],
    ['a list of structs named as a tuple', [list, group('a_tuple', REPEATED, 1), leaf('x', REQUIRED)], structs],
    [
      'a map of keys alone',
      [group('a', REQUIRED, 1, CONVERTED.map), group('m', REPEATED, 1), leaf('k', REQUIRED)],
      [[1, 2], []],
    ],
  ])('%s is a list', async (_, schema, expected) => {
    expect(await valuesOf(schema, 2, twoThenNone())).toEqual(expected);
  });

  it('a map has keys and values, whatever the file calls them', async () => {
    const schema = [
      group('a', REQUIRED, 1, CONVERTED.mapKeyValue),
      group('m', REPEATED, 2),
      leaf('k', REQUIRED),
      leaf('v', REQUIRED),
    ];
    const entries = [1, 2].map((key) => ({ key, value: key }));
    expect(await valuesOf(schema, 2, twoThenNone(), twoThenNone())).toEqual([entries, []]);
  });

  it('bit-packed levels begin at the highest bit', async () => {
    const bitPacked = page(3, [Buffer.of(0b1010_0000), int32s(1, 2)], { levelEncoding: 4 });
    expect(await valuesOf([leaf('a', OPTIONAL)], 3, bitPacked)).toEqual([1, null, 2]);
  });

  it('a row may go on in the next page', async () => {
    const pages = [page(1, [levels(0), levels(1), int32s(1)]), page(2, [levels(1, 0), levels(1, 1), int32s(2, 3)])];
    expect(await read({ schema: [leaf('a', REPEATED)], rows: 2, chunks: [pages] })).toEqual([
      { a: [1, 2] },
      { a: [3] },
    ]);
  });
});

describe('a Parquet file is refused by name', () => {
  const flat = { schema: [leaf('a', REQUIRED)], rows: 2, chunks: [[page(2, [int32s(1, 2)])]] };

  it.each(['encrypted.parquet', 'encrypted-column.parquet'])('when it is encrypted, as %s is', async (name) => {
    await expect(readRows(name)).rejects.toMatchObject(refusal('UNSUPPORTED_FILE', `^${name}: Parquet encryption`));
  });

  it('when it uses LZO', async () => {
    await expect(read({ ...flat, codec: 3 })).rejects.toMatchObject(
      refusal('UNSUPPORTED_FILE', /'a': LZO compression/),
    );
  });

  it('when it has a VARIANT column', async () => {
    const schema = [{ ...group('a', REQUIRED, 1), 10: { 16: {} } }, leaf('metadata', REQUIRED)];
    await expect(read({ ...flat, schema })).rejects.toMatchObject(
      refusal('UNSUPPORTED_FILE', /VARIANT.*columns option/),
    );
  });

  it('when a page is past the limit', async () => {
    const large = { ...flat, chunks: [[page(2, [Buffer.alloc(5000)])]] };
    const bytes = builtParquet(large);
    expect(await readRows('built.parquet', { bytes, maxBlockBytes: 5000 })).toHaveLength(2);
    await expect(readRows('built.parquet', { bytes, maxBlockBytes: 4999 })).rejects.toMatchObject(
      refusal('BLOCK_TOO_LARGE', /row group 1, column 'a': a page of 5000 bytes.*limits\.maxBlockBytes/),
    );
  });

  it('when a page does not match its checksum', async () => {
    const bytes = fixture('events-checksums.parquet');
    bytes[100] ^= 1;
    await expect(readRows('x.parquet', { bytes })).rejects.toMatchObject(refusal('INPUT_DAMAGED', /'id'.*checksum/));
  });

  it.each([
    ['a group states more rows than it has', { rows: 3 }, /fewer values than rows/],
    ['a group states fewer rows than it has', { rows: 1 }, /do not fit its rows/],
    ['a group with values states no rows', { rows: 0 }, /values but no rows/],
    ['a page lacks values', { chunks: [[page(2, [int32s(1)])]] }, /fewer values than it states/],
    [
      'an index is outside its dictionary',
      { chunks: [[page(1, [int32s(7)], { isDictionary: true }), page(2, [Buffer.of(1, 4, 1)], { encoding: 8 })]] },
      /outside its dictionary/,
    ],
    [
      'text is not UTF-8',
      {
        schema: [leaf('a', REQUIRED, TYPE.bytes, CONVERTED.utf8)],
        chunks: [[page(2, [int32s(0, 1), Buffer.of(0xe9)])]],
      },
      /not valid UTF-8/,
    ],
    [
      'the leaves of a list disagree about its length',
      {
        schema: [group('a', REPEATED, 2), leaf('x', REQUIRED), leaf('y', REQUIRED)],
        chunks: [levels(0, 1, 0), levels(0, 0, 1)].map((repeats) => [
          page(3, [repeats, levels(1, 1, 1), int32s(1, 2, 3)]),
        ]),
      },
      /do not fit its rows/,
    ],
  ])('when %s', async (_, change, message) => {
    await expect(read({ ...flat, ...change })).rejects.toMatchObject(refusal('INPUT_DAMAGED', message));
  });
});
