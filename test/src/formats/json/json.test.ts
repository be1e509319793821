import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scratchFile } from '../../connectors/files/scratch-directory.ts';
import { readAll, SteppedJob } from '../../connectors/files/stepped-job.ts';
import { searchSize } from '../../../support/search-size.ts';

const read = (text, options = {}, plan = {}) => readAll(scratchFile('a.json', text), options, plan);

describe('a .json file', () => {
  it.each([
    ['an empty array', ' [ ]\n', []],
    ['nothing', '\n', []],
    [
      'big integers',
      '[12345678901234567890,{"a":-9007199254740993}]',
      [12345678901234567890n, { a: -9007199254740993n }],
    ],
    ['a value on each line', '{"a":1}\n{"a":2}', [{ a: 1 }, { a: 2 }]],
    ['one object on many lines', '{\n  "a": [1,\n 2]\n}\n', [{ a: [1, 2] }]],
    ['lines from files that were joined', '\ufeff{"a":1}\n\ufeff{"a":2}\n', [{ a: 1 }, { a: 2 }]],
  ])('of %s is read', async (_, text, records) => {
    const job = await read(text, { splitSize: 1 });
    expect([job.records, job.rejections]).toEqual([records, []]);
  });

  it('gives the elements of its array as JSON.parse does, in blocks of any size', async () => {
    const path = scratchFile('a.json', '');
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.jsonValue({ stringUnit: fc.constantFrom('é', '"', '\\', ',', ']', '[', '}', '\n', '😀') })),
        fc.constantFrom(0, 2),
        fc.record({ blockBytes: fc.integer({ min: 1, max: 50 }), budget: fc.integer({ min: 1, max: 4 }) }),
        async (values, indent, plan) => {
          const small = (_, value) => (typeof value === 'number' && Math.abs(value) > 1e15 ? 1 : value);
          const text = JSON.stringify(values, small, indent);
          writeFileSync(path, text);
          const job = await readAll(path, {}, plan);
          expect([job.records, job.rejections]).toEqual([JSON.parse(text), []]);
        },
      ),
      { seed: 8259, numRuns: searchSize(50, 150) },
    );
  });

  it('is streamed, so the array may be longer than a record', async () => {
    const job = await read(JSON.stringify(Array(2000).fill({ a: 'x'.repeat(100) })), {
      limits: { maxRecordBytes: 200 },
    });
    expect(job.records).toHaveLength(2000);
  });

  it('never passes for whole when it is cut short, and gives no part of an element', async () => {
    const values = [123, { a: [4, 'x,]'] }, 'é', 567];
    const bytes = Buffer.from(JSON.stringify(values, null, 1));
    for (let length = 1; length < bytes.length; length++) {
      const { records, rejections } = await read(bytes.subarray(0, length));
      expect(records).toEqual(values.slice(0, records.length));
      expect(rejections).toHaveLength(1);
    }
  });

  it('has a bad record, with its line, for an element that is not JSON and for text after the array', async () => {
    expect(await read('[\n1,\n{bad},\n2,\n]\nmore')).toMatchObject({
      records: [1, 2],
      rejections: [
        { position: expect.stringMatching(/line 3$/), raw: '{bad}' },
        { position: expect.stringMatching(/line 5$/), raw: '' },
        { position: expect.stringMatching(/line 6$/), raw: 'more' },
      ],
    });
  });

  it('of objects that each span lines gives them, in blocks of any size and resumed after each', async () => {
    const values = [{ a: 'é}\n{"' }, { b: [{}, {}] }, { c: { d: 1 } }];
    const path = scratchFile('a.json', values.map((value) => `${JSON.stringify(value, null, 2)}\n`).join(''));
    for (let blockBytes = 1; blockBytes < 90; blockBytes += 4) {
      const job = new SteppedJob(path);
      while ((await job.run({ blockBytes, budget: 1, stopAfter: 1 })) === 'stopped');
      expect([job.records, job.rejections]).toEqual([values, []]);
    }
  });

  it('gives no part of an object that closes too early', async () => {
    expect(await read('{\n"a":1\n}\n{\n"a":2},\n"b":{"c":3}\n}\n')).toMatchObject({
      records: [{ a: 1 }],
      rejections: [{ position: expect.stringMatching(/line 4$/) }],
    });
  });

  it('of an array on each line is refused, since either could be meant', async () => {
    await expect(read('[1,2]\n[3,4]\n')).rejects.toThrow('--format jsonl');
  });
});
