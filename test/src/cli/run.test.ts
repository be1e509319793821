import { availableParallelism } from 'node:os';
import { describe, expect, it } from 'vitest';
import { byId, jsonLinesOf, numbered, project, workspace } from './command.ts';

const INPUT = { 'in/a.jsonl': jsonLinesOf(numbered(2)), 'in/b.jsonl': jsonLinesOf(numbered(2, 2)) };

/** The function is on line 7. */
const jobWith = (fn, output = 'out') => `import { isMainThread } from 'node:worker_threads';
import { FatalError, from } from 'headwater';
import { fileSink, fileSource } from 'headwater/files';
interface Row { id: number }

export default from(fileSource<Row>('in'))
  .map(${fn})
  .to(fileSink('${output}'));
`;
const TELLS_THREAD = jobWith('({ id }: Row) => ({ id, isMainThread })');

describe('run', () => {
  it.each([
    [[], true],
    [['--threads', '2'], false],
  ])('runs TypeScript with no build step, given %j', async (options, isMainThread) => {
    const space = project({ ...INPUT, 'job.ts': TELLS_THREAD });
    expect((await space.run('run', 'job.ts', ...options)).status).toBe(0);
    expect(byId(space.records('out'))).toEqual(numbered(4).map(({ id }) => ({ id, isMainThread })));
    expect(space.list('.headwater')).toEqual(['job']);
  });

  it('takes threads for a large input, where there are cores for them', async () => {
    const large = jsonLinesOf(numbered(34).map(({ id }) => ({ id, padding: 'x'.repeat(2 ** 20) })));
    const space = project({ 'in/large.jsonl': large, 'job.ts': TELLS_THREAD });
    await space.run('run', 'job.ts');
    const isMainThread = availableParallelism() === 1;
    expect(byId(space.records('out'))).toEqual(numbered(34).map(({ id }) => ({ id, isMainThread })));
  });

  it('gives modules of one name in different directories a state each', async () => {
    const space = project({
      ...INPUT,
      'a/job.ts': jobWith('(row) => row', 'x'),
      'b/job.ts': jobWith('(row) => row', 'y'),
    });
    for (const path of ['a/job.ts', 'b/job.ts', space.pathOf('a/job.ts')]) await space.run('run', path);
    expect([space.records('x'), space.records('y')]).toEqual([numbered(4), numbered(4)]);
  });

  it('ends although the module has left a timer running', async () => {
    const space = project({ ...INPUT, 'job.ts': `${TELLS_THREAD}\nsetInterval(() => {}, 1000);` });
    expect((await space.run('run', 'job.ts')).status).toBe(0);
  });

  it('shows restarts, says where the job threw, and goes on once that is mended', async () => {
    const space = project({ ...INPUT, 'job.ts': jobWith('(row: any) => row.missing.field') });
    const { status, stderr } = await space.run('run', 'job.ts');
    expect(status).toBe(1);
    expect(stderr).toMatch(/^warning: Restarting reader 0: job\.ts, line 7: Cannot read/m);
    expect(stderr).toMatch(/^error: job\.ts, line 7: .*reading 'field'.* the same command goes on\.\n$/m);
    expect(stderr).not.toMatch(/^\s+at /m);
    space.write('job.ts', jobWith('(row) => row'));
    await space.run('run', 'job.ts');
    expect(space.records('out')).toEqual(numbered(4));
  });

  it.each([
    ['on another thread', "() => { throw new FatalError('no'); }", '2'],
    [
      'outside any call of its functions',
      "(row) => { process.nextTick(() => { throw new Error('no'); }); return row; }",
      '1',
    ],
  ])('says where the job threw %s', async (_, fn, threads) => {
    const { status, stderr } = await project({ ...INPUT, 'job.ts': jobWith(fn) }).run(
      'run',
      'job.ts',
      '--threads',
      threads,
    );
    expect(status).toBe(1);
    expect(stderr).toMatch(/^error: job\.ts, line 7: no\n$/m);
  });

  it.each([
    ['job.ts', '\nconst x = ;', /job\.ts:2:/],
    ['job.mjs', '\nconst x = ;', /job\.mjs, line 2: /],
    ['job.mjs', '\n\nthrow new Error("no key");', /job\.mjs, line 3: .*no key/],
    ['job.mjs', 'export const job = 1;', /job\.mjs: .*default export/],
    ['job.ts', TELLS_THREAD, /in does not exist/],
  ])('refuses a %s that cannot start, in one line, and leaves nothing (%#)', async (name, text, message) => {
    const space = project({ [name]: text });
    const { status, stderr } = await space.run('run', name);
    expect(stderr).toMatch(message);
    expect(stderr).toMatch(/^error: .*\n$/);
    expect([status, space.list()]).toEqual([1, [name, 'node_modules']]);
  });

  it.each(['job.ts', 'job.mjs'])("says what to do when %s cannot find 'headwater'", async (name) => {
    const { status, stderr } = await workspace({ [name]: "import 'headwater/files';" }).run('run', name);
    expect(status).toBe(1);
    expect(stderr).toMatch(/^error: .* is not installed in its project.* npm install .*\n$/);
  });
});
