import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { jsonLines } from '../../../../src/formats/json/json-lines.ts';
import { JsonShape } from '../../../../src/formats/json/json-shape.ts';
import { parseText } from '../parse-text.ts';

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

describe('the fast path for flat records', () => {
  const shape = JsonShape.of(JSON.parse('{"a":1,"__proto__":2,"é\\"":3}'))!;
  const lineOf = (values: string[], space = '') =>
    `{${['"a"', '"__proto__"', '"é\\""'].map((key, index) => `${key}:${space}${values[index]}`).join(`,${space}`)}}`;
  const digits = fc.stringMatching(/^[1-9]\d{0,19}$/);
  const scalar = fc.oneof(
    fc.constantFrom('true', 'false', 'null', '0', '-0', '-0.0', '0.1', '9007199254740991', '9007199254740992'),
    fc.tuple(fc.constantFrom('', '-'), digits, fc.stringMatching(/^(\.\d{1,18})?$/)).map((parts) => parts.join('')),
    fc
      .string({ unit: fc.constantFrom('a', 'é', '€', '😀', '"', '\\', '\n', ',', '}') })
      .map((text) => JSON.stringify(text)),
  );
  const line = fc
    .tuple(fc.array(scalar, { minLength: 3, maxLength: 3 }), fc.constantFrom('', ' '), fc.constantFrom('\n', '\r\n'))
    .map(([values, space, lineEnd]) => lineOf(values, space) + lineEnd);
  const expectSameAsSlowPath = (record: object | undefined, text: string) =>
    expect(Object.entries(record!)).toEqual(Object.entries(valuesOf(text)[0] as object));

  function parseByShape(text: string) {
    shape.open(text, Buffer.from(text));
    return shape.parse(0, 0);
  }

  it('gives what JSON.parse gives', () => {
    fc.assert(
      fc.property(line, (text) => void expectSameAsSlowPath(parseByShape(text), text)),
      { seed: 8259, numRuns: 2000 },
    );
  });

  it('takes no damaged line that JSON.parse would refuse or read otherwise', () => {
    const damage = fc.constantFrom('', ...'0.-+e",:{}\\ \t\r\nxtn');
    fc.assert(
      fc.property(line, fc.nat(), fc.nat(2), damage, (text, at, removed, added) => {
        const damaged = text.slice(0, at % text.length) + added + text.slice((at % text.length) + removed);
        // A file's text has no half of a surrogate pair.
        const decoded = Buffer.from(damaged).toString();
        const record = parseByShape(decoded);
        if (!record) return;
        expect(shape.byteEnd).toBe(Buffer.byteLength(decoded.slice(0, shape.end)));
        expectSameAsSlowPath(record, decoded.slice(0, shape.end));
      }),
      { seed: 8259, numRuns: 10_000 },
    );
  });

  it('reads a run of lines as the slow path does, whatever lies between them', () => {
    const format = jsonLines<unknown>();
    const other = fc.constantFrom(
      '"é€😀"\n',
      '{"é\r',
      '\r\n',
      '\ufeff1\n',
      `${lineOf(['1', '2', '"é"'])}x\n`,
      `${lineOf(['1', '2', '3'])}\r`,
    );
    fc.assert(
      fc.property(fc.array(fc.oneof(line, other)), (lines) => {
        parseText(format, `${lineOf(['1', '2', '3'])}\n`.repeat(200));
        expect(parseText(format, lines.join(''))).toEqual(parseText(jsonLines(), lines.join('')));
      }),
      { seed: 8259, numRuns: 300 },
    );
  });

  it('goes on in its own text after a rejection has had another text parsed', () => {
    const format = jsonLines<unknown>();
    parseText(format, '{"a":1}\n'.repeat(1000));
    const parseAnother = () => parseText(format, '{"a":7}\nx\n{"a":7}\n');
    expect(parseText(format, '{"a":1}\nx\n{"a":2}\n', '', parseAnother).records).toEqual([{ a: 1 }, { a: 2 }]);
  });

  it('keeps order and line numbers among lines of other shapes', () => {
    const format = jsonLines<unknown>();
    parseText(format, '{"a":1}\n'.repeat(1000));
    expect(parseText(format, '{"a":1}\n{"b":2}\n\n{"a":03}\n{"a":[4]}\n{"a":5}\n{"a":6}')).toMatchObject({
      records: [{ a: 1 }, { b: 2 }, { a: [4] }, { a: 5 }, { a: 6 }],
      rejected: [{ lineOffset: 3, raw: '{"a":03}' }],
      lineEnds: 6,
    });
  });
});
