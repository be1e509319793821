import { expect, it } from 'vitest';
import { byId, jsonLinesOf, numbered, project, workspace } from './command.ts';

/** Worker threads do not see b.jsonl, like a machine that lacks the mount. */
const BLINDFOLD = `
if (!require('node:worker_threads').isMainThread) {
  const fs = require('node:fs');
  for (const [owner, name] of [[fs, 'open'], [fs, 'openSync'], [fs.promises, 'open']]) {
    const real = owner[name];
    owner[name] = (path, ...rest) => real(String(path).endsWith('b.jsonl') ? 'nowhere' : path, ...rest);
  }
  require('node:module').syncBuiltinESMExports();
}`;

it('fails, and leaves nothing out, where a reader cannot see a file that the enumerator sees', async () => {
  const files = { 'in/a.jsonl': jsonLinesOf(numbered(2)), 'in/b.jsonl': jsonLinesOf(numbered(2, 2)) };
  const space = workspace({ ...files, 'blindfold.cjs': BLINDFOLD });
  const copy = (nodeArgs) => space.start(['copy', 'in', 'out', '--threads', '2'], { nodeArgs }).ended;
  expect(await copy(['--require', './blindfold.cjs'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('in/b.jsonl is there for the coordinator, but not for the reader on'),
  });
  expect((await copy([])).status).toBe(0);
  expect(byId(space.records('out'))).toEqual(numbered(4));
});

it('leaves a file out, with a warning, that is gone for the enumerator too', async () => {
  const later = Object.fromEntries(numbered(3).map(({ id }) => [`in/${id}.jsonl`, jsonLinesOf([{ id }])]));
  const job = `
    import { rmSync } from 'node:fs';
    import { from } from 'headwater';
    import { fileSink, fileSource } from 'headwater/files';
    export default from(fileSource('in')).map((record) => (rmSync('in/2.jsonl', { force: true }), record)).to(fileSink('out'));`;
  const space = project({ ...later, 'job.mjs': job });
  expect(await space.run('run', 'job.mjs')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/2\.jsonl.*left out/),
  });
  expect(space.records('out')).toEqual(numbered(2));
});
