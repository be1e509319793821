import { vi } from 'vitest';

/** The limit only turns a hang into a failure that names the condition. */
export function until(condition) {
  return vi.waitFor(
    () => {
      if (!condition()) throw new Error(`Never came true: ${condition}`);
    },
    { interval: 1, timeout: 30_000 },
  );
}
