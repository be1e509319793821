import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parquetBytes } from '../../../../formats/parquet/parquet-bytes.ts';
import { scratchDirectory, scratchFile } from '../../scratch-directory.ts';
import { readAll } from '../../stepped-job.ts';
import { zstdFrame } from '../../../../formats/compression/zstd-frame.ts';
import { searchSize } from '../../../../../support/search-size.ts';

const LONG = 'x'.repeat(300);

describe('limits', () => {
  it.each([
    ['a.txt', `${LONG}\n`],
    ['a.csv', `a\n${LONG}\n`],
    ['header.csv', `${LONG}\nx\n`],
    ['a.jsonl', `"${LONG}"`],
    ['a.json', `[1,"${LONG}"]`],
    ['a.txt.gz', gzipSync(LONG)],
  ])('on a record refuse %s by name, and can be raised', async (name, contents) => {
    const path = scratchFile(name, contents);
    await expect(readAll(path, { limits: { maxRecordBytes: 200 } })).rejects.toMatchObject({
      code: 'RECORD_TOO_LARGE',
      message: expect.stringMatching(`${name}.*200 bytes.*limits.maxRecordBytes \\(--max-record-bytes\\)`),
    });
    expect((await readAll(path, { limits: { maxRecordBytes: 400 } })).records).not.toEqual([]);
  });

  it.each([
    ['a.jsonl', '{"a":[["[[["]]}\n{"a":[[[1]]]}\n'],
    ['a.json', '[{"a":[["[[["]]},{"a":[[[1]]]}]'],
  ])('on depth make a bad record in %s', async (name, text) => {
    expect(await readAll(scratchFile(name, text), { limits: { maxDepth: 3 } })).toMatchObject({
      records: [{ a: [['[[[']] }],
      rejections: [{ reason: expect.stringMatching(/limit of 3.*--max-depth/) }],
    });
  });

  it.each([
    ['a.txt.zst', zstdFrame(LONG)],
    ['a.parquet', parquetBytes([{ a: LONG }], 1)],
  ])('on a block refuse %s by name', async (name, bytes) => {
    await expect(readAll(scratchFile(name, bytes), { limits: { maxBlockBytes: 100 } })).rejects.toMatchObject({
      code: 'BLOCK_TOO_LARGE',
      message: expect.stringMatching(`${name}.*maxBlockBytes`),
    });
  });
});

it('damaged bytes give records, bad records or a named error, and the same in blocks of any size', async () => {
  const samples = Object.entries({
    'a.csv': 'Orders\n\nid;name\r\n1;"a;""b"\r\n2;é\r\n',
    'a.jsonl': '{"a":[1,"é"]}\n{"a":12345678901234567890}\n',
    'a.json': '[{"a":[1,"é\\""]},\n2]\n',
    'a.txt': '\ufeffone\r\ntwo é\r',
  });
  const directory = scratchDirectory();
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('"\r\n\0,;[]{}\\')));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...samples),
      fc.constantFrom('utf8', 'utf8', 'latin1', 'utf16le'),
      fc.array(fc.tuple(fc.nat(), byte), { minLength: 1, maxLength: 4 }),
      async ([name, text], encoding, changes) => {
        const bytes = Buffer.from(text, encoding);
        for (const [at, value] of changes) bytes[at % bytes.length] = value;
        writeFileSync(`${directory}/${name}`, bytes);
        const outcome = (plan) =>
          readAll(`${directory}/${name}`, {}, plan).then(
            ({ records, rejections }) => ({ records, rejections }),
            (error) => {
              expect(error).toMatchObject({ name: 'FatalError', message: expect.stringContaining(name) });
              return error.code;
            },
          );
        expect(await outcome({ blockBytes: 1 })).toEqual(await outcome({ budget: 2 }));
      },
    ),
    { seed: 666, numRuns: searchSize(100, 500) },
  );
});
