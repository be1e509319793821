import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    // The corpus is not in the repository, so its tests run on request: `npm run test:corpus`.
    include: [mode === 'corpus' ? 'test/corpus/**/*.test.ts' : 'test/**/*.test.ts'],
    exclude: mode === 'corpus' ? [] : ['test/corpus/**'],
    globalSetup: 'test/global-setup.ts',
    // Only a guard against hangs: no test measures time.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
}));
