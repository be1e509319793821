import { expect, it } from 'vitest';
import { startExample } from './example-process.ts';

it('pauses its job, cools down after each of two failures, and ends with each order once', async () => {
  const { status, stdout, stderr } = await startExample('examples/supervisor.ts').ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.match(/^[a-z]\w+/gm).join(' ')).toBe(
    'ingesting paused ingesting coolingDown ingesting coolingDown ingesting finished',
  );
  expect(stdout).toMatch(/^paused +5,000 orders committed$/m);
  expect(stdout).toContain('Expected 10,000, found 10,000, 10,000 distinct.');
});
