import { appendFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { csv, jsonLines, lines } from '../../../../src/connectors/files/index.ts';
import { scratchFile } from '../../connectors/files/scratch-directory.ts';
import { inAnyOrder, readAll, SteppedJob } from '../../connectors/files/stepped-job.ts';

const WESTERN = '“Café” costs 5 € in São Paulo';
const samples = (value) => [
  ['a.csv', `prénom;n\r\n${value};1\r\n`, { prénom: value, n: '1' }],
  ['a.jsonl', `{"a":"${value}"}\n`, { a: value }],
  ['a.json', `["${value}"]\n`, value],
  ['a.log', `${value}\n`, value],
];

describe('with no option', () => {
  it.each([
    ['utf-8', true],
    ['utf-16le', true],
    ['utf-16be', true],
    ['utf-16le', false],
    ['utf-16be', false],
    ['utf-32le', true],
  ])('%s is read in every format, compressed or not (with a mark: %s)', async (encoding, addBOM) => {
    for (const [name, text, record] of samples('Привет 😀 é')) {
      const bytes = iconv.encode(text, encoding, { addBOM });
      for (const stored of [bytes, gzipSync(bytes)]) {
        const job = await readAll(scratchFile(name, stored), { splitSize: 3 });
        expect([job.records, job.rejections, job.warnings]).toEqual([[record], [], []]);
      }
    }
  });

  it.each(samples(WESTERN))('Windows-1252 in %s is read, with a warning', async (name, text, record) => {
    const job = await readAll(scratchFile(name, iconv.encode(text, 'windows-1252')));
    expect([job.records, job.warnings]).toEqual([[record], [expect.stringMatching(/Windows-1252.*--encoding/)]]);
  });

  it('Windows-1252 is found far into a file, and by every range', async () => {
    const all = [...Array(100_000).fill('plain ascii'), WESTERN, 'last'];
    const path = scratchFile('a.txt', iconv.encode(all.join('\n'), 'windows-1252'));
    const job = await readAll(path, { splitSize: 300_000 }, { readers: 2 });
    expect(inAnyOrder(job.records)).toEqual(inAnyOrder(all));
  });

  it('Windows-1252 with a few rare letters is read', async () => {
    const all = [...Array(50).fill('Müller à Liège'), 'Škoda', 'créée', 'Guðrún', '«\u00a0été\u00a0»'];
    const job = await readAll(scratchFile('a.txt', iconv.encode(all.join('\n'), 'windows-1252')));
    expect([job.records, job.rejections]).toEqual([all, []]);
  });

  it('a line of UTF-8 that is added to Windows-1252 is not garbled', async () => {
    const path = scratchFile('a.txt', iconv.encode('café\n', 'windows-1252'));
    const job = await readAll(path);
    appendFileSync(path, Buffer.concat([Buffer.from('thé\n'), iconv.encode('déjà vu\n', 'windows-1252')]));
    await job.run();
    expect(job.records).toEqual(['café', 'thé', 'déjà vu']);
  });
});

describe.each([
  ['windows-1251', 'Привет, мир'],
  ['windows-1250', 'Zażółć gęślą jaźń'],
  ['windows-1250', 'Příliš dlouhá věta, která má české háčky a čárky'],
  ['windows-1254', 'Günaydın, çok güzel bir gün'],
  ['macintosh', 'café crème'],
  ['cp850', 'schön grün'],
  ['shift_jis', '表示ソフト'],
  ['gbk', '你好世界'],
])('%s', (encoding, value) => {
  const bytes = iconv.encode(`${value}\n`.repeat(3), encoding);

  it('is not guessed: its lines are bad records that name the option', async () => {
    const job = await readAll(scratchFile('a.txt', bytes));
    expect(job.records).toEqual([]);
    expect(job.rejections[0].reason).toContain('encoding (--encoding)');
  });

  it('is read by option, and resumed after each record', async () => {
    const job = new SteppedJob(scratchFile('a.txt', bytes), { format: lines({ encoding }) });
    while ((await job.run({ budget: 1, stopAfter: 1 })) === 'stopped');
    expect(job.records).toEqual([value, value, value]);
  });
});

it('a second byte that looks like a backslash or a pipe is no syntax', async () => {
  const encoding = 'shift_jis';
  const read = async (text, format) =>
    (await readAll(scratchFile('a', iconv.encode(text, encoding)), { format })).records;
  expect(await read('"表"\n', jsonLines({ encoding }))).toEqual(['表']);
  expect(await read('a|b\nポ|x\n', csv({ encoding }))).toEqual([{ a: 'ポ', b: 'x' }]);
});

it('a byte-order mark goes before the option', async () => {
  const job = await readAll(scratchFile('a.txt', '\ufeffé\n'), { format: lines({ encoding: 'latin1' }) });
  expect(job.records).toEqual(['é']);
});

it('with utf-8 as the option, nothing else is guessed', async () => {
  const job = await readAll(scratchFile('a.txt', Buffer.from('caf\xe9\n', 'latin1')), {
    format: lines({ encoding: 'UTF8' }),
  });
  expect(job).toMatchObject({ records: [], rejections: [{ raw: 'caf\xe9' }] });
});

it.each([
  ['ends in half a character', Buffer.from('\ufeffab\n', 'utf16le').subarray(0, -1)],
  ['has a lone surrogate', Buffer.from('\ufeffa\ud800\n', 'utf16le')],
])('UTF-16 that %s is refused', async (_, bytes) => {
  await expect(readAll(scratchFile('a.txt', bytes))).rejects.toThrow(/a\.txt is not valid utf-16le/);
});
