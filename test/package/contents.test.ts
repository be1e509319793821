import { exec } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join, posix } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { ROOT, workspace } from '../src/cli/command.ts';

// test/long/package builds and installs the real tarball.
it('packs the command, every entry point and every file for browsers, and no test', async () => {
  // Without its scripts, since npm 10 builds even with --ignore-scripts.
  const tree = workspace({ 'package.json': JSON.stringify({ ...manifest, scripts: {} }), 'dist/test/a.js': '' });
  for (const folder of manifest.files) cpSync(join(ROOT, folder), tree.pathOf(folder), { recursive: true });
  const { stdout } = await promisify(exec)('npm pack --dry-run --json --offline', { cwd: tree.directory });
  const packed = Object.values(JSON.parse(stdout))[0].files.map(({ path }) => path);

  const named = [
    manifest.main,
    ...Object.values(manifest.bin),
    ...Object.values(manifest.exports).map((target) => target.default ?? target),
    ...Object.entries(manifest.browser).flat(),
  ];
  expect(named.filter((path) => !packed.includes(posix.normalize(path)))).toEqual([]);
  expect(packed).not.toContain('dist/test/a.js');
});
