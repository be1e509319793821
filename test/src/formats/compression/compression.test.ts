import { createHash } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { scratchFile } from '../../connectors/files/scratch-directory.ts';
import { readAll, SteppedJob } from '../../connectors/files/stepped-job.ts';
import { searchSize } from '../../../support/search-size.ts';
import { zstdFrame } from './zstd-frame.ts';

const ids = (count) => Array.from({ length: count }, (_, id) => ({ id: String(id), name: `name ${id % 7}` }));
const table = (rows) => `id,name\n${rows.map(({ id, name }) => `${id},${name}\n`).join('')}`;
const damage = { code: 'INPUT_DAMAGED', message: expect.stringContaining('a.csv') };

describe.each([
  ['gzip', '.gz', gzipSync],
  ['zstd', '.ZST', zstdFrame],
  ['brotli', '.br', brotliCompressSync],
])('%s', (_, extension, compress) => {
  it.each([1, 20, 3000])('of %i rows is known by its name, and by its contents', async (count) => {
    for (const name of [`a.csv${extension}`, 'a.csv']) {
      const job = await readAll(scratchFile(name, compress(table(ids(count)))), { splitSize: 10 }, { readers: 2 });
      expect([job.records, job.warnings]).toEqual([ids(count), []]);
    }
  });

  it('resumes after every record', async () => {
    const job = new SteppedJob(scratchFile(`a.csv${extension}`, compress(table(ids(9)))));
    while ((await job.run({ budget: 1, stopAfter: 1 })) === 'stopped');
    expect(job.records).toEqual(ids(9));
  });

  it('that is cut short at any byte is an error that names the file', async () => {
    const bytes = compress(table(ids(9)));
    const path = scratchFile(`a.csv${extension}`, '');
    // Each byte of the header and the trailer has a meaning of its own.
    const isTried = (length) => length < 12 || length >= bytes.length - 12 || length % searchSize(8, 1) === 0;
    for (const length of [...bytes.keys()].filter(isTried)) {
      writeFileSync(path, bytes.subarray(0, length));
      await expect(readAll(path)).rejects.toMatchObject(damage);
    }
  });

  it.each(['more rows\n', '\0\0more'])('that is followed by %j is an error', async (more) => {
    const bytes = Buffer.concat([compress(table(ids(9))), Buffer.from(more)]);
    await expect(readAll(scratchFile(`a.csv${extension}`, bytes))).rejects.toMatchObject(damage);
  });

  it('that was half read and then replaced is refused', async () => {
    const path = scratchFile(`a.csv${extension}`, compress(table(ids(9))));
    const job = new SteppedJob(path);
    await job.run({ budget: 2, stopAfter: 1 });
    writeFileSync(path, compress(table(ids(9).reverse())));
    await expect(job.run()).rejects.toMatchObject({ code: 'INPUT_CHANGED' });
  });
});

describe('gzip', () => {
  const hashes = Array.from({ length: 80_000 }, (_, id) => createHash('sha256').update(`${id}`).digest('hex'));
  const large = gzipSync(hashes.join('\n'), { level: 1 });

  it('that is too large to keep in memory resumes in its middle', async () => {
    const job = new SteppedJob(scratchFile('a.txt.gz', large));
    while ((await job.run({ stopAfter: 60 })) === 'stopped');
    expect(job.records.join()).toBe(hashes.join());
  });

  it('gives no record at all if only its checksum shows the damage', async () => {
    const damaged = Buffer.from(large);
    damaged[damaged.length - 8] ^= 1;
    let blocks = 0;
    const reading = readAll(scratchFile('a.txt.gz', damaged), {}, { afterBlock: () => blocks++ });
    await expect(reading).rejects.toMatchObject({ code: 'INPUT_DAMAGED' });
    expect(blocks).toBe(0);
  });

  it('is not misread when it is overwritten after it was checked', async () => {
    const path = scratchFile('a.txt.gz', large);
    const afterBlock = (count) => count === 1 && writeFileSync(path, Buffer.from(large).fill(7, 2_500_000, 2_500_010));
    await expect(readAll(path, {}, { afterBlock })).rejects.toMatchObject({ code: 'INPUT_CHANGING' });
  });

  it('with any one byte changed gives the right rows or an error', async () => {
    const bytes = gzipSync(table(ids(9)));
    const path = scratchFile('a.csv.gz', '');
    for (let at = 0; at < bytes.length; at++) {
      writeFileSync(path, Buffer.from(bytes).fill(bytes[at] ^ 0x14, at, at + 1));
      const outcome = await readAll(path).then(
        ({ records }) => records,
        ({ code }) => code,
      );
      expect(['INPUT_DAMAGED', ids(9)]).toContainEqual(outcome);
    }
  });

  it('may be padded with zeros', async () => {
    const bytes = Buffer.concat([gzipSync(table(ids(2))), Buffer.alloc(600_000)]);
    expect((await readAll(scratchFile('a.csv.gz', bytes))).records).toEqual(ids(2));
  });

  it('by name only is read as the text that it is', async () => {
    expect((await readAll(scratchFile('a.csv.gz', table(ids(2))))).records).toEqual(ids(2));
  });
});

it.each([
  ['.gz', gzipSync],
  ['.zst', zstdFrame],
])('all members of a %s file are read, and one that is added later is read alone', async (extension, compress) => {
  const path = scratchFile(`a.txt${extension}`, Buffer.concat([compress('one\ntw'), compress(''), compress('o\n')]));
  const job = await readAll(path);
  appendFileSync(path, compress('three\n'));
  await job.run();
  expect(job).toMatchObject({ records: ['one', 'two', 'three'], warnings: [] });
});
