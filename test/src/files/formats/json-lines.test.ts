import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { jsonLines } from '../../../../src/files/formats/json-lines.ts';
import { parseText } from './parse-text.ts';

const valuesOf = (text: string) => parseText(jsonLines<unknown>(), text).records;

describe('JSON Lines', () => {
  it('takes any value, and passes over blank lines', () => {
    expect(valuesOf('{"a":1}\r\n\n \t\r\n [1]\nnull\n"\u2028"')).toEqual([{ a: 1 }, [1], null, '\u2028']);
  });

  it('rejects a malformed line with its raw text, and reads on', () => {
    expect(parseText(jsonLines(), '1\n\n{"a":\r\n2\n')).toEqual({
      records: [1, 2],
      rejected: [{ lineOffset: 2, raw: '{"a":', reason: expect.stringMatching(/^not valid JSON \(.+\)$/) }],
      lineEnds: 4,
    });
  });

  it('keeps every digit of an integer beyond 2^53, at any offset', () => {
    const nearLimit = fc.bigInt({ min: 2n ** 53n - 3n, max: 2n ** 53n + 3n });
    fc.assert(
      fc.property(fc.oneof(nearLimit, fc.bigInt()), fc.nat(40), (integer, indent) => {
        const value = Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
        const indented = (json: string) => valuesOf(' '.repeat(indent) + json);
        expect(indented(`${integer}`)).toEqual([value]);
        expect(indented(`{"a":[{"b":${integer}}],"c":1}`)).toEqual([{ a: [{ b: value }], c: 1 }]);
      }),
      { seed: 53, numRuns: 500 },
    );
  });

  it('leaves long digits in strings, fractions and exponents as they are', () => {
    const rest = String.raw`"\\":"a\":12345678901234567890","f":0.12345678901234567890,"g":12345678901234567890.5,"e":12345678901234567890e2`;
    expect(valuesOf(`{${rest},"n":-12345678901234567890}`)).toEqual([
      { ...JSON.parse(`{${rest}}`), n: -12345678901234567890n },
    ]);
  });

  it('keeps a big integer under __proto__ as data', () => {
    const [record] = valuesOf('{"__proto__":12345678901234567890}');
    expect(Object.entries(record as object)).toEqual([['__proto__', 12345678901234567890n]]);
  });
});
