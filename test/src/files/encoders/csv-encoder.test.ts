import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { csvEncoder } from '../../../../src/files/encoders/csv-encoder.ts';

const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString();
const encode = (records: unknown[]): string => text(csvEncoder({ warn: () => expect.unreachable() }).encode(records));
const unwritable = expect.objectContaining({ name: 'FatalError', code: 'UNWRITABLE_RECORD' });

it('writes any table of strings so that csv-parse reads the same', () => {
  const cell = fc.string({ unit: fc.constantFrom('a', ',', '"', '\r', '\n', ' ', 'é', '😀', '\ufeff'), maxLength: 4 });
  const table = fc
    .uniqueArray(cell, { minLength: 1, maxLength: 4 })
    .chain((header) => fc.tuple(fc.constant(header), fc.array(fc.tuple(...header.map(() => cell)), { minLength: 1 })));
  fc.assert(
    fc.property(table, ([header, rows]) => {
      const written = encode(rows.map((row) => Object.fromEntries(header.map((name, i) => [name, row[i]]))));
      expect(parse(written, { bom: true })).toEqual([header, ...rows]);
    }),
    { seed: 1, numRuns: 500 },
  );
});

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

it.each([[1], ['a'], [null], [[1]], [new Map([['a', 1]])], [new Date(0)]])(
  'refuses %o, which has no named fields',
  (record) => {
    expect(() => encode([{ a: 1 }, record])).toThrow(unwritable);
  },
);

it('refuses a file with no columns, or with ever more', () => {
  expect(() => encode([{}])).toThrow(unwritable);
  expect(() => encode(Array.from({ length: 20_000 }, (_, i) => ({ [`key${i}`]: 1 })))).toThrow(/16384 columns/);
});
