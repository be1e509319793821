import { expect, it } from 'vitest';
import { project, recordsIn, workspace } from './command.ts';
import { startWaitingJob, WAITING_JOB } from './waiting-job.ts';

it('finds the jobs in a TO, in its .headwater, and in a state directory', async () => {
  const space = workspace({ 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n3\n' });
  for (const name of ['a', 'b']) await space.run('copy', `${name}.csv`, 'out', '--name', name);
  const statusOf = async (path) => recordsIn((await space.run('status', path, '--json')).stdout);
  const both = await statusOf('out');
  expect(both).toMatchObject([
    { name: 'a', status: 'finished', read: 1, written: 1, shareDone: 1 },
    { name: 'b', status: 'finished', read: 2, written: 2, shareDone: 1 },
  ]);
  expect(await statusOf('out/.headwater')).toEqual(both);
  expect(await statusOf('out/.headwater/b')).toEqual([both[1]]);
});

it('shows the splits and positions of a job that runs, and of one that was killed', async () => {
  const space = project({ 'job.mjs': WAITING_JOB });
  const job = await startWaitingJob(space);
  expect(JSON.parse((await space.run('status', '.', '--json')).stdout)).toEqual({
    directory: expect.stringMatching(/\.headwater.job$/),
    name: 'job',
    watermark: null,
    lateRecords: 0,
    status: 'running',
    checkpoint: { id: expect.any(Number), storedAt: expect.any(String) },
    read: 2,
    written: 2,
    badRecords: 0,
    shareDone: expect.toBeOneOf([null, 0]),
    sources: [
      { name: 'source', pendingSplits: 0, splits: [{ id: 'only', subtaskId: 0, state: { id: 'only', next: 2 } }] },
    ],
  });
  job.child.kill('SIGKILL');
  await job.ended;
  const { stdout } = await space.run('status', '.');
  expect(stdout).toMatch(/^job: unfinished/);
  expect(stdout).toMatch(/reader 0: .*"next":2/);
});
