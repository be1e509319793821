import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { ROOT, workspace } from '../../src/cli/command.ts';
import { temporaryDirectory } from '../../src/disk/temporary-directory.ts';

const USER_FILES = {
  'package.json': '{ "private": true, "type": "module" }',
  'in.csv': 'id\n1\n2\n',
  'job.ts': `import { from, run, type Summary } from 'headwater';
import { csv, fileSink, fileSource } from 'headwater/files';

const rows = from(fileSource('in.csv', { format: csv<{ id: string }>() }));
const job = rows.map((row) => ({ id: Number(row.id) })).to(fileSink('numbers'));
// @ts-expect-error A row has no such field, unless the types have decayed to any.
rows.map((row) => row.missing);
export const embedded = (): Promise<Summary> => run(job, { checkpointInterval: '1s' });
export default job;
`,
  'supervisor.ts': `import { from, jobActor, sequence } from 'headwater';
import { createActor, setup } from 'xstate';

const logic = jobActor(from(sequence(1, 2)).forEachBatch(() => {}));
const chart = setup({ actors: { logic } });
chart.createMachine({ invoke: { src: 'logic', onDone: { actions: ({ event }) => event.output.written } } });
// @ts-expect-error The input is the options of start.
chart.createMachine({ invoke: { src: 'logic', input: { parallelism: 'two' } } });
// @ts-expect-error The output is the summary.
chart.createMachine({ invoke: { src: 'logic', onDone: { actions: ({ event }) => event.output.missing } } });
const actor = createActor(logic);
actor.on('restart', ({ error }) => [error.message, actor.getSnapshot().context.committed.read]);
// @ts-expect-error It takes checkpoint and stop.
actor.send({ type: 'pause' });
// @ts-expect-error A checkpoint has an id, and no error.
actor.on('checkpoint', ({ error }) => error);
`,
};

/** Without what `npm test` and a git hook set, which would lead back to this checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(GIT_(DIR|INDEX_FILE|WORK_TREE)|npm_config_local_prefix)$/.test(name),
  ),
);

async function exec(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** Packing builds afresh, which must not happen to the dist/ that other tests are running. */
function copyOfWorkingTree() {
  const copy = temporaryDirectory();
  const filter = (path) => !['.git', 'node_modules', 'dist'].includes(relative(ROOT, path));
  cpSync(ROOT, copy, { recursive: true, filter });
  return copy;
}

async function installAndCopy(specifier) {
  const user = workspace(USER_FILES);
  const headwater = (...args) => exec(user.directory, user.pathOf('node_modules/.bin/headwater'), ...args);
  await exec(user.directory, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', specifier);
  await headwater('copy', 'in.csv', 'out');
  expect(user.records('out')).toEqual([{ id: '1' }, { id: '2' }]);
  return { user, headwater };
}

describe('the package', { timeout: 300_000 }, () => {
  it('installs from its tarball, which has no stale file, and serves the command, TypeScript and require', async () => {
    const tree = copyOfWorkingTree();
    symlinkSync(join(ROOT, 'node_modules'), join(tree, 'node_modules'), 'junction');
    mkdirSync(join(tree, 'dist/src'), { recursive: true });
    writeFileSync(join(tree, 'dist/src/stale.js'), '');
    await exec(tree, 'npm', 'pack');
    const tarball = readdirSync(tree).find((name) => name.endsWith('.tgz'));
    const { user, headwater } = await installAndCopy(join(tree, tarball));
    expect(user.list('node_modules/headwater/dist')).toEqual(['actors', 'machines', 'src']);
    expect(user.list('node_modules/headwater/dist/src')).not.toContain('stale.js');

    await headwater('run', 'job.ts', '--threads', '2');
    expect(user.records('numbers')).toEqual([{ id: 1 }, { id: 2 }]);

    const node = (...args) => exec(user.directory, process.execPath, ...args);
    const kinds = "typeof require('headwater').from + ' ' + typeof require('headwater/files').csv";
    expect(await node('--input-type=commonjs', '-p', kinds)).toBe('function function\n');

    const fetchStyles = `import { from, sequence, start } from 'headwater';
import { serveInspector } from 'headwater/inspector';
const { url } = await serveInspector(start(from(sequence(1, 2)).forEachBatch(() => new Promise(() => {}))), { port: 0 });
console.log((await fetch(new URL('page.css', url))).status);
process.exit();`;
    expect(await node('--input-type=module', '-e', fetchStyles)).toBe('200\n');

    const nodeTypes = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
    const strict = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', '--lib', 'es2022'];
    expect(
      await node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...strict, ...nodeTypes, 'job.ts', 'supervisor.ts'),
    ).toBe('');
  });

  it('installs from a git URL, and copies', async () => {
    const tree = copyOfWorkingTree();
    const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
    await exec(tree, 'git', 'init');
    await exec(tree, 'git', 'add', '.');
    await exec(tree, 'git', ...author, 'commit', '--no-verify', '-m', 'Everything');
    const { user } = await installAndCopy(`git+${pathToFileURL(tree).href}`);
    expect(user.list('node_modules/headwater/dist/src')).toContain('index.d.ts');
  });
});
