import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { unreadable } from '../../../../../../src/connectors/files/source/input/file-errors.ts';
import { lines } from '../../../../../../src/formats/text/lines.ts';
import { scratchDirectory } from '../../scratch-directory.ts';
import { readAll, type RunPlan } from '../../stepped-job.ts';

/** Each file holds its own name. */
const tree = (...names: string[]) => scratchDirectory(Object.fromEntries(names.map((name) => [name, name])));
const namesRead = async (root: string, inputs: string[], plan?: RunPlan) =>
  (
    await readAll(
      inputs.map((input) => join(root, input)),
      { format: lines() },
      plan,
    )
  ).records;

describe('a directory', () => {
  it('is read recursively in sorted order, without names that start with . or _', async () => {
    const root = tree('b', 'a/z', 'a/B', 'c/d/e', '.x', '_SUCCESS', '_tmp/f', 'a/.git/g');
    expect(await namesRead(root, ['.'])).toEqual(['a/B', 'a/z', 'b', 'c/d/e']);
  });

  it('that is empty gives no records and a warning', async () => {
    const job = await readAll(scratchDirectory(), {}, { readers: 2 });
    expect(job).toMatchObject({ records: [], warnings: [expect.stringContaining('has no files')] });
  });

  it('with more files than one step of discovery takes is read in order', async () => {
    const names = Array.from({ length: 600 }, (_, index) => String(index)).sort();
    expect(await namesRead(tree(...names), ['.'])).toEqual(names);
  });
});

describe('a glob', () => {
  const names = ['a.csv', 'b.txt', 'x/c.csv', 'x/y/d.csv', 'z/e.csv', 'z/_f.csv', '_w/g.csv', 'z/r (1).txt'];
  it.each([
    ['*.csv', ['a.csv']],
    ['**/*.csv', ['a.csv', 'x/c.csv', 'x/y/d.csv', 'z/e.csv']],
    ['*/*.csv', ['x/c.csv', 'z/e.csv']],
    ['*.{csv,txt}', ['a.csv', 'b.txt']],
    ['{x/y,z}/?.csv', ['x/y/d.csv', 'z/e.csv']],
    ['x/**', ['x/c.csv', 'x/y/d.csv']],
    ['*/_*.csv', ['z/_f.csv']],
    ['z/r (1).*', ['z/r (1).txt']],
  ])('%s takes its files', async (glob, expected) => {
    expect(await namesRead(tree(...names), [glob])).toEqual(expected);
  });

  it('gives way to a file or directory that really has its characters', async () => {
    const root = tree('[a].csv', 'a.csv', '{x,y}/b.csv', 'x/b.csv');
    expect(await namesRead(root, ['[a].csv', '{x,y}/*.csv'])).toEqual(['[a].csv', '{x,y}/b.csv']);
  });
});

describe('a file that is reached twice', () => {
  it('by several paths is read once, where it came first', async () => {
    expect(await namesRead(tree('a', 'b', '_c'), ['b', '_c', '.', '*'])).toEqual(['b', '_c', 'a']);
  });

  it.each(['.', '**/*'])('through links that form a loop is read once by %s', async (input) => {
    const root = tree('d/a', 'z');
    symlinkSync(root, join(root, 'd/up'));
    symlinkSync('d', join(root, 'alias'));
    symlinkSync('z', join(root, 'link'));
    symlinkSync('self', join(root, 'self'));
    expect(await namesRead(root, [input])).toEqual(['d/a', 'z']);
  });
});

describe("the job's own directories", () => {
  it.each(['.', '**'])('are left out of %s, also through links', async (input) => {
    const root = tree('a', 'out/part', 'state/deep/checkpoint', 'outer/b');
    symlinkSync('out/part', join(root, 'link'));
    symlinkSync('state', join(root, 'alias'));
    const ownDirectories = [join(root, 'out'), join(root, 'alias')];
    expect(await namesRead(root, [input], { ownDirectories })).toEqual(['a', 'outer/b']);
  });

  it.each(['.', '*'])('are refused as the input %s', async (input) => {
    const root = tree('a');
    await expect(namesRead(root, [input], { ownDirectories: [root] })).rejects.toThrow('also writes its output');
  });

  it('may hold the input', async () => {
    const root = tree('part', 'a', 'in/b');
    expect(await namesRead(root, ['a', 'in'], { ownDirectories: [root] })).toEqual(['a', 'in/b']);
  });
});

describe('with no format', () => {
  it("each file's name decides, in any letter case", async () => {
    const root = scratchDirectory({ 'a.CSV': 'x\n1', 'b.jsonl': '2', 'c.NDJSON': '3', 'd.txt': '4', 'e.Log': '5' });
    expect((await readAll(root)).records).toEqual([{ x: '1' }, 2, 3, '4', '5']);
  });

  it("a link's own name decides", async () => {
    const root = scratchDirectory({ blob: 'x\n1' });
    mkdirSync(join(root, 'in'));
    symlinkSync('../blob', join(root, 'in/a.csv'));
    expect((await readAll(join(root, 'in'))).records).toEqual([{ x: '1' }]);
  });

  it('an unknown extension is refused', async () => {
    await expect(readAll(tree('a.txt', 'b.xml'))).rejects.toMatchObject({
      code: 'UNKNOWN_FORMAT',
      message: expect.stringMatching(/b\.xml .*--format/),
    });
  });
});

describe('an input', () => {
  it.each([
    ['missing.csv', 'missing.csv does not exist'],
    ['a/b', 'b does not exist'],
    ['*.csv', '*.csv matches no file'],
    ['missing/*', '* matches no file'],
  ])('%s that leads nowhere is fatal', async (input, message) => {
    await expect(namesRead(tree('a'), ['a', input])).rejects.toMatchObject({
      name: 'FatalError',
      code: 'INPUT_NOT_FOUND',
      message: expect.stringContaining(message),
    });
  });

  it('that may not be read is fatal, while a failing disk is tried again', () => {
    expect(unreadable('/in/a', { code: 'EACCES' })).toMatchObject({ name: 'FatalError', code: 'INPUT_UNREADABLE' });
    expect(unreadable('/in/a', { code: 'EIO' })).toMatchObject({ name: 'HeadwaterError', code: 'INPUT_UNREADABLE' });
  });
});
