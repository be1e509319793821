import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { csvEncoder } from '../../../../src/formats/csv/csv-encoder.ts';

const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString();
const encode = (records: unknown[], options = {}): string =>
  text(csvEncoder({ warn: () => expect.unreachable() }, options).encode(records));
const unwritable = expect.objectContaining({ name: 'FatalError', code: 'UNWRITABLE_RECORD' });

it.each([{}, { delimiter: ';', quote: "'" }, { delimiter: '^', quote: '$' }, { delimiter: ']' }])(
  'writes any table of strings so that csv-parse reads the same, with %o',
  (dialect) => {
    const cell = fc.string({
      unit: fc.constantFrom(...";'^$]", 'a', ',', '"', '\r', '\n', ' ', 'é', '😀', '\ufeff'),
      maxLength: 4,
    });
    const table = fc
      .uniqueArray(cell, { minLength: 1, maxLength: 4 })
      .chain((header) =>
        fc.tuple(fc.constant(header), fc.array(fc.tuple(...header.map(() => cell)), { minLength: 1 })),
      );
    fc.assert(
      fc.property(table, ([header, rows]) => {
        const records = rows.map((row) => Object.fromEntries(header.map((name, i) => [name, row[i]])));
        const written = text(csvEncoder({ warn: () => undefined }, dialect).encode(records));
        expect(parse(written, { bom: true, escape: dialect.quote, ...dialect })).toEqual([header, ...rows]);
      }),
      { seed: 1, numRuns: 500 },
    );
  },
);

it('writes numbers, bigints, dates and nested values in full, and nothing for null', () => {
  expect(encode([{ n: 1.5, b: 2n ** 64n, t: true, z: null, d: new Date(0), o: { a: [1n] } }])).toBe(
    'n,b,t,z,d,o\r\n1.5,18446744073709551616,true,,1970-01-01T00:00:00.000Z,"{""a"":[1]}"\r\n',
  );
});

it('quotes a row of one empty cell, which readers would skip as a blank line', () => {
  expect(encode([{ a: '' }])).toBe('a\r\n""\r\n');
});

it('matches fields by name, and takes no missing one from the prototype', () => {
  expect(encode([{ a: 1, toString: 2 }, JSON.parse('{"__proto__":3,"a":4}')])).toBe(
    'a,toString,__proto__\r\n1,2,\r\n4,,3\r\n',
  );
});

it('asks for a new file when a column appears late, and refuses the record in the old one', () => {
  const warn = vi.fn();
  const encoder = csvEncoder({ warn });
  encoder.encode([{ a: 1 }]);
  expect([encoder.fits!([{ a: 2 }, {}]), encoder.fits!([{ a: 2 }, { b: 3 }])]).toEqual([true, false]);
  expect(() => encoder.encode([{ b: 3 }])).toThrow(unwritable);
  encoder.endFile!();
  expect(text(encoder.encode([{ b: 3 }]))).toBe('a,b\r\n,3\r\n');
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining("'b'"));
});

it.each([[1], ['a'], [null], [[1]], [new Map([['a', 1]])], [new Date(0)], [Promise.resolve({ a: 1 })]])(
  'refuses %o, which has no named fields',
  (record) => {
    expect(() => encode([{ a: 1 }, record])).toThrow(unwritable);
  },
);

it('refuses a file with no columns, or with ever more', () => {
  expect(() => encode([{}])).toThrow(unwritable);
  expect(() => encode(Array.from({ length: 20_000 }, (_, i) => ({ [`key${i}`]: 1 })))).toThrow(/16384 columns/);
});

it('writes bytes as Base64, and the contents of a Map or a Set', () => {
  expect(encode([{ b: Buffer.from('hi!'), m: new Map([['a', 1]]), s: new Set([1]) }])).toBe(
    'b,m,s\r\naGkh,"{""a"":1}",[1]\r\n',
  );
});

it('quotes a number that holds the delimiter', () => {
  expect(encode([{ a: 1.5, b: 2 }], { delimiter: '.' })).toBe('a.b\r\n"1.5".2\r\n');
});

it('without quotes, refuses a cell that needs them', () => {
  expect(encode([{ a: '5" nail' }], { quote: false })).toBe('a\r\n5" nail\r\n');
  for (const record of [{ a: 'x,y' }, { 'x,y': 1 }])
    expect(() => encode([record], { quote: false })).toThrow(unwritable);
});

it('writes the given columns in their order, and refuses any other field by name', () => {
  expect(encode([{ a: 1, c: 3 }], { columns: ['c', 'b', 'a'] })).toBe('c,b,a\r\n3,,1\r\n');
  expect(() => encode([{ a: 1, d: 4 }], { columns: ['a'] })).toThrow(/field 'd'.*columns option/);
});

it('without a header, keeps to the fields of the first record', () => {
  expect(
    encode(
      [
        { a: 1, b: 2 },
        { b: 4, a: 3 },
      ],
      { header: false },
    ),
  ).toBe('1,2\r\n3,4\r\n');
  expect(() => encode([{ a: 1 }, { b: 2 }], { header: false })).toThrow(/field 'b'.*columns option/);
});

it('shares its columns with a sibling, while each file keeps the width of its header', () => {
  const first = csvEncoder({ warn: () => undefined });
  const second = first.sibling!();
  first.encode([{ a: 1 }]);
  expect(text(second.encode([{ b: 2 }]))).toBe('a,b\r\n,2\r\n');
  expect([first.fits!([{ b: 2 }]), text(first.encode([{ a: 3 }]))]).toEqual([false, '3\r\n']);
});

const FORMULAS = ['=1+1', '+A1', '-2+3', '@SUM(A1)', '\t=1', '\r=1', ' =1', '＝1', '-5 apples', '=A1,"x"', -Infinity];
const HARMLESS = [-5, -5n, '-5', '+1.5e-3', '-0,5', '-', 'a=b', ''];

it('for a spreadsheet, keeps formulas as text, in the header too, and numbers as numbers', () => {
  const written = encode(
    [...FORMULAS, ...HARMLESS].map((cell) => ({ '=name': cell })),
    { spreadsheet: true },
  );
  expect(parse(written).flat()).toEqual([...['=name', ...FORMULAS].map((cell) => `'${cell}`), ...HARMLESS.map(String)]);
});

it('otherwise leaves formulas as they are, with one warning that is the same for every writer', () => {
  expect(parse(encode(HARMLESS.map((a) => ({ a })))).flat()).toEqual(['a', ...HARMLESS.map(String)]);
  const warn = vi.fn();
  for (const a of FORMULAS) {
    const encoder = csvEncoder({ warn });
    expect(parse(text(encoder.encode([{ a }]))).flat()).toEqual(['a', String(a)]);
    encoder.endFile!();
    encoder.encode([{ a }]);
  }
  expect(warn).toHaveBeenCalledTimes(FORMULAS.length);
  expect([...new Set(warn.mock.calls.flat())]).toEqual([expect.stringContaining('spreadsheet: true')]);
});
