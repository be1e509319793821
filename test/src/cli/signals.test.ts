import { expect, it } from 'vitest';
import { numbered, project, until } from './command.ts';
import { startWaitingJob, WAITING_JOB } from './waiting-job.ts';

it.each(['SIGINT', 'SIGTERM'])('stops cleanly at the first %s, and the same command goes on', async (signal) => {
  const space = project({ 'job.mjs': WAITING_JOB });
  const job = await startWaitingJob(space);
  job.child.kill(signal);
  const { status, stdout, stderr } = await job.ended;
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ status: 'stopped', written: 2 });
  expect(stderr).toContain('Run the same command to go on.');
  space.write('go', '');
  expect((await space.run('run', 'job.mjs')).stderr).toMatch(/^Resuming from checkpoint \d+, after 2 records/);
  expect(space.records('out')).toEqual(numbered(3));
});

it('ends at the second Ctrl-C, although the last checkpoint hangs', async () => {
  const job = project({
    'job.mjs': `import { from, sequence } from 'headwater';
      export default from(sequence(1, 1)).forEachBatch(() => new Promise(() => console.log('stuck')));`,
  }).start(['run', 'job.mjs']);
  await until(() => job.printed.stdout.includes('stuck'));
  job.child.kill('SIGINT');
  await until(() => job.printed.stderr.includes('Press Ctrl-C again'));
  job.child.kill('SIGINT');
  expect((await job.ended).signal).toBe('SIGINT');
});

it('refuses a state that is in use, with --fresh too, and leaves its job unharmed', async () => {
  const space = project({ 'job.mjs': WAITING_JOB });
  const job = await startWaitingJob(space);
  for (const options of [[], ['--fresh']]) {
    const { status, stderr } = await space.run('run', 'job.mjs', ...options);
    expect(status).toBe(1);
    expect(stderr).toMatch(new RegExp(`^error: .* in use by process ${job.child.pid} .*\n$`));
  }
  space.write('go', '');
  expect((await job.ended).status).toBe(0);
  expect(space.records('out')).toEqual(numbered(3));
});
