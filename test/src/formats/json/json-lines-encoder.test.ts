import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { jsonLinesEncoder } from '../../../../src/formats/json/json-lines-encoder.ts';

const encoder = jsonLinesEncoder({ warn: (message) => expect(message).toContain('NaN') });
const encode = (records: unknown[]): string => Buffer.from(encoder.encode(records)).toString();

function expectAsStringify(records: unknown[]): void {
  const expected = Buffer.from(records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  expect(Buffer.from(encoder.encode(records)).toString('latin1')).toBe(expected.toString('latin1'));
}

const codeUnit = fc
  .oneof(
    fc.nat(0x7f),
    fc.nat(0xffff),
    fc.constantFrom(0x22, 0x5c, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xd83d, 0xde00, 0xe000),
  )
  .map((code) => String.fromCharCode(code));
const text = fc.oneof(
  fc.string(),
  fc.string({ unit: codeUnit }),
  fc.string({ unit: codeUnit, maxLength: 2 }).map((end) => 'é'.repeat(130) + end),
);
const decimal = fc
  .tuple(fc.maxSafeInteger(), fc.nat(16), fc.nat(9))
  .map(([digits, cut, places]) => Math.trunc(digits / 10 ** cut) / 10 ** places);
const number = fc.oneof(fc.double(), fc.integer(), fc.maxSafeInteger(), decimal);

describe('JSON Lines output is byte for byte that of JSON.stringify', () => {
  it('for any string, as a value and as a key', () => {
    fc.assert(
      fc.property(text, (value) => expectAsStringify([value, { [value]: value }, { [value]: 1 }])),
      { seed: 1, numRuns: 2000 },
    );
  });

  it('for any number', () => {
    expectAsStringify([
      0,
      -0,
      1e-6,
      1e-7,
      999_999_999,
      999_999_999.999_999,
      999_999_999.999_999_9,
      1e9,
      1e21,
      2 ** 53,
      0.1 + 0.2,
      NaN,
      -Infinity,
    ]);
    fc.assert(fc.property(fc.array(number, { minLength: 50 }), expectAsStringify), { seed: 2, numRuns: 500 });
  });

  it('for batches of any values', () => {
    const value = fc.anything({
      key: fc.oneof(fc.constantFrom('a', 'b', '0', '__proto__', 'toJSON', 'constructor'), text),
      withBoxedValues: true,
      withDate: true,
      withNullPrototype: true,
      withSparseArray: true,
    });
    const batch = fc.array(value.filter((record) => record !== undefined));
    fc.assert(fc.property(batch, expectAsStringify), { seed: 3, numRuns: 500 });
  });

  it('for toJSON, inherited and hidden fields, getters, proxies, functions and symbols', () => {
    const keyOf = { toJSON: (key: string) => `key ${typeof key} ${key}` };
    expectAsStringify([
      keyOf,
      { a: keyOf, b: [keyOf], gone: { toJSON: () => undefined }, once: { toJSON: () => keyOf } },
      Object.assign(Object.create({ inherited: 1 }), { own: 2 }),
      Object.defineProperties({}, { hidden: { value: 1 }, got: { get: () => 2, enumerable: true } }),
      new Proxy({ a: new Proxy([1], {}) }, {}),
      { f: () => 1, s: Symbol(), g: Object.assign(() => 1, keyOf), list: [() => 1, Symbol(), Object(Symbol())] },
      [new (class Empty {})(), new URL('file:///a')],
    ]);
  });

  it('while the buffer grows, and after it has shrunk again', () => {
    expectAsStringify([{ big: '€'.repeat(3_000_000) }]);
    expectAsStringify(Array.from({ length: 20_000 }, (_, id) => ({ id, name: '\u0001'.repeat(id % 7), none: {} })));
  });

  it('for an object that appears twice, deep down, without being a cycle', () => {
    const shared = {};
    expectAsStringify([Array.from({ length: 40 }).reduce((inner) => [shared, inner, shared], 0)]);
  });
});

it('writes every digit of a bigint, at any depth', () => {
  expect(encode([2n ** 64n, { a: [{ b: -(2n ** 70n) }], c: Object(1n), d: { toJSON: () => 2n } }])).toBe(
    '18446744073709551616\n{"a":[{"b":-1180591620717411303424}],"c":1,"d":2}\n',
  );
});

it('refuses a record that JSON cannot hold, says why, and writes the next batch rightly', () => {
  const cycle: Record<string, unknown> = { id: 7 };
  cycle.self = [cycle];
  const ring = new Set<unknown>();
  ring.add(ring);
  const deep = Array.from({ length: 100_000 }).reduce((inner) => [inner], 0);
  for (const [record, message] of [
    [undefined, /record undefined cannot be written as JSON/],
    [cycle, /id: 7.*contains itself/],
    [{ answer: Promise.resolve(1) }, /no form for the Promise/],
    [ring, /contains itself/],
    [deep, /cannot be written as JSON/],
  ] as const) {
    expect(() => encode([1, record])).toThrow(
      expect.objectContaining({
        name: 'FatalError',
        code: 'UNWRITABLE_RECORD',
        message: expect.stringMatching(message),
      }),
    );
    expect(encode([{ id: 1 }])).toBe('{"id":1}\n');
  }
});

it.each([
  ['a Buffer', Buffer.from('hi!'), '"aGkh"'],
  ['a part of a Uint8Array', new Uint8Array([0, 104, 105, 33, 0]).subarray(1, 4), '"aGkh"'],
  ['an ArrayBuffer', new Uint8Array([104, 105, 33]).buffer, '"aGkh"'],
  ['another typed array', new BigInt64Array([1n, -2n]), '[1,-2]'],
  ['a Set', new Set([1, new Set(['a'])]), '[1,["a"]]'],
  ['a Map of names', new Map([['__proto__', 1n]]), '{"__proto__":1}'],
  ['a Map of other keys', new Map().set(1, 'a').set('1', 'b'), '[[1,"a"],["1","b"]]'],
  ['an Error', Object.assign(new RangeError('x'), { code: 7 }), '{"code":7,"name":"RangeError","message":"x"}'],
  ['a Date that toJSON gives', { toJSON: () => new Date(0) }, '"1970-01-01T00:00:00.000Z"'],
  ['a RegExp', /a/g, '"/a/g"'],
])('writes the contents of %s', (_, value, json) => {
  expect(encode([value, { value }])).toBe(`${json}\n{"value":${json}}\n`);
});

it('warns once that a number which JSON does not have is written as null', () => {
  const warnings = [];
  const encoder = jsonLinesEncoder({ warn: (message) => warnings.push(message) });
  encoder.encode([{ a: 1.5, b: null }]);
  expect(warnings).toEqual([]);
  for (const a of [NaN, [-Infinity]]) encoder.encode([{ a }]);
  expect(warnings).toEqual([expect.stringContaining('written as null')]);
});
