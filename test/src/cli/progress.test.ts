import { describe, expect, it } from 'vitest';
import { chooseThreads } from '../../../src/cli/launch/thread-count.ts';
import { ProgressMeter } from '../../../src/cli/output/progress-meter.ts';
import { project, until, workspace } from './command.ts';
import { startWaitingJob, WAITING_JOB } from './waiting-job.ts';

const running = (read, shareDone) => ({ state: 'running', read, badRecords: 0, shareDone });
const AS_TERMINAL = {
  nodeArgs: ['--import', 'data:text/javascript,process.stdout.isTTY = process.stderr.isTTY = true'],
  env: { TERM: 'xterm' },
};

describe('the progress line', () => {
  it('takes the time left from this run alone', () => {
    const meter = new ProgressMeter();
    meter.measure(0, running(0, 0.5));
    expect(meter.measure(20_000, running(3_000_000, 0.6))).toBe(
      '60%  3,000,000 records  150,000 records/s  1m 20s left',
    );
  });

  it('has no share or time left where the size is unknown', () => {
    const meter = new ProgressMeter();
    meter.measure(0, running(0));
    expect(meter.measure(1000, running(5))).toBe('5 records  5 records/s');
  });

  it('shows no negative speed after a restart', () => {
    const meter = new ProgressMeter();
    meter.measure(0, running(100, 0.5));
    expect(meter.measure(1000, running(20, 0.1))).toBe('10%  20 records');
  });

  it('is plain where there is no terminal', async () => {
    const job = await startWaitingJob(project({ 'job.mjs': WAITING_JOB }));
    await until(() => job.printed.stderr.includes('records/s\n'));
    expect(job.printed.stderr).not.toMatch(/[^\n\P{Cc}]/u);
  });

  it('is redrawn on a terminal, and erased before the summary', async () => {
    const space = project({ 'job.mjs': WAITING_JOB });
    const job = await startWaitingJob(space, AS_TERMINAL);
    await until(() => job.printed.stderr.split('records/s').length > 2);
    space.write('go', '');
    const drawn = (await job.ended).stderr.split('\r\x1b[K');
    expect(drawn.pop()).toMatch(/^Finished in .*\n$/);
    expect(drawn.join('')).not.toContain('\n');
  });
});

it('escapes control characters in records that go to a terminal, and in no others', async () => {
  const space = workspace({ 'in.txt': 'a\x1b[2J\tb\n' });
  const command = ['copy', 'in.txt', '-', '--to-format', 'lines'];
  expect((await space.start(command, AS_TERMINAL).ended).stdout).toBe('a\\u001b[2J\tb\n');
  expect((await space.start(command).ended).stdout).toBe('a\x1b[2J\tb\n');
});

it.each([
  [1e6, 16, undefined, 1],
  [4e7, 16, undefined, 2],
  [1e10, 4, undefined, 4],
  [1e10, 64, undefined, 8],
  [1e10, 16, 1, 1],
])('for %i bytes, %i cores and the parallelism %s, chooses %i threads', (bytes, cores, parallelism, threads) => {
  expect(chooseThreads(bytes, cores, parallelism)).toBe(threads);
});
