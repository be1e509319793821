import { symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { byId, jsonLinesOf, numbered, workspace } from './command.ts';

const INPUT = { 'in/a.csv': 'id,note\n1,"two\nlines"\n', 'in/deep/b.jsonl': '{"id":2}\n' };
const RECORDS = [{ id: '1', note: 'two\nlines' }, { id: 2 }];

describe('copy to a directory', () => {
  it('writes JSON Lines, keeps its state there, and prints the summary as JSON', async () => {
    const space = workspace(INPUT);
    const { status, stdout, stderr } = await space.run('copy', 'in', 'out', '--json');
    expect(status).toBe(0);
    expect(space.records('out')).toEqual(RECORDS);
    expect(JSON.parse(stdout)).toEqual({
      status: 'finished',
      read: 2,
      written: 2,
      badRecords: 0,
      checkpoints: expect.any(Number),
      restarts: 0,
    });
    expect(stderr).toMatch(/Finished in .*: 2 read, 2 written/);
    expect(space.list()).toEqual(['in', 'out']);
    expect(space.list('out/.headwater')).toHaveLength(1);
  });

  it('takes a glob, and both formats from the options, on threads too', async () => {
    const space = workspace({ 'in/x/a.dat': '{"id":1}\n', 'in/other.txt': 'no' });
    await space.run('copy', 'in/**/*.dat', 'out', '--format', 'jsonl', '--to-format', 'csv', '--threads', '2');
    expect(space.text('out')).toBe('id\r\n1\r\n');
  });

  it('is the same job from another directory, through a link or spelt differently, and copies only what is new', async () => {
    const space = workspace(INPUT);
    symlinkSync(space.directory, space.pathOf('link'));
    await space.run('copy', 'in', 'out');
    const again = await space.start(['copy', '.', '../out/'], { cwd: 'in' }).ended;
    space.write('in/new.jsonl', '{"id":3}\n');
    await space.run('copy', 'link/in/', space.pathOf('link/out'));
    expect(again.stderr).toContain('nothing new');
    expect(space.records('out')).toEqual([...RECORDS, { id: 3 }]);
  });

  it('lets two different copies share a directory, also at once', async () => {
    const space = workspace({ 'x/in.jsonl': '{"id":1}\n', 'y/in.jsonl': '{"id":2}\n' });
    await Promise.all([space.run('copy', 'x/in.jsonl', 'out'), space.run('copy', 'y/in.jsonl', 'out')]);
    expect(byId(space.records('out'))).toEqual(numbered(2, 1));
    expect(space.list('out/.headwater')).toHaveLength(2);
  });

  it('keys the state by --name, which cannot lead out of the directory', async () => {
    const space = workspace(INPUT);
    await space.run('copy', 'in/*.csv', 'out', '--name', '../../x');
    await space.run('copy', 'in', 'out', '--name', '../../x');
    expect(space.records('out')).toEqual(RECORDS);
    expect(space.list()).toEqual(['in', 'out']);
    expect(space.list('out/.headwater')).toHaveLength(1);
  });

  it('keeps the state where --state says, and refuses it to another copy', async () => {
    const space = workspace(INPUT);
    await space.run('copy', 'in', 'out', '--state', 'state');
    const other = await space.run('copy', 'in', 'elsewhere', '--state', 'state');
    expect(other).toMatchObject({ status: 1, stderr: expect.stringContaining('belongs to the job') });
    expect(space.list()).toEqual(['in', 'out', 'state']);
    expect(space.list('out')).not.toContain('.headwater');
  });

  it('starts over with --fresh, keeps the old output and says so', async () => {
    const space = workspace(INPUT);
    await space.run('copy', 'in', 'out');
    const { stderr } = await space.run('copy', 'in', 'out', '--fresh');
    expect(stderr).toMatch(/warning: --fresh keeps the 1 data file in out.* twice/);
    expect(space.records('out')).toEqual([...RECORDS, ...RECORDS]);
  });

  it('discards no state when --fresh comes with a wrong path', async () => {
    const space = workspace(INPUT);
    await space.run('copy', 'in', 'out', '--name', 'n');
    expect((await space.run('copy', 'typo', 'out', '--name', 'n', '--fresh')).status).toBe(1);
    await space.run('copy', 'in', 'out', '--name', 'n');
    expect(space.records('out')).toEqual(RECORDS);
  });

  it('skips bad records, or sets them aside', async () => {
    const space = workspace({ 'in.jsonl': `${jsonLinesOf(numbered(2))}{oops\n` });
    const skipped = await space.run('copy', 'in.jsonl', 'a', '--bad-records', 'skip');
    await space.run('copy', 'in.jsonl', 'b', '--bad-records', 'rejects');
    expect(skipped.stderr).toContain('2 written, 1 bad');
    expect([space.records('a'), space.records('b')]).toEqual([numbered(2), numbered(2)]);
    expect(space.records('rejects')).toMatchObject([{ raw: '{oops', position: 'in.jsonl, line 3' }]);
    expect(space.list()).toEqual(['a', 'b', 'in.jsonl', 'rejects']);
  });
});
