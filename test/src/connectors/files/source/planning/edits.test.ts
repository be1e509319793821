import { appendFileSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { frameLines } from '../../../../../../src/formats/text/line-ends.ts';
import { locateParts } from '../../../../../../src/connectors/files/source/planning/committed-parts.ts';
import { extendChecksum, firstLineChecksum } from '../../../../../../src/connectors/files/source/input/checksum.ts';
import { openLocalFile } from '../../../../../../src/connectors/files/source/input/local-file.ts';
import { scratchDirectory, scratchFile } from '../../scratch-directory.ts';
import { inAnyOrder, readAll, SteppedJob } from '../../stepped-job.ts';
import { searchSize } from '../../../../../support/search-size.ts';

const rows = (count: number) => Array.from({ length: count }, (_, id) => `${id},name ${id}\n`).join('');
const edit = (path: string, from: string, to: string) => {
  const text = readFileSync(path, 'utf8');
  expect(text).toContain(from);
  writeFileSync(path, text.replace(from, to));
};

async function expectEachRowOnce(job: SteppedJob, path: string): Promise<void> {
  expect(inAnyOrder(job.records)).toEqual(inAnyOrder((await readAll(path)).records));
}

describe.each([
  { how: 'whole', splitSize: undefined, readers: 1 },
  { how: 'in ranges by one reader', splitSize: 50, readers: 1 },
  { how: 'in ranges by three readers', splitSize: 50, readers: 3 },
])('a half-read file, read $how,', ({ splitSize, readers }) => {
  const plan = { readers, blockBytes: 1, haltAtBadRecord: true };
  async function haltedAtRow20() {
    const path = scratchFile('a.csv', `id,name\n${rows(40).replace('20,name 20', 'bad')}`);
    const job = new SteppedJob(path, { splitSize });
    expect(await job.run(plan)).toBe('stopped');
    return { path, job };
  }

  it.each(['20,a much longer name\n', '2,0\n', '', '20,"two\nlines"\n21,and one more\n'])(
    'goes on when its bad row becomes %j',
    async (mended) => {
      const { path, job } = await haltedAtRow20();
      edit(path, 'bad\n', mended);
      expect(await job.run(plan)).toBe('finished');
      await job.run(plan);
      await expectEachRowOnce(job, path);
      expect(job.warnings).toEqual([]);
    },
  );

  it('gives later rows their new line numbers', async () => {
    const { path, job } = await haltedAtRow20();
    edit(path, 'bad\n', '20,"a\nb\nc"\n');
    appendFileSync(path, 'worse\n');
    await job.run({ readers });
    expect(job.rejections).toMatchObject([{ position: `${path}, line 44`, raw: 'worse' }]);
  });

  it.each([
    ['a committed row changes its length', '3,name 3\n', '3,x\n'],
    ['a committed row changes one letter', '3,name 3\n', '3,nome 3\n'],
    ['the header changes', 'id,name', 'id,nome'],
  ])('is refused when %s, and goes on once that is undone', async (_, from, to) => {
    const { path, job } = await haltedAtRow20();
    edit(path, 'bad', '2,0');
    edit(path, from, to);
    await expect(job.run(plan)).rejects.toMatchObject({
      name: 'FatalError',
      code: 'INPUT_CHANGED',
      message: expect.stringMatching(/a\.csv .*--fresh/),
    });
    edit(path, to, from);
    await job.run(plan);
    await expectEachRowOnce(job, path);
  });

  it('is refused when it has vanished, and goes on once it is back', async () => {
    const { path, job } = await haltedAtRow20();
    rmSync(path);
    await expect(job.run(plan)).rejects.toMatchObject({
      code: 'INPUT_VANISHED',
      message: expect.stringContaining(path),
    });
    writeFileSync(path, `id,name\n${rows(40)}`);
    await job.run(plan);
    await expectEachRowOnce(job, path);
  });

  it('is read as it now is if none of it was committed', async () => {
    const directory = scratchDirectory({ 'a.txt': 'a\n'.repeat(20), 'b.csv': `id,name\n${rows(40)}` });
    const job = new SteppedJob(directory, { splitSize });
    await job.run({ ...plan, stopAfter: 1 });
    writeFileSync(join(directory, 'b.csv'), `other,columns\n${rows(55)}`);
    await job.run(plan);
    await expectEachRowOnce(job, directory);
  });
});

describe('a file that is read in ranges', () => {
  it('is refused when a range that was committed after the bad row has changed', async () => {
    const path = scratchFile('a.csv', `id,name\nbad\n${rows(40)}`);
    const job = new SteppedJob(path, { splitSize: 50 });
    await job.run({ readers: 2, haltAtBadRecord: true });
    expect(job.records).toContainEqual({ id: '30', name: 'name 30' });
    edit(path, 'bad', 'mended,row');
    edit(path, 'name 30', 'nome 30');
    await expect(job.run({ readers: 2 })).rejects.toMatchObject({ code: 'INPUT_CHANGED' });
  });

  it('is refused when a committed letter has changed and every other range is in its place', async () => {
    const path = scratchFile('a.txt', 'a\nb\nc\n');
    const job = new SteppedJob(path, { splitSize: 1 });
    await job.run({ stopAfter: 2 });
    edit(path, 'a', 'x');
    await expect(job.run()).rejects.toMatchObject({ code: 'INPUT_CHANGED' });
  });

  it('does not read a range that is in its place but has become the end of a longer line', async () => {
    const path = scratchFile('a.txt', 'a\nb\nc\n');
    const job = new SteppedJob(path, { splitSize: 1 });
    await job.run({ stopAfter: 1 });
    edit(path, 'b\n', 'b ');
    await job.run();
    expect(job.records).toEqual(['a', 'b c']);
  });

  it('does not take the header for a committed row that repeats it', async () => {
    const file = (await openLocalFile(scratchFile('a.csv', 'a,b\n1,22\na,b\n')))!;
    onTestFinished(() => file.close());
    const row = Buffer.from('a,b\n');
    const fingerprint = { checksum: extendChecksum(0, row), firstLineChecksum: firstLineChecksum(row) };
    const part = { ...fingerprint, start: 8, end: 12, lineEnds: 1, tail: 0 };
    const framing = { frame: frameLines, dataStart: 4, maxRecordBytes: 100 };
    expect(await locateParts(file, framing, [part])).toMatchObject([{ start: 9, end: 13 }]);
  });

  it('keeps the order of the input with one reader, through a mend', async () => {
    const directory = scratchDirectory({ 'a.csv': `id,name\n${rows(9)}bad\n${rows(9)}`, 'b.txt': 'b\n' });
    const job = new SteppedJob(directory, { splitSize: 30 });
    await job.run({ haltAtBadRecord: true });
    edit(join(directory, 'a.csv'), 'bad', 'mended,row');
    await job.run();
    expect(job.records).toEqual((await readAll(directory)).records);
  });

  it('gives each row once through any series of mends, also where rows repeat', async () => {
    const path = scratchFile('a.csv', '');
    const good = fc.constantFrom('a,b\n', '1,2\n', '1,2\n', '11,2\r\n', '3,"\n1,2\n"\n', '\n');
    const mend = fc.array(good, { maxLength: 2 }).map((some) => some.join(''));
    const run = fc.record({
      readers: fc.integer({ min: 1, max: 4 }),
      stopAfter: fc.integer({ min: 1, max: 30 }),
      mend,
    });
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.oneof({ arbitrary: good, weight: 5 }, fc.constant('bad\n')), { minLength: 10, maxLength: 30 }),
        fc.constantFrom('', '1,2'),
        fc.integer({ min: 1, max: 25 }),
        fc.array(run, { minLength: 1, maxLength: 5 }),
        async (body, last, splitSize, runs) => {
          let text = `a,b\n${body.join('')}${last}`;
          writeFileSync(path, text);
          const job = new SteppedJob(path, { splitSize });
          for (const { mend, ...plan } of runs) {
            await job.run({ ...plan, blockBytes: 1, haltAtBadRecord: true });
            writeFileSync(path, (text = text.replace('bad\n', mend)));
          }
          writeFileSync(path, text.replaceAll('bad\n', 'mended,row\n'));
          await job.run({ readers: 2 });
          await expectEachRowOnce(job, path);
          expect(job.rejections).toEqual([]);
          expect(job.warnings.filter((warning) => !/repeats the header|second header/.test(warning))).toEqual([]);
        },
      ),
      { seed: 812, numRuns: searchSize(20, 60) },
    );
  });
});

describe.each([undefined, 4])('a finished job that runs again, with splitSize %s,', (splitSize) => {
  async function finished(text: string) {
    const directory = scratchDirectory({ 'a.csv': text });
    const job = await readAll(directory, { splitSize }, { readers: 2 });
    const again = async () => {
      job.records.length = job.assigned.length = 0;
      await job.run({ readers: 2 });
      return job.records.map((record) => Object.values(record as object).join()).sort();
    };
    return { directory, path: join(directory, 'a.csv'), job, again };
  }

  it('reads new files only', async () => {
    const { directory, again } = await finished('a,b\n1,2\n');
    writeFileSync(join(directory, '0.csv'), 'a,b\n3,4\n');
    expect(await again()).toEqual(['3,4']);
    expect(await again()).toEqual([]);
  });

  it('reads the new part of a file that has grown, with its line numbers', async () => {
    const { path, job, again } = await finished('a,b\n1,"2\n"\n');
    appendFileSync(path, '3,4\nbad\n5,6\n');
    expect(await again()).toEqual(['3,4', '5,6']);
    expect(job).toMatchObject({ rejections: [{ position: `${path}, line 5` }], warnings: [] });
  });

  it('reads nothing of a file that was touched', async () => {
    const { path, job, again } = await finished('a,b\n1,2');
    utimesSync(path, 1, 1);
    expect(await again()).toEqual([]);
    expect(job).toMatchObject({ assigned: [], warnings: [] });
  });

  it.each(['a,b\n1,2\n5,6\n', 'a,b\n5,6\n', 'a,b\n1,2\n5,6\n7,8\n'])(
    'reads a file that was replaced by %j whole, with a warning',
    async (text) => {
      const { path, job, again } = await finished('a,b\n1,2\n3,4\n');
      writeFileSync(path, text);
      expect(await again()).toEqual(text.split('\n').slice(1, -1));
      expect(await again()).toEqual([]);
      expect(job.warnings).toEqual([expect.stringMatching(/a\.csv was replaced/)]);
    },
  );

  it('reports a last line that had no line end and has grown, and reads on after it', async () => {
    const { path, job, again } = await finished('a,b\n1');
    job.rejections.length = 0;
    appendFileSync(path, '0,"x\n7,8\n"\n3,4\nbad\n');
    expect(await again()).toEqual(['3,4']);
    expect(job.warnings).toEqual([expect.stringMatching(/a\.csv, line 2: .* has grown/)]);
    expect(job.rejections).toMatchObject([{ position: `${path}, line 6` }]);
  });

  it.each(['\n', '\r\n'])('says nothing when the last line only gained its %j', async (lineEnd) => {
    const { path, job, again } = await finished('a,b\n1,2');
    appendFileSync(path, `${lineEnd}3,4`);
    expect(await again()).toEqual(['3,4']);
    expect(job).toMatchObject({ rejections: [], warnings: [] });
  });

  it('ends with a warning after its input was archived', async () => {
    const { directory, job, again } = await finished('a,b\n1,2\n');
    rmSync(directory, { recursive: true });
    expect(await again()).toEqual([]);
    expect(job.warnings).toEqual([expect.stringContaining('nothing new')]);
  });
});
