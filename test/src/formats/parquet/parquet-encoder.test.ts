import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ParquetEncoder } from '../../../../src/formats/parquet/parquet-encoder.ts';
import { EVENTS, open, readRows, refusal } from '../columnar/fixtures.ts';
import { parquet } from '../../../../src/formats/parquet/parquet.ts';
import { EVERY_TYPE, EVERY_TYPE_READ, writeFiles } from './written-files.ts';

const read = (bytes) => readRows('out.parquet', { bytes });
const groupsOf = async (bytes) => (await open('out.parquet', { bytes })).groups.map((group) => group.rows);
const newEncoder = (options) => new ParquetEncoder({ warn() {} }, options);

async function roundTrip(values) {
  const { files, warnings } = writeFiles([values.map((a) => ({ a }))]);
  return { values: (await read(files[0])).map((row) => row.a), warnings };
}

describe('the Parquet encoder', () => {
  it.each(['snappy', 'gzip', 'none'])('writes every type, with the compression %s', async (compression) => {
    const { files, warnings } = writeFiles([EVERY_TYPE], { compression });
    expect(await read(files[0])).toEqual(EVERY_TYPE_READ);
    expect(warnings).toEqual([]);
  });

  it.each([
    ['whole numbers and fractions are doubles', [1, 2n, 2.5], [1, 2, 2.5]],
    ['a number past 2^53 is a double', [1e300, 1], [1e300, 1]],
    ['numbers and bigints are int64', [1, 2n ** 60n], [1n, 2n ** 60n]],
    ['a bigint past int64 is a decimal', [1, 2n ** 63n], ['1', '9223372036854775808']],
    ['the two zeros stay apart', [0.5, ...Array(50).fill(0), -0], [0.5, ...Array(50).fill(0), -0]],
    ['an object without fields is its JSON', [{}, null], ['{}', null]],
    ['a Set is a list, and toJSON is heeded', [new Set([new URL('x:y')])], [['x:y']]],
  ])('infers that %s', async (_, values, expected) => {
    expect(await roundTrip(values)).toEqual({ values: expected, warnings: [] });
  });

  it.each([
    [
      [1, '1', null],
      ['1', '"1"', null],
    ],
    [
      [0.5, 2n ** 53n + 1n],
      ['0.5', '9007199254740993'],
    ],
    [[10n ** 38n], [`1${'0'.repeat(38)}`]],
    [
      [{ n: NaN, b: Buffer.of(1) }, [new Date(0)]],
      ['{"n":"NaN","b":"AQ=="}', '["1970-01-01T00:00:00.000Z"]'],
    ],
  ])('writes values that share no exact type as JSON text, with a warning (%#)', async (values, expected) => {
    expect(await roundTrip(values)).toEqual({ values: expected, warnings: [expect.stringMatching(/'a'.*JSON text/)] });
  });

  it('keeps to one file while the schema widens before the first row group', async () => {
    const { files, warnings } = writeFiles([[{ a: null }], [{ a: 1 }], [{ a: 1.5, b: 'x' }]]);
    expect(await read(files[0])).toEqual([
      { a: null, b: null },
      { a: 1, b: null },
      { a: 1.5, b: 'x' },
    ]);
    expect([files.length, warnings]).toEqual([1, []]);
  });

  it.each([
    ['a new field', { s: { y: 'y' } }, { n: null, s: { x: null, y: 'y' } }, 's.y'],
    ['a wider type', { n: 0.5 }, { n: 0.5, s: null }, 'n'],
  ])('begins a new file for %s after a row group, with a warning', async (_, later, expected, column) => {
    const first = { n: 1n, s: { x: true } };
    const { files, warnings } = writeFiles([[first], [later]], { rowGroupRows: 1 });
    expect(await Promise.all(files.map(read))).toEqual([[first], [expected]]);
    expect(warnings).toEqual([expect.stringContaining(`'${column}' first appears, or changes its type`)]);
  });

  it('keeps to one file when small integers are followed by large ones', async () => {
    const { files } = writeFiles([[{ a: 1 }], [{ a: 2n ** 62n }]], { rowGroupRows: 1 });
    expect(await Promise.all(files.map(read))).toEqual([[{ a: 1n }, { a: 2n ** 62n }]]);
  });

  it('refuses a record that does not fit, where the file is not ended for it', () => {
    const encoder = newEncoder({ rowGroupRows: 1 });
    encoder.encode([{ a: 1 }]);
    expect(() => encoder.encode([{ b: 1 }])).toThrow(/its field 'b' does not fit/);
  });

  it('ends a row group at its number of rows', async () => {
    const { files } = writeFiles([EVENTS.slice(0, 30), EVENTS.slice(30)], { rowGroupRows: 500 });
    expect(await groupsOf(files[0])).toEqual([500, 500, 200]);
    expect((await read(files[0])).map((row) => row.big)).toEqual(EVENTS.map((row) => row.big));
  });

  it('ends a row group sooner where records are large', async () => {
    const { files } = writeFiles([Array(20).fill({ text: 'x'.repeat(1 << 20) })]);
    expect(await groupsOf(files[0])).toEqual([16, 4]);
  });

  it('writes a record as it was when given', async () => {
    const record = { list: ['a'], bytes: Uint8Array.of(1), at: new Date(0) };
    const encoder = newEncoder();
    const start = Buffer.from(encoder.encode([record]));
    record.list.push('b');
    record.bytes[0] = 2;
    record.at.setTime(5);
    expect(await read(Buffer.concat([start, encoder.endFile()]))).toEqual([
      { list: ['a'], bytes: Uint8Array.of(1), at: '1970-01-01T00:00:00.000Z' },
    ]);
  });

  it('writes nothing for no records', () => {
    expect(writeFiles([[]]).files[0]).toHaveLength(0);
  });

  it('warns once of half a surrogate pair', async () => {
    expect(await roundTrip(['\ud800', '\udc00'])).toEqual({
      values: ['\ufffd', '\ufffd'],
      warnings: [expect.stringContaining('surrogate')],
    });
  });

  const cycle = {};
  cycle.self = cycle;
  it.each([
    ['text', /not an object with named fields/],
    [[1], /not an object with named fields/],
    [{}, /no fields/],
    [{ at: new Date(NaN) }, /invalid Date/],
    [{ later: Promise.resolve() }, /Promise/],
    [cycle, /contains itself/],
    [Object.fromEntries(Array.from({ length: 4097 }, (_, key) => [key, 1])), /past 4096 columns/],
  ])('refuses a record that it cannot write (%#)', (record, message) => {
    expect(() => writeFiles([[record]])).toThrow(expect.objectContaining(refusal('UNWRITABLE_RECORD', message)));
  });

  it.each([{ compression: 'lzo' }, { rowGroupRows: 0 }, { rowGroupRows: '5' }])('refuses the option %j', (options) => {
    expect(() => parquet(options)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
  });

  it('gives back any nesting of lists, structs and nulls', async () => {
    const scalars = [
      fc.boolean(),
      fc.string({ unit: 'grapheme' }),
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      fc.uint8Array(),
    ];
    const nullable = (values) => fc.option(values, { freq: 4 });
    // Each of these is itself a generator, of the values of one random type.
    const { type } = fc.letrec((tie) => ({
      type: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(...scalars).map(nullable),
        tie('type').map((element) => nullable(fc.array(element, { maxLength: 3 }))),
        fc.tuple(tie('type'), tie('type')).map(([x, y]) => nullable(fc.record({ x, y }, { noNullPrototype: true }))),
      ),
    }));
    await fc.assert(
      fc.asyncProperty(
        type.chain((values) => fc.array(values, { minLength: 1, maxLength: 30 })),
        async (values) => {
          expect((await roundTrip(values)).values).toEqual(values);
        },
      ),
      { seed: 1, numRuns: 200 },
    );
  });
});
