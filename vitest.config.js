import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// These need more than Node, so they run on request: `npm run test:corpus` and `npm run test:services`.
const ON_REQUEST = ['corpus', 'services'];

export default defineConfig(({ mode }) => ({
  test: {
    // Only a guard against hangs: no test measures time.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // The default leaves a core free, which on two cores is half the machine.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    ...(ON_REQUEST.includes(mode)
      ? { include: [`test/${mode}/**/*.test.ts`], globalSetup: 'test/global-setup.ts' }
      : {
          include: ['test/**/*.test.ts'],
          exclude: ON_REQUEST.map((folder) => `test/${folder}/**`),
          globalSetup: ['test/global-setup.ts', 'test/machines/reach/report.ts'],
          setupFiles: 'test/machines/reach/record.ts',
        }),
  },
}));
