import { appendFileSync, readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { recordsIn, until, workspace } from './command.ts';

const MB = 2 ** 20;

describe('copy', () => {
  it('gives the flags on input to each file of a directory that can take them', async () => {
    const space = workspace({
      'in/a.csv': Buffer.from("note\n1\t'\xe8\tx'\n", 'latin1'),
      'in/b.jsonl': Buffer.from('"\xe8"\n', 'latin1'),
    });
    const flags = "--delimiter tab --quote ' --no-header --columns a,b --skip-rows 1 --encoding windows-1250";
    const { stdout } = await space.run('copy', 'in', '-', ...flags.split(' '));
    expect(recordsIn(stdout)).toEqual([{ a: '1', b: 'č\tx' }, 'č']);
  });

  it('goes on from an ambiguous file once the flag that its error names is given', async () => {
    const space = workspace({ 'in.csv': '1,"a\n2,b\n' });
    const copy = (...flags) => space.run('copy', 'in.csv', 'out', '--no-quote', ...flags);
    expect(await copy()).toMatchObject({ status: 1, stderr: expect.stringContaining('header: false (--no-header)') });
    await copy('--no-header');
    expect(space.records('out').map(Object.values)).toEqual([
      ['1', '"a'],
      ['2', 'b'],
    ]);
  });

  it('writes Parquet that it reads back by name', async () => {
    const space = workspace({ 'in.dat': '[{"id":9007199254740993,"name":"a"}]' });
    await space.run('copy', 'in.dat', 'out', '--format', 'json', '--to-format', 'parquet');
    expect((await space.run('copy', 'out', '-', '--columns', 'id')).stdout).toBe('{"id":9007199254740993}\n');
  });

  it('writes gzip, and cells that a spreadsheet takes as text', async () => {
    const space = workspace({ 'in.jsonl': '{"a":"=1+1"}\n' });
    await space.run('copy', 'in.jsonl', 'out', '--to-format', 'csv', '--spreadsheet', '--compression', 'gzip');
    const bytes = readFileSync(space.pathOf(`out/${space.dataFiles('out')[0]}`));
    expect(gunzipSync(bytes).toString()).toBe("a\r\n'=1+1\r\n");
  });

  it('with --watch has each line once, though it is killed while its input grows', async () => {
    const space = workspace({ 'in/a.jsonl': '1\n2' });
    const watch = () => space.start(['copy', 'in', 'out', '--watch', '10ms', '--checkpoint-interval', '10ms']);
    const first = watch();
    await until(() => space.text('out') !== '');
    appendFileSync(space.pathOf('in/a.jsonl'), '\n3\n');
    first.child.kill('SIGKILL');
    await first.ended;
    const second = watch();
    await until(() => space.records('out').length >= 3);
    space.write('in/b.jsonl.gz', gzipSync('4\n'));
    await until(() => space.records('out').length >= 4);
    second.child.kill('SIGINT');
    expect(await second.ended).toMatchObject({ status: 0 });
    expect(space.records('out')).toEqual([1, 2, 3, 4]);
  });

  it.each([
    ['a.jsonl out --delimiter ;', '--delimiter describes the input'],
    ['a.jsonl out --encoding nope', 'encoding (--encoding)'],
    ['a.jsonl out --spreadsheet', '--to-format csv'],
    ['a.jsonl - --to-format parquet', 'Give a directory'],
    ['a.jsonl - --compression gzip', 'Give a directory'],
    ['a.jsonl out --max-record-bytes lots', 'Give a size'],
  ])('%s is a wrong call', async (args, message) => {
    const ended = await workspace({ 'a.jsonl': '1\n' }).run('copy', ...args.split(' '));
    expect(ended).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });
});

describe('under a heap of 256 MB', () => {
  const copy = (name, contents, ...flags) => {
    const space = workspace({ [name]: contents });
    return space.start(['copy', name, 'out', '--threads', '1', ...flags], { nodeArgs: ['--max-old-space-size=256'] })
      .ended;
  };
  const gigabytesOfOneLine = () => Buffer.concat(Array(4096).fill(gzipSync(Buffer.alloc(MB, 'x'))));

  it.each([
    ['line.jsonl', () => Buffer.alloc(80 * MB, 'x'), /64 MB.*--max-record-bytes/],
    ['header.csv', () => Buffer.alloc(80 * MB, 'a,;|\t'), /64 MB.*--max-record-bytes/],
    ['wide.csv', () => Buffer.alloc(60 * MB, 'a,;|\t'), /more than 100000 columns|--delimiter/],
    ['bomb.txt.gz', gigabytesOfOneLine, /64 MB.*--max-record-bytes/],
    ['deep.jsonl', () => Buffer.alloc(60 * MB, '['), /limit of 1000.*--max-depth/],
  ])('%s is refused by name', async (name, contents, message) => {
    const { status, stderr } = await copy(name, contents());
    expect([status, stderr.slice(0, 2000)]).toEqual([1, expect.stringMatching(message)]);
  });

  it('a limit that is raised lets a longer record pass', async () => {
    const ended = await copy('a.txt', Buffer.alloc(65 * MB, 'x'), '--max-record-bytes', '66MB', '--json');
    expect(JSON.parse(ended.stdout)).toMatchObject({ written: 1 });
  });
});
