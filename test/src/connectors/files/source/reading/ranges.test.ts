import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scratchFile } from '../../scratch-directory.ts';
import { inAnyOrder, readAll, SteppedJob } from '../../stepped-job.ts';
import { searchSize } from '../../../../../support/search-size.ts';

const SAMPLES = [
  {
    name: 'a.csv',
    text: '\ufeff\r\n"i\nd",é\r\n1,"x\n2,y\n"\r\n\n3,5" 😀\n4\n5,"open\n6,"a""\r\n""b"\n"",\n7,last',
    records: ['1|x\n2,y\n', '3|5" 😀', '6|a"\r\n"b', '|', '7|last'].map((row) => ({
      'i\nd': row.split('|')[0],
      é: row.split('|')[1],
    })),
    badLines: [9, 10],
  },
  {
    name: 'a.jsonl',
    text: '\ufeff{"a":"é😀"}\r\n\n{bad\n[1,"\\n"]\n\r\n7',
    records: [{ a: 'é😀' }, [1, '\n'], 7],
    badLines: [3],
  },
  {
    name: 'a.txt',
    text: '\ufeffé😀\r\n\na\u2028b\rc\n"\nlast',
    records: ['é😀', '', 'a\u2028b', 'c', '"', 'last'],
    badLines: [],
  },
  {
    name: 'mac.csv',
    text: 'sep=;\r\ra;b\r1;"x\ry"\r2\n3;"z"\r\n4;é\r',
    records: [
      { a: '1', b: 'x\ry' },
      { a: '3', b: 'z' },
      { a: '4', b: 'é' },
    ],
    badLines: [6],
  },
  {
    name: 'mac.ndjson',
    text: '1\r\r{bad\r"é"\n2\r\n3\r',
    records: [1, 'é', 2, 3],
    badLines: [3],
  },
  {
    name: 'a.json',
    text: '\ufeff [\r\n{"a":"é,]"},\n[1,[2]] ,\r\nbad,"\\""]\n',
    records: [{ a: 'é,]' }, [1, [2]], '"'],
    badLines: [4],
  },
];

const linesOf = (job: SteppedJob) =>
  job.rejections.map(({ position }) => Number(/, line (\d+)$/.exec(String(position))![1])).sort((a, b) => a - b);

describe.each(SAMPLES)('$name', ({ name, text, records, badLines }) => {
  it('gives the same records and line numbers, in order, wherever it is cut', async () => {
    const path = scratchFile(name, text);
    for (let size = 1; size <= Buffer.byteLength(text); size++) {
      for (const job of [await readAll(path, { splitSize: size }), await readAll(path, {}, { blockBytes: size })]) {
        expect(job.records).toEqual(records);
        expect(linesOf(job)).toEqual(badLines);
      }
    }
  });

  it.each([1, 2])('stops exactly at a budget of %i, and resumes there', async (budget) => {
    const job = new SteppedJob(scratchFile(name, text));
    while ((await job.run({ budget, stopAfter: 1 })) === 'stopped');
    expect(job.records).toEqual(records);
    expect(linesOf(job)).toEqual(badLines);
  });

  it.each([undefined, 1, 12])(
    'resumes from every record, with splitSize %s and changing readers',
    async (splitSize) => {
      const job = new SteppedJob(scratchFile(name, text), { splitSize });
      let runs = 0;
      while ((await job.run({ readers: 1 + (runs % 3), blockBytes: 1, stopAfter: 1 })) === 'stopped') runs++;
      expect(runs).toBeGreaterThanOrEqual(records.length);
      expect(inAnyOrder(job.records)).toEqual(inAnyOrder(records));
      expect(linesOf(job)).toEqual(badLines);
      expect(job.warnings).toEqual([]);
    },
  );
});

describe('ranges read in parallel', () => {
  it('give the records and rejections of one sequential read, however damaged the CSV', async () => {
    const path = scratchFile('a.csv', '');
    const text = fc.string({ unit: fc.constantFrom('é', ',', '"', ',"', '\n', '\r\n', '\r', '1,2\n'), size: 'medium' });
    await fc.assert(
      fc.asyncProperty(text, fc.integer({ min: 1, max: 30 }), async (rows, splitSize) => {
        writeFileSync(path, `a,b\n${rows}`);
        const whole = await readAll(path);
        const cut = await readAll(path, { splitSize }, { readers: 3 });
        expect(inAnyOrder(cut.records)).toEqual(inAnyOrder(whole.records));
        expect(inAnyOrder(cut.rejections)).toEqual(inAnyOrder(whole.rejections));
      }),
      { seed: 27, numRuns: searchSize(40, 120) },
    );
  });

  it('are right where quoted fields are longer than a read', async () => {
    const notes = [3, 70_000, 5, 200_000, 1].map((rows) => '1,é""\n'.repeat(rows));
    const path = scratchFile('a.csv', `id,note\n${notes.map((note, id) => `${id},"${note}"\n`).join('')}bad\n`);
    const job = await readAll(path, { splitSize: 300_000 }, { readers: 2 });
    expect(job.assigned.length).toBeGreaterThan(1);
    const expected = notes.map((note, id) => ({ id: String(id), note: note.replaceAll('""', '"') }));
    expect(inAnyOrder(job.records)).toEqual(inAnyOrder(expected));
    expect(linesOf(job)).toEqual([270_016]);
  });

  it('shrink towards the end of a large file, which one reader takes in one piece', async () => {
    const path = scratchFile('a.txt', `${'x'.repeat(999)}\n`.repeat(12_000));
    const job = await readAll(path, {}, { readers: 2 });
    const sizes = job.assigned.map(({ start, end }) => end - start);
    expect(job.records).toHaveLength(12_000);
    expect(sizes).toEqual(sizes.toSorted((a, b) => b - a));
    expect(sizes[0]).toBeGreaterThan(sizes.at(-2)!);
    expect((await readAll(path)).assigned).toHaveLength(1);
  });
});
