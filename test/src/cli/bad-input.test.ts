import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { jsonLinesOf, numbered, workspace } from './command.ts';

const INPUT = { 'in/a.csv': 'id\n1\n', 'in/b.csv': 'id\n2\n', 'odd.dat': 'x' };

describe('a command that cannot start', () => {
  it.each([
    ['copy missing out', 1, /missing does not exist\. Check the path/],
    ['copy in/*.tsv out', 1, /in\/\*\.tsv matches no file/],
    ['copy odd.dat out', 1, /odd\.dat .*--format/],
    ['copy in odd.dat/out', 1, /Cannot write to .*odd\.dat\/out: .*choose another/],
    ['copy in new/out --bad-records odd.dat/bad', 1, /Cannot write to .*odd\.dat\/bad/],
    ['copy in new/out --state odd.dat', 1, /odd\.dat for the state/],
    ['run missing.ts', 1, /missing\.ts is not a file/],
    ['status in', 1, /no state in in\./],
    ['copy in/a.csv in/b.csv out', 2, /got 3 paths.* put it in quotes/],
    ['copy in/a.csv in/b.csv', 2, /in\/b\.csv is a file.* put it in quotes/],
    ['copy in', 2, /missing required argument 'TO'/],
    ['copy in in', 2, /in is the input/],
    ['copy - out', 2, /standard input/],
    ['copy in - --json', 2, /Leave out --json/],
    ['copy in out --bad-records out/', 2, /mixed with the data/],
    ['copy in out --thread 2', 2, /Did you mean --threads/],
    ['copy in out --threads 1.5', 2, /whole number from 1/],
    ['copy in out --format xml', 2, /csv, jsonl, json, lines, parquet, orc/],
    ['copy in out --checkpoint-interval soon', 2, /such as 500ms/],
    ['copy in out --state --fresh', 2, /--state/],
    ['copy ftp://user:secret@/in out', 2, /^error: FROM is a URL, and ftp:\/\/ is not supported [^@]+\n$/],
    ['copy --watch kafka://user:secret@host:1/t out', 2, /argument 'kafka:\/\/host:1\/t' is invalid/],
    ['copy in out --stat=postgres://user:secret@host/db', 2, /unknown option '--stat=postgres:\/\/host\/db'/],
    ['copy in out --threads=postgres://host/db?password=secret', 2, /argument 'postgres:\/\/host\/db' is invalid/],
    ['copy in out --state postgres:/user:secret@host/db', 2, /--state begins like a URL/],
    ['copy in out --state nats:user:secret@host', 2, /--state begins like a URL/],
    ['copy in out --state jdbc:postgresql://host/db?password=secret', 2, /jdbc:\/\/ is not supported/],
    ['cpy in out', 2, /Did you mean copy/],
  ])('%s exits with %i, says why in short, and leaves nothing', async (command, expectedStatus, message) => {
    const space = workspace(INPUT);
    const { status, stdout, stderr } = await space.run(...command.split(' '));
    expect(stderr).toMatch(message);
    expect(stderr).not.toContain('secret');
    expect(stderr).toMatch(/^error: (.*\n){1,3}$/);
    expect({ status, stdout }).toEqual({ status: expectedStatus, stdout: '' });
    expect([space.list(), space.list('in')]).toEqual([
      ['in', 'odd.dat'],
      ['a.csv', 'b.csv'],
    ]);
  });
});

describe('a copy that fails', () => {
  it('names a malformed row, keeps what was committed, and goes on once the row is mended', async () => {
    const space = workspace({ 'in/a.jsonl': jsonLinesOf(numbered(2)) });
    await space.run('copy', 'in', 'out');
    space.write('in/b.jsonl', '{"id":2}\n{"id":\n');
    const failed = await space.run('copy', 'in', 'out');
    expect(failed.status).toBe(1);
    expect(failed.stderr).toMatch(/^error: in\/b\.jsonl, line 2: .*--bad-records DIR.*\n$/m);
    space.write('in/b.jsonl', '{"id":2}\n{"id":3}\n');
    expect((await space.run('copy', 'in', 'out')).status).toBe(0);
    expect(space.records('out')).toEqual(numbered(4));
  });

  it('refuses a damaged state, and goes on once it is restored', async () => {
    const space = workspace(INPUT);
    const copy = () => space.run('copy', 'in', 'out', '--state', 'state');
    await copy();
    const file = `state/${space.list('state').find((name) => name.startsWith('checkpoint'))}`;
    const whole = readFileSync(space.pathOf(file));
    space.write(file, whole.subarray(0, 200));
    for (const { status, stderr } of [await copy(), await space.run('status', 'state')]) {
      expect(status).toBe(1);
      expect(stderr).toMatch(/^error: The state is damaged: .*checkpoint.*--fresh.*\n$/);
    }
    space.write(file, whole);
    expect((await copy()).status).toBe(0);
    expect(space.records('out')).toHaveLength(2);
  });

  it('lets no file name, row or argument drive the terminal', async () => {
    const space = workspace({ 'in/\x1b[2J\x9b.jsonl': '\x1b]0;title\x07\n' });
    const { stderr } = await space.run('copy', 'in', 'out', '--name', 'a\x1b[1m\x9b');
    const others = [
      await space.run('status', 'out'),
      await space.run('status', 'out', '--json'),
      await space.run('\x1b[2J'),
    ];
    expect(stderr).toContain('in/\\u001b[2J\\u009b.jsonl, line 1');
    expect(JSON.parse(others[1].stdout).name).toBe('a\x1b[1m\x9b');
    expect(stderr + others.map((other) => other.stdout + other.stderr).join('')).not.toMatch(/[^\n\P{Cc}]/u);
  });
});
