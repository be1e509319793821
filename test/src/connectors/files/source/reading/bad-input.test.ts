import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { scratchDirectory, scratchFile } from '../../scratch-directory.ts';
import { readAll, SteppedJob } from '../../stepped-job.ts';

describe('a file', () => {
  it.each([
    ['Parquet', Buffer.from('PAR1\x15\x04')],
    ['zip', Buffer.from('PK\x03\x04rest')],
    ['bzip2', Buffer.from('BZh91AY&SY')],
    ['compressed twice', gzipSync(gzipSync('a,b\n'))],
    ['binary', Buffer.from(Array.from({ length: 500 }, (_, at) => (at * 37 + 5) % 251))],
  ])('in %s is refused by name', async (what, bytes) => {
    for (const name of ['a.csv', 'a.jsonl', 'a.txt']) {
      await expect(readAll(scratchFile(name, bytes))).rejects.toMatchObject({
        name: 'FatalError',
        code: 'UNSUPPORTED_FILE',
        message: expect.stringMatching(`${name} .*${what}`),
      });
    }
  });

  it('whose text starts like a signature is read', async () => {
    expect((await readAll(scratchFile('a.csv', 'PAR1,ORC\n1,2\n'))).records).toEqual([{ PAR1: '1', ORC: '2' }]);
  });

  it.each(['', '\ufeff', '\n\n', 'a,b', 'a,b\r\n'])('of %j has no rows', async (text) => {
    expect(await readAll(scratchFile('a.csv', text))).toMatchObject({ records: [], rejections: [], warnings: [] });
  });

  it('that was refused can be taken away, and the job goes on', async () => {
    const directory = scratchDirectory({ 'a.txt': 'a\n', 'b.txt': 'PK\x03\x04', 'c.txt': 'c\n' });
    const job = new SteppedJob(directory);
    await job.run({ stopAfter: 1 });
    await expect(job.run()).rejects.toMatchObject({ code: 'UNSUPPORTED_FILE' });
    rmSync(join(directory, 'b.txt'));
    await job.run();
    expect(job).toMatchObject({ records: ['a', 'c'], warnings: [expect.stringContaining('b.txt was removed')] });
  });
});

describe('invalid UTF-8', () => {
  it('makes a bad record that keeps its bytes, and spares the other rows', async () => {
    const path = scratchFile(
      'a.csv',
      Buffer.concat([Buffer.from('a\né\n'), Buffer.from('"x\ncaf\xe9"\n1,2', 'latin1')]),
    );
    expect(await readAll(path)).toMatchObject({
      records: [{ a: 'é' }],
      rejections: [
        { position: `${path}, line 3`, raw: '"x\ncaf\xe9"', reason: expect.stringContaining('not valid UTF-8') },
        { position: `${path}, line 5`, raw: '1,2' },
      ],
    });
  });

  it('in a header is refused', async () => {
    const path = scratchFile('a.csv', Buffer.from('\n\xe8\xec\xff\n1\n', 'latin1'));
    await expect(readAll(path)).rejects.toThrow('line 2: the first row is not valid UTF-8');
  });
});

describe('the limit on a record', () => {
  it('refuses a longer line, by its number', async () => {
    const path = scratchFile('a.txt', 'first\n');
    appendFileSync(path, Buffer.alloc(64 * 2 ** 20, 'x'));
    appendFileSync(path, '\nlast\n');
    await expect(readAll(path)).rejects.toMatchObject({
      code: 'RECORD_TOO_LARGE',
      message: expect.stringMatching(/line 2: .* 64 MB/),
    });
  });

  it('ends the search for a closing quote, so that the rest is read', async () => {
    const path = scratchFile('a.csv', 'id,note\n1,"open\n');
    appendFileSync(path, Buffer.alloc(66 * 2 ** 20, `2,${'x'.repeat(2 ** 16 - 3)}\n`));
    appendFileSync(path, '3,inch"\n');
    const job = await readAll(path);
    expect(job.rejections).toMatchObject([{ position: `${path}, line 2`, raw: '1,"open' }]);
    expect(job.records).toHaveLength(66 * 16 + 1);
  });
});

describe('a file that is written to while it is read', () => {
  const text = Array.from({ length: 100_000 }, (_, index) => `line ${index}\n`).join('');

  it.each([
    ['before the reader', `new\n${text}`],
    ['after the reader', text.replace('line 90000', 'a longer line')],
    ['by being emptied', ''],
  ])('is not misread when its bytes shift %s', async (_, rewritten) => {
    const path = scratchFile('a.txt', text);
    const afterBlock = (count: number) => count === 1 && writeFileSync(path, rewritten);
    await expect(readAll(path, {}, { afterBlock })).rejects.toMatchObject({ code: 'INPUT_CHANGING' });
  });

  it.each([undefined, 400_000])('ends, though it never stops growing, with splitSize %s', async (splitSize) => {
    const path = scratchFile('a.txt', text);
    let appended = 0;
    const afterBlock = () => appendFileSync(path, `line ${100_000 + appended++}\n`);
    const job = await readAll(path, { splitSize }, { afterBlock });
    await job.run();
    expect(job.records).toHaveLength(100_000 + appended);
    expect(job.records.every((line, index) => line === `line ${index}`)).toBe(true);
  });
});
