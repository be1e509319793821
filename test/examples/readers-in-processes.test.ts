import { expect, it } from 'vitest';
import { startExample } from './example-process.ts';

it('replaces the process that was killed, and ends with each number once', async () => {
  const { status, stdout, stderr } = await startExample('examples/readers-in-processes.ts').ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.match(/^Reader \d \w+/gm)).toEqual([
    'Reader 0 starts',
    'Reader 1 starts',
    'Reader 0 failed',
    'Reader 0 starts',
  ]);
  expect(stdout).toContain('Expected 20,000, found 20,000, 20,000 distinct.');
});
