import { expect, it } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { workspace } from './command.ts';

it.each([[[]], [['copy']], [['run']], [['status']]])('gives examples in the help of %j', async (command) => {
  const { status, stdout } = await workspace().run(...command, '--help');
  expect(status).toBe(0);
  expect(stdout).toContain(`Examples:\n  headwater ${command[0] ?? ''}`);
});

it('takes a call with no command as a wrong one, and shows the help', async () => {
  expect(await workspace().run()).toMatchObject({ status: 2, stderr: expect.stringContaining('Usage:') });
});

it("prints the package's version", async () => {
  expect(await workspace().run('--version')).toMatchObject({ status: 0, stdout: `${manifest.version}\n` });
});
