import { appendFileSync, writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { csv } from '../../../../src/connectors/files/index.ts';
import { scratchDirectory, scratchFile } from '../../connectors/files/scratch-directory.ts';
import { readAll, SteppedJob } from '../../connectors/files/stepped-job.ts';
import { searchSize } from '../../../support/search-size.ts';

const TABLE = 'id,name,total\n1,Ada,2.5\n2,Bob,3\n';
const ROWS = [
  { id: '1', name: 'Ada', total: '2.5' },
  { id: '2', name: 'Bob', total: '3' },
];
const read = (text, options = undefined, name = 'a.csv') =>
  readAll(scratchFile(name, text), { format: options && csv(options) });

describe.each([',', ';', '\t', '|'])('a table separated by %j', (delimiter) => {
  const withDelimiter = (text) => text.replaceAll(',', delimiter);

  it.each([
    ['nothing', ''],
    ['blank rows', '\n,,\n \n'],
    ["Excel's declaration", 'sep=,\n'],
  ])('is read below %s, without a word', async (_, above) => {
    expect(await read(withDelimiter(above + TABLE))).toMatchObject({ records: ROWS, rejections: [], warnings: [] });
  });

  it.each([
    ['a title', 'Orders\n', 2],
    ['a padded title', 'Orders of May,,\n,,\n', 3],
    ['notes of two cells', 'Account:,123\nExported:,2024-05-01\n\n', 4],
    ['notes that outnumber its rows', 'Account:,Giro\n\nFrom:,2024-05-01\nTo:,2024-05-31\nBalance:,5\n\n', 7],
    ['padded notes', 'Source,Census,\n\nUpdated,2024-05-01,\n\n', 5],
    ['a title of two cells and a blank row', 'Orders,,May\n,,\n', 3],
    ['comments', '# made by a script\n# do not edit\n', 3],
  ])('is read below %s, whole and in ranges, with a warning', async (_, above, line) => {
    const path = scratchFile('a.csv', withDelimiter(above + TABLE));
    for (const splitSize of [undefined, 1]) {
      const warnings = [expect.stringMatching(`line ${line}: this is taken as the header.*--skip-rows`)];
      expect(await readAll(path, { splitSize })).toMatchObject({ records: ROWS, rejections: [], warnings });
    }
  });
});

describe('a guess', () => {
  it.each([
    ['decimal commas', 'a;b\n1,5;2,5\n3,5;4,5\n', { a: '1,5', b: '2,5' }],
    ['a comma in a name', 'price, net;item;tax\n1;x;2\n3;y;4\n', { 'price, net': '1', item: 'x', tax: '2' }],
    ['pipes in values', 'id,tags\nx,a|b\ny,c|d\n', { id: 'x', tags: 'a|b' }],
    ['a quoted delimiter', '"a;b"\n1;2\n', { 'a;b': '1;2' }],
    ['an unnamed index', ',a\n0,1\n', { column_1: '0', a: '1' }],
    ['years for names', 'land,2019,2020\nPeru,1,2\n', { land: 'Peru', 2019: '1', 2020: '2' }],
    ['numbered columns', '0,1,2\n5,6,9\n', { 0: '5', 1: '6', 2: '9' }],
    ['early years for names', 'land,1800,1850,1900\nPeru,1,5,3\n', { land: 'Peru', 1800: '1', 1850: '5', 1900: '3' }],
    ['a comma in a name above decimal commas', 'a;b, net\nx;1,5\ny;2,5\n', { a: 'x', 'b, net': '1,5' }],
    ['one column of two words', 'full name\nAda Lovelace\nBob Ray\n', { 'full name': 'Ada Lovelace' }],
    ['a blank row after each', 'a,b\r\r\nx,absent\r\r\ny,5\r\r\n', { a: 'x', b: 'absent' }],
    ['a missing value after a blank row', 'a,b\n\nx,N/A\ny,5\n', { a: 'x', b: 'N/A' }],
    ['a word that recurs among numbers', 'a,b\nx,none yet\ny,1\nz,2\nv,3\nw,none yet\n', { a: 'x', b: 'none yet' }],
    ['a second byte-order mark', '\ufeff\ufeff"a",b\n1,2\n', { a: '1', b: '2' }],
  ])('is not misled by %s', async (_, text, first) => {
    const { records, rejections, warnings } = await read(text);
    expect([records[0], rejections, warnings]).toEqual([first, [], []]);
  });

  it('does not take a header that is too short for a title', async () => {
    const job = await read('name,age\n1,Ada,36\n2,Bob,41\n');
    expect(job).toMatchObject({ records: [], rejections: [{ raw: '1,Ada,36' }, { raw: '2,Bob,41' }] });
  });

  it('warns of a header with many unnamed columns', async () => {
    expect(await read('id,,\n1,2,3\n4,5,6\n')).toMatchObject({
      records: [{ id: '1', column_3: '3' }, { id: '4' }],
      warnings: [expect.stringContaining('may be a title')],
    });
  });

  it.each([
    ['a,b;c\n1,2;3\n', /commas or by semicolons.*--delimiter/, { delimiter: ';' }, { 'a,b': '1,2', c: '3' }],
    ['tags\na|b|c\nd|e|f\n', /line 1 may be the header.*--skip-rows/, { skipRows: 0 }, { tags: 'a|b|c' }],
    ['tags\na|b|c\nd|e|f\n', /1 if it is a title/, { skipRows: 1 }, { a: 'd', b: 'e', c: 'f' }],
    ['1,Ada\n2,Bob\n', /looks like data.*--no-header/, { header: false }, { column_1: '1', column_2: 'Ada' }],
    ['7,Ada\n2,Bob\n', /header: true/, { header: true }, { 7: '2', Ada: 'Bob' }],
    ['{"a":1}\nx\n', /starts like JSON/, { header: true }, { '{"a":1}': 'x' }],
    ['a, b\nx,absent\ny,5\n', /0 if it is the header/, { skipRows: 0 }, { a: 'x', ' b': 'absent' }],
    ['run\nls | wc\nsleep | 5\n', /0 if it is the header/, { skipRows: 0 }, { run: 'ls | wc' }],
    ['Staff,,\na,b,c\nx,y,z\n', /1 if it is a title/, { skipRows: 1 }, { a: 'x', b: 'y', c: 'z' }],
    ['Orders of May, 2024\na,b\nx,y\n', /1 if it is a title/, { skipRows: 1 }, { a: 'x', b: 'y' }],
    ['Orders,,May\na,b,c\nx,y,1\nz,w,2\n', /1 if it is a title/, { skipRows: 1 }, { a: 'x', b: 'y', c: '1' }],
    ['Bank,Giro\nSum,9\n\nday,n\n2024-01-02,5\n', /3 if it is a title/, { skipRows: 3 }, { day: '2024-01-02', n: '5' }],
    ['what,sum\nin,9\nout,4\n\na,b,c\nx,y,5\n', /4 if it is a title/, { skipRows: 4 }, { a: 'x', b: 'y', c: '5' }],
    ['7,8\n', /looks like data/, { header: false }, { column_1: '7', column_2: '8' }],
  ])('is not made for %j: the error names the option that settles it', async (text, message, options, first) => {
    await expect(read(text)).rejects.toMatchObject({ code: 'AMBIGUOUS_FILE', message: expect.stringMatching(message) });
    expect((await read(text, options)).records[0]).toEqual(first);
  });

  it.each([
    'Ada,NA,5\nBob,3,6\n',
    'Ada,5\nBob,NULL\nCy,7\n',
    'Ada,5\nBob,absent\nCy,7\nDi,8\nEd,9\n',
    'Ada,1990\nBob,1885\nCy,1950\nDi,2001\n',
    'Ada,€5\nBob,€6\n',
    'Ada,(5.00)\nBob,6.00\n',
    '02-Jan-2024,x\n03-Jan-2024,y\n',
    '12:00:01,start\n12:00:02,stop\n',
    'ada@example.org\nbob@example.org\n',
    '00112233-4455-6677-8899-aabbccddeeff,x\n00112233-4455-6677-8899-aabbccddee00,y\n',
  ])('does not take the first row of %j for a header', async (text) => {
    await expect(read(text)).rejects.toThrow(/looks like data.*--no-header/);
  });

  it.each([
    ['<!DOCTYPE html>\n<p>Not found</p>\n', /is HTML or XML/],
    ['version https://git-lfs.github.com/spec/v1\nsize 12\n', /is a Git LFS pointer/],
    [`${','.repeat(100_001)}a\nx\n`, /more than 100000 columns/],
  ])('is not made for what is no table (%#)', async (text, message) => {
    await expect(read(text)).rejects.toThrow(message);
  });

  it('does not turn to decimal commas for one bad row', async () => {
    expect(await read('a;b, net;c\nx;1,5;p\ny;2,5\nz;3,5;q\n')).toMatchObject({
      records: [{ a: 'x' }, { a: 'z' }],
      rejections: [{ raw: 'y;2,5' }],
    });
  });

  it.each([
    ['years', 'People,,\nland,2019,2020\nPeru,1,2\n', { land: 'Peru', 2019: '1', 2020: '2' }],
    ["words, below PowerShell's type", '#TYPE Process\na,b\nx,y\n', { a: 'x', b: 'y' }],
  ])('finds a header of %s', async (_, text, record) => {
    expect((await read(text)).records).toEqual([record]);
  });

  it('keeps spaces around names and values, with a warning', async () => {
    expect(await read('a, b\n1, 2\n')).toMatchObject({
      records: [{ a: '1', ' b': ' 2' }],
      warnings: [expect.stringContaining('spaces around a name')],
    });
  });

  it.each([
    ['a title with commas in it', 'Sales, by region, 2024\nid,name,total\n1,Ada,2.5\n2,Bob,3\n'],
    ['headings of groups', 'Who,,What,\nid,name,total,tax\n1,Ada,2.5,0\n2,Bob,3,0\n'],
    ['a title among empty columns', ',,,,,,\n,Orders,,,,,\n,id,name,total,,,\n,1,Ada,2.5,,,\n,2,Bob,3,,,\n'],
  ])('finds the header below %s', async (_, text) => {
    expect((await read(text)).records).toMatchObject(ROWS);
  });

  it.each([
    ['id,total\n,EUR\n1,2\n3,4\n', 3, /line 2: .*units or a second header/],
    ['id,name\n1,a\n\ufeffid,name\n2,b\n', 3, /line 3: this row repeats the header/],
    ['id,n\n1,2\nTotal,2\n\n', 2, /line 3: this row may hold totals/],
    ['Orders\n\nname\nAda\n', 2, /line 1: .*may be a title/],
    ['id,name ,n\nA,Ada,absent\nB,Bob,5\nC,Cy,6\n', 3, /line 2: this is read as data/],
    [',,n\na,b,absent\nc,d,5\ne,f,6\n', 3, /line 2: this is read as data/],
    ['a,b\n\nx,absent\ny,5\nz,6\n', 3, /line 3: this is read as data/],
    ['Ada,2000\nBob,350\n', 1, /like the rows below.*--no-header/],
    ['0,1\n1,0\n', 1, /like the rows below/],
    ['item,1,2,3,4,5\nx,5,1,4,4,2\n', 1, /like the rows below/],
    ['Ada,absent,5\nBob,3,6\n', 1, /like the rows below/],
    ['Ada,London\nBob,Paris\nCy,London\n', 2, /like the rows below/],
    ['a b\n1 2\n', 1, /If spaces should separate fields.*--delimiter/],
    ['a^b\nx^y\n', 1, /If carets should separate fields/],
    ['a\tb\n"x\t1\ny\t2\n12"\t3\n', 1, /line 2: a quoted field holds lines that look like rows.*--no-quote/],
    ["'a','b'\n'x','y'\n", 1, /--quote/],
  ])('drops no row of %j, and says what is doubtful', async (text, count, warning) => {
    const { records, warnings } = await read(text);
    expect([records.length, warnings]).toEqual([count, [expect.stringMatching(warning)]]);
  });

  it('never drops or misnames a row of a table that starts with its header', async () => {
    const path = scratchFile('a.csv', '');
    const cell = fc.constantFrom('', '1', '2.5', '1,5', '2024-01-02', 'x', 'two words', 'a;b', 'a|b', 'a\nb', '# c');
    const table = fc
      .integer({ min: 2, max: 5 })
      .chain((width) => fc.array(fc.array(cell, { minLength: width, maxLength: width }), { minLength: 1 }));
    await fc.assert(
      fc.asyncProperty(table, fc.constantFrom(',', ';', '\t', '|'), async (rows, delimiter) => {
        const names = ['id', 'full name', 'c', 'd', 'e'].slice(0, rows[0].length);
        const write = (text) => (text.includes(delimiter) || text.includes('\n') ? `"${text}"` : text);
        writeFileSync(path, [names, ...rows].map((row) => `${row.map(write).join(delimiter)}\n`).join(''));
        const expected = rows.filter((row) => row.some(Boolean)).map((row) => row.map((text, at) => [names[at], text]));
        expect((await readAll(path)).records.map(Object.entries)).toEqual(expected);
      }),
      { seed: 7, numRuns: searchSize(100, 400) },
    );
  });

  it('takes comments for titles above a table of words', async () => {
    expect((await read('# from: here\na\tb\nx\ty\n')).records).toEqual([{ a: 'x', b: 'y' }]);
  });

  it('prefers tabs in a .tsv file', async () => {
    expect((await read('a,b\tc\n1,2\t3\n', undefined, 'A.TSV')).records).toEqual([{ 'a,b': '1,2', c: '3' }]);
  });

  it('is made for each file', async () => {
    const job = await readAll(scratchDirectory({ 'a.csv': TABLE, 'данные.CSV': TABLE.replaceAll(',', ';') }));
    expect(job.records).toEqual([...ROWS, ...ROWS]);
  });

  it.each(['finished', 'half read'])('stays when a file that is %s gains rows that would change it', async (how) => {
    const path = scratchFile('a.csv', 'tags\nx\ny\n');
    const job = new SteppedJob(path);
    await job.run(how === 'finished' ? {} : { budget: 1, stopAfter: 1 });
    appendFileSync(path, `a;b\n${'1;2\n'.repeat(5)}`);
    await job.run();
    expect(job.records.map(({ tags }) => tags)).toEqual(['x', 'y', 'a;b', ...Array(5).fill('1;2')]);
  });

  it('is told of ten files at most', async () => {
    const files = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`${index}.csv`, `Orders\n${TABLE}`]));
    const job = await readAll(scratchDirectory(files));
    expect([job.records.length, job.warnings.length]).toEqual([60, 11]);
  });
});

describe('a delimiter that ends', () => {
  it.each([
    ['every row but the header', 'id,name,total\n1,Ada,2.5,\n2,Bob,3,\n'],
    ['only the header', 'id,name,total,\n1,Ada,2.5\n2,Bob,3\n'],
  ])('%s is left out, with a warning, whole and in ranges', async (_, text) => {
    for (const splitSize of [undefined, 1]) {
      const job = await readAll(scratchFile('a.csv', text), { splitSize });
      expect([job.records, job.rejections]).toEqual([ROWS, []]);
      expect(job.warnings).toEqual([expect.stringContaining('end in a delimiter')]);
    }
  });

  it('rows that are appended is left out too, but a further value is not', async () => {
    const path = scratchFile('a.csv', 'a,b\nx,1,\ny,2,\n');
    const job = await readAll(path);
    appendFileSync(path, 'z,3,\nw,4,more\n');
    await job.run();
    expect(job).toMatchObject({ records: [{ a: 'x' }, { a: 'y' }, { a: 'z' }], rejections: [{ raw: 'w,4,more' }] });
  });

  it('only some rows makes them bad records, since their fields may have shifted', async () => {
    expect((await read('name,note\nAda,x\nRay, Bob,\n')).rejections).toMatchObject([{ raw: 'Ray, Bob,' }]);
  });
});

describe('rows of nothing but delimiters', () => {
  it('are passed over with one warning, unless a cell is quoted', async () => {
    expect(await read('a,b\nx,y\n,\n,,,\n"",\n')).toMatchObject({
      records: [{ a: 'x' }, { a: '', b: '' }],
      rejections: [],
      warnings: [expect.stringContaining('line 3: rows of nothing but delimiters')],
    });
  });
});

describe('the options', () => {
  it.each([
    ['another quote', "a,b\n'x,''y',\"\n", { quote: "'" }, [{ a: "x,'y", b: '"' }]],
    ['no quote', 'a\tb\n"x\t"y" z\n', { quote: false }, [{ a: '"x', b: '"y" z' }]],
    ['any delimiter', 'a\x01b\nx,\x01y\n', { delimiter: '\x01' }, [{ a: 'x,', b: 'y' }]],
    ['lines to skip, whatever they hold', '"open\n\na,b\nx,y"\n', { skipRows: 2 }, [{ a: 'x', b: 'y"' }]],
    ['more lines to skip than there are', 'a\nb', { skipRows: 5 }, []],
    ['names for a file with no header', 'x,y\n', { header: false, columns: ['a', 'b'] }, [{ a: 'x', b: 'y' }]],
    [
      'names for rows that are plainly data',
      '1,y\n2,z\n',
      { columns: ['a', 'b'] },
      [
        { a: '1', b: 'y' },
        { a: '2', b: 'z' },
      ],
    ],
    ['some columns', 'a,b,c\nx,y,z\n', { columns: ['c', 'a'] }, [{ c: 'z', a: 'x' }]],
    ['new names', 'a,b\nx,y\n', { header: true, columns: ['a', 'c'] }, [{ a: 'x', c: 'y' }]],
  ])('give %s, whole and in ranges', async (_, text, options, records) => {
    for (const splitSize of [undefined, 1]) {
      const job = await readAll(scratchFile('a.csv', text), { format: csv(options), splitSize });
      expect([job.records, job.rejections, job.warnings]).toEqual([records, [], []]);
    }
  });

  it.each([
    [{ columns: ['a', 'nope', 'b'] }, /no column 'nope'.*it has a, b/],
    [{ columns: ['b', 'typo'], header: true }, /no column 'typo'/],
    [{ columns: ['p', 'q'] }, /--no-header.*--header/],
  ])('%j are refused where the header does not fit them', async (options, message) => {
    await expect(read('a,b\nx,y\n', options)).rejects.toThrow(message);
  });

  it('give the rows of csv-parse, in any dialect and wherever the file is cut', async () => {
    const path = scratchFile('a.csv', '');
    const cell = fc.string({ unit: fc.constantFrom('a', 'é', ',', ';', '"', "'", '\t', '\n', '\r'), maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(',', ';', '\t', '|'),
        fc.constantFrom('"', "'"),
        fc.array(fc.tuple(cell, cell, fc.constantFrom('\n', '\r\n', '\r'))),
        fc.integer({ min: 1, max: 40 }),
        async (delimiter, quote, rows, splitSize) => {
          const write = (text) => (/^[aé]+$/.test(text) ? text : quote + text.replaceAll(quote, quote + quote) + quote);
          const text = `x${delimiter}y\n${rows.map(([x, y, end]) => write(x) + delimiter + write(y) + end).join('')}`;
          writeFileSync(path, text);
          const expected = parse(text, {
            columns: true,
            delimiter,
            quote,
            escape: quote,
            record_delimiter: ['\r\n', '\n', '\r'],
          });
          expect((await readAll(path, { format: csv({ quote }), splitSize })).records).toEqual(expected);
        },
      ),
      { seed: 59, numRuns: searchSize(50, 150) },
    );
  });
});
