import { brotliCompressSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { readRows, refusal } from '../columnar/fixtures.ts';
import { builtOrc, chunk, KIND, oneColumnOrc, signed, unsigned, varint, zigzag } from './built-files.ts';

const DIRECT_V2 = 2;
const read = (bytes) => readRows('built.orc', { bytes });
const valuesOf = async (...description) => (await read(oneColumnOrc(...description))).map((row) => row.a);

describe('integer runs', () => {
  it.each([
    ['a run with a step, in the first version', 0, [1, 0xfe, 20], [10, 8, 6, 4]],
    ['a short repeat', DIRECT_V2, [0b00_001_001, 0x03, 0xe7], [-500, -500, -500, -500]],
    ['three-bit values', DIRECT_V2, [0b01_00010_0, 2, 0b001_110_11, 0b1_0000000], [-1, 3, -4]],
    ['a fixed step', DIRECT_V2, [0b11_00000_0, 3, 2, 6], [1, 4, 7, 10]],
    ['falling steps', DIRECT_V2, [0b11_00011_0, 3, 40, 1, 0x25], [20, 19, 17, 12]],
    // Four-bit offsets from -5, and the patch 0b11 for the third.
    [
      'a patched run with a negative base',
      DIRECT_V2,
      [0b10_00011_0, 2, 0b000_00001, 0b001_00001, 0x85, 0x01, 0x20, 0b10_11_0000],
      [-5, -4, 45],
    ],
  ])('give %s', async (_, encoding, data, expected) => {
    expect(await valuesOf(expected.length, { kind: KIND.int, encoding, data })).toEqual(expected);
  });

  it('give all 64 bits', async () => {
    const values = [-(2n ** 63n), 2n ** 63n - 1n, 2n ** 53n + 1n, -(2n ** 31n) - 1n];
    expect(await valuesOf(4, { kind: KIND.long, data: signed(...values) })).toEqual(values);
  });
});

describe('timestamps', () => {
  /** `zoneStart` is the instant at which 2015 began in the zone. */
  function stored(zoneStart, instants, fraction = 0) {
    const seconds = instants.map((instant) => (Date.parse(instant) - Date.parse(zoneStart)) / 1000);
    return { kind: KIND.timestamp, data: signed(...seconds), secondary: unsigned(...seconds.map(() => fraction)) };
  }

  it("show the writer's clock on both sides of a change to summer time", async () => {
    const column = stored('2015-01-01T08:00Z', ['2021-03-14T09:59:59Z', '2021-03-14T10:00Z', '2021-07-01T00:00Z']);
    expect(await valuesOf(3, column, { timeZone: 'US/Pacific' })).toEqual([
      '2021-03-14T01:59:59.000000000',
      '2021-03-14T03:00:00.000000000',
      '2021-06-30T17:00:00.000000000',
    ]);
  });

  it.each([
    ['Australia/Sydney', '2015-01-01T00:00+11:00', '10:00'],
    ['GMT+05:30', '2015-01-01T00:00+05:30', '05:30'],
    [undefined, '2015-01-01T00:00Z', '00:00'],
  ])('count from the start of 2015 in the zone %s', async (timeZone, zoneStart, clock) => {
    const column = stored(zoneStart, ['2021-07-01T00:00Z']);
    expect(await valuesOf(1, column, { timeZone })).toEqual([`2021-07-01T${clock}:00.000000000`]);
  });

  it.each([
    ['rounded towards zero', 5 * 8 + 7, '1969-12-31T23:59:57.500000000'],
    ['with less than a millisecond', 5 * 8 + 2, '1969-12-31T23:59:58.000005000'],
    ['with a negative fraction', -25 * 8 + 6, '1969-12-31T23:59:57.750000000'],
  ])('before 1970 are read when %s', async (_, fraction, expected) => {
    expect(await valuesOf(1, stored('2015-01-01T00:00Z', ['1969-12-31T23:59:58Z'], fraction))).toEqual([expected]);
  });

  it('of an unknown zone are refused by its name', async () => {
    const column = stored('2015-01-01T00:00Z', ['2021-07-01T00:00Z']);
    await expect(valuesOf(1, column, { timeZone: 'Mars/Olympus' })).rejects.toMatchObject(
      refusal('UNSUPPORTED_FILE', /time zone, 'Mars\/Olympus'/),
    );
  });
});

describe('an ORC file', () => {
  const numbers = { kind: KIND.int, data: signed(1, 2) };

  it("gives dates before 1582 by the writer's calendar", async () => {
    const column = { kind: KIND.date, data: signed(-141_428, -141_427, -719_164) };
    expect(await valuesOf(3, column, { footer: { 11: 1 } })).toEqual(['1582-10-04', '1582-10-15', '0001-01-01']);
    expect(await valuesOf(3, column, { footer: { 11: 2 } })).toEqual(['1582-10-14', '1582-10-15', '0000-12-30']);
  });

  it.each([
    [2, ['1.50', '-700.00', '0.123']],
    [undefined, ['1.5', '-700', '0.123']],
  ])('pads decimals to the scale %s, and never rounds them', async (scale, expected) => {
    const data = [15, -7, 123].flatMap((unscaled) => varint(zigzag(unscaled)));
    expect(await valuesOf(3, { kind: KIND.decimal, scale, data, secondary: signed(1, -2, 3) })).toEqual(expected);
  });

  it('gives a union its tag', async () => {
    const union = { kind: KIND.union, children: [2, 3], present: [255, 0b1011_0000], data: [253, 1, 0, 0] };
    const beneath = [numbers, { kind: KIND.string, length: unsigned(2), data: 'hi' }];
    expect(await valuesOf(4, union, { beneath })).toEqual([
      { tag: 1, value: 'hi' },
      null,
      { tag: 0, value: 1 },
      { tag: 0, value: 2 },
    ]);
  });

  it('gives values that are not structs as the field value', async () => {
    expect(await read(builtOrc({ rows: 2, columns: [numbers] }))).toEqual([{ value: 1 }, { value: 2 }]);
  });

  it('gives a null row as a record of nulls', async () => {
    const root = { kind: KIND.struct, children: [1], names: ['a'], present: [255, 0b1010_0000] };
    expect(await read(builtOrc({ rows: 3, columns: [root, numbers] }))).toEqual([{ a: 1 }, { a: null }, { a: 2 }]);
  });

  it('joins values that lie across compressed chunks', async () => {
    expect(await readRows('long-text.orc')).toEqual([0, 1, 2].map((i) => ({ text: 'é'.repeat(50_000) + i })));
  });

  it('may be compressed with brotli', async () => {
    const pack = (bytes) => chunk(brotliCompressSync(bytes));
    expect(await valuesOf(2, numbers, { postscript: { 2: 6 }, pack })).toEqual([1, 2]);
  });

  it.each([
    ['LZO compression', { postscript: { 2: 3 } }],
    ['ORC encryption', { footer: { 10: { 3: { 1: 1 } } } }],
    ['ORC version 1.9999', { postscript: { 4: [1, 9999] } }],
  ])('with %s is refused by name', async (what, options) => {
    await expect(valuesOf(2, numbers, options)).rejects.toMatchObject(
      refusal('UNSUPPORTED_FILE', `^built.orc: ${what} is not supported`),
    );
  });

  it.each([
    ['a stream is short', [3, numbers], /stripe 1, column 'a': a stream ends before/],
    ['its counts of rows disagree', [1, numbers, { footer: { 6: 2 } }], /do not add up/],
    ['a type contains itself', [1, { kind: KIND.list, children: [1] }], /not a tree/],
  ])('is refused when %s', async (_, description, message) => {
    await expect(valuesOf(...description)).rejects.toMatchObject(refusal('INPUT_DAMAGED', message));
  });
});
