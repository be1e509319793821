import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';

it('has the right rows and one _SUCCESS for each day, after a SIGKILL midway', async () => {
  const args = ['node_modules/jiti/lib/jiti-cli.mjs', 'examples/partition-by-day.ts'];
  // On SIGINT the example ends its job too.
  const options = { cwd: join(import.meta.dirname, '../..'), timeout: 50_000, killSignal: 'SIGINT' };
  const { stdout } = await promisify(execFile)(process.execPath, args, options);
  expect(stdout).toMatch(/Killed with SIGKILL, with _SUCCESS in \d+ of 31 days/);
  expect(stdout).toContain('Expected 2,975 rows, found 2,975, in 31 days with 31 _SUCCESS markers.');
});
