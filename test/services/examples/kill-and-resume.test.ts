import { expect, it } from 'vitest';
import { startExample } from '../../examples/example-process.ts';

// It needs no server, but is too slow for `npm test`: it reads over a million rows.
it('has each paid order once, after a SIGKILL midway', { timeout: 180_000 }, async () => {
  const { status, stdout } = await startExample('examples/kill-and-resume.ts').ended;
  expect(stdout).toMatch(/Killed with SIGKILL, with [\d,]+ of 900,000 paid orders/);
  expect(stdout).toContain('Expected 900,000, found 900,000: 0 lost, 0 doubled.');
  expect(status).toBe(0);
});
