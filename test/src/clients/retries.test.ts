import { afterEach, expect, it, vi } from 'vitest';
import { Retries } from '../../../src/clients/retries.ts';

const BACKOFF = { delayMs: 100, maxDelayMs: 500 };

afterEach(() => vi.restoreAllMocks());

it.each([
  [0, undefined, [100, 200, 400, 500, 500]],
  [0.5, undefined, [90, 180, 360, 450, 450]],
  [0.5, 1, [50, 100, 200, 250, 250]],
])('doubles the pause up to its limit, less a chance of %s at a jitter of %s', (chance, jitter, pauses) => {
  vi.spyOn(Math, 'random').mockReturnValue(chance);
  const retries = new Retries({ ...BACKOFF, jitter });
  expect(pauses.map(() => retries.nextPauseMs())).toEqual(pauses);
});

it('keeps a pause of zero, however many tries fail', () => {
  const retries = new Retries({ delayMs: 0, maxDelayMs: 500 });
  for (let failures = 0; failures < 2000; failures++) expect(retries.nextPauseMs()).toBe(0);
});

it('is used up at the last try, or when its patience ends', async () => {
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  const counted = new Retries({ delayMs: 1, maxDelayMs: 1, mostTries: 2 });
  const timed = new Retries({ ...BACKOFF, patienceMs: 1000 });
  expect([counted.areUsedUp, timed.areUsedUp]).toEqual([false, false]);
  await counted.pause();
  now.mockReturnValue(1000);
  expect([counted.areUsedUp, timed.areUsedUp]).toEqual([true, true]);
});

it('ends a pause when its signal aborts', async () => {
  const closing = new AbortController();
  const pause = new Retries({ delayMs: 600_000, maxDelayMs: 600_000 }).pause(closing.signal);
  closing.abort();
  await expect(pause).rejects.toThrow('aborted');
});
