import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { project } from '../src/cli/command.ts';

const ENTRY_POINTS = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => path.replace('.', 'headwater'));

async function runCommonJs(files) {
  const { directory } = project(files);
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['main.cjs'], { cwd: directory });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

it('requires every entry point, which loads no optional peer and installs no listener on the process', async () => {
  const { exported, loaded, listeners } = await runCommonJs({
    'main.cjs': `
      const listened = () => process.eventNames().map((name) => String(name) + process.listenerCount(name));
      const before = listened();
      const exported = ${JSON.stringify(ENTRY_POINTS)}.map((name) => {
        try {
          return [name, Object.keys(require(name)).length > 0];
        } catch (error) {
          return [name, error.message];
        }
      });
      const listeners = listened().filter((entry) => !before.includes(entry));
      console.log(JSON.stringify({ exported, loaded: Object.keys(require.cache), listeners }));`,
  });
  expect(exported).toEqual(ENTRY_POINTS.map((name) => [name, true]));
  const peers = Object.keys(manifest.peerDependencies);
  expect(loaded.filter((path) => peers.some((peer) => path.includes(`node_modules/${peer}/`)))).toEqual([]);
  expect(listeners).toEqual([]);
});

it('runs a job that is a CommonJS module, on threads too', async () => {
  const summaries = await runCommonJs({
    'job.cjs': `
      const { from, sequence } = require('headwater');
      const { fileSink } = require('headwater/files');
      module.exports = (folder) => from(sequence(1, 100)).map((n) => ({ n })).to(fileSink(folder));`,
    'main.cjs': `
      const { run } = require('headwater');
      const url = require('node:url').pathToFileURL(require.resolve('./job.cjs'));
      Promise.all([run(require('./job.cjs'), { params: 'one' }), run(url, { params: 'two', threads: 2 })])
        .then((summaries) => console.log(JSON.stringify(summaries)));`,
  });
  expect(summaries).toMatchObject([{ written: 100 }, { written: 100 }]);
});
