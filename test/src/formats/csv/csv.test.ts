import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { csvFramer } from '../../../../src/formats/csv/csv-framer.ts';
import { CsvScanner } from '../../../../src/formats/csv/csv-scanner.ts';
import { csv } from '../../../../src/formats/csv/csv.ts';
import { parseText } from '../parse-text.ts';
import { searchSize } from '../../../support/search-size.ts';

const DIALECT = { delimiter: ',', quote: '"' };
const frameCsv = csvFramer(DIALECT, Infinity);
const textOf = (pieces: string[], maxLength: number) => fc.string({ unit: fc.constantFrom(...pieces), maxLength });
const anyText = textOf(['a', ',', ',', '"', '"', '\n', '\r\n', '\r', 'x'.repeat(100)], 24);

function rowEnds(text: string): number[] {
  const scanner = new CsvScanner(text, DIALECT, 100);
  const ends: number[] = [];
  while (scanner.at < text.length) {
    scanner.scanRow();
    // A CR at the very end may be half of a CRLF.
    if (scanner.at < text.length || (scanner.at === text.length && !text.endsWith('\r'))) ends.push(scanner.at);
  }
  return ends;
}

describe('CSV rows', () => {
  it('are those of csv-parse', () => {
    const quoted = textOf(['a', 'é', '😀', ' ', ',', '""', '\n', '\r\n', '\r'], 6).map((text) => `"${text}"`);
    const bare = textOf(['a', 'é', ' ', '\u2028', 'b"', '\\'], 4);
    const row = fc
      .array(fc.oneof(quoted, bare), { minLength: 3, maxLength: 3 })
      .map((fields) => fields.join(','))
      .filter((line) => line !== ',,');
    const rows = fc.array(fc.tuple(row, fc.constantFrom('\n', '\r\n', '\r', '\n\n', '\r\n\r\n')));
    fc.assert(
      fc.property(rows, fc.option(row, { nil: '' }), (ended, last) => {
        const text = ended.flat().join('') + last;
        const expected = parse(text, {
          columns: ['a', 'b', 'c'],
          record_delimiter: ['\r\n', '\n', '\r'],
          relax_quotes: true,
          skip_empty_lines: true,
        });
        const lineEnds = text.split(/\r\n|\r|\n/).length - 1;
        expect(parseText(csv(), text, 'a,b,c')).toEqual({ records: expected, rejected: [], lineEnds });
      }),
      { seed: 4180, numRuns: 1000 },
    );
  });

  it('end at the same bytes for the framer as for the parser, however damaged the text', () => {
    fc.assert(
      fc.property(anyText, fc.nat(), (text, at) => {
        const target = 1 + (at % (text.length + 1));
        return frameCsv(Buffer.from(text), 0, target, true) === (rowEnds(text).find((end) => end >= target) ?? -1);
      }),
      { seed: 1, numRuns: searchSize(2000, 20_000) },
    );
  });

  it('are never given an end that later bytes would take back', () => {
    fc.assert(
      fc.property(anyText, anyText, fc.nat(), (text, more, at) => {
        const target = 1 + (at % (text.length + 1));
        const end = frameCsv(Buffer.from(text), 0, target, false);
        return end === -1 || end === frameCsv(Buffer.from(text + more), 0, target, true);
      }),
      { seed: 2, numRuns: searchSize(2000, 20_000) },
    );
  });

  it('that are short or long are rejected, and the rest are read', () => {
    expect(parseText(csv(), '1\r\n"x\ny",2\n1,2,3\n3,4', 'a,b')).toMatchObject({
      records: [
        { a: 'x\ny', b: '2' },
        { a: '3', b: '4' },
      ],
      rejected: [
        { lineOffset: 0, raw: '1', reason: '1 field, but the header has 2' },
        { lineOffset: 3, raw: '1,2,3', reason: '3 fields, but the header has 2' },
      ],
    });
  });

  it.each(['2,b\n3,c\n', '2,b\n3,"c"\n'])('after a quote that never closes are not swallowed: %j', (rest) => {
    expect(parseText(csv(), `1,"a\n${rest}`, 'id,name')).toMatchObject({
      records: [
        { id: '2', name: 'b' },
        { id: '3', name: 'c' },
      ],
      rejected: [{ lineOffset: 0, raw: '1,"a', reason: expect.stringContaining('never closed') }],
    });
  });

  it('of nothing but spaces are blank lines', () => {
    expect(parseText(csv(), ' \t\n1,2\n', 'a,b')).toMatchObject({ records: [{ a: '1', b: '2' }], rejected: [] });
  });

  it('of one column tell an empty value from a blank line', () => {
    expect(parseText(csv(), 'x\n\n""\n', 'a').records).toEqual([{ a: 'x' }, { a: '' }]);
  });
});

describe.each(['allowed', 'forbidden'])('a CSV header, where code generation is %s,', (generation) => {
  const entriesOf = (header: string, row: string) => {
    if (generation === 'forbidden') {
      onTestFinished(() => void vi.unstubAllGlobals());
      const refuse = () => {
        throw new EvalError('Code generation from strings disallowed for this context');
      };
      vi.stubGlobal('Function', new Proxy(Function, { construct: refuse }));
    }
    const [record] = parseText(csv(), row, header).records;
    expect(Object.getPrototypeOf(record)).toBe(Object.prototype);
    return Object.entries(record!);
  };

  it('loses no column to names that repeat or are empty', () => {
    expect(entriesOf('a,a,,a_2,column_3,a,', '1,2,3,4,5,6,7').join(' ')).toBe(
      'a,1 a_3,2 column_3_2,3 a_2,4 column_3,5 a_4,6 column_7,7',
    );
  });

  it('keeps __proto__ as a column', () => {
    expect(entriesOf('__proto__,constructor,__proto__', '1,2,3').join(' ')).toBe(
      '__proto__,1 constructor,2 __proto___2,3',
    );
  });

  it('keeps names that look like code as text', () => {
    const names = ['a": 1, "b', '\\', '${1}`', '\u2028*/\n//'];
    const header = names.map((name) => `"${name.replaceAll('"', '""')}"`).join(',');
    expect(entriesOf(header, '0,1,2,3')).toEqual(names.map((name, index) => [name, String(index)]));
  });
});
