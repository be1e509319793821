import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    // The corpus is not in the repository, so its tests run on request: `npm run test:corpus`.
    include: [mode === 'corpus' ? 'test/corpus/**/*.test.ts' : 'test/**/*.test.ts'],
    exclude: mode === 'corpus' ? [] : ['test/corpus/**'],
    globalSetup: mode === 'corpus' ? 'test/global-setup.ts' : ['test/global-setup.ts', 'test/machines/reach/report.ts'],
    setupFiles: mode === 'corpus' ? [] : 'test/machines/reach/record.ts',
    // Only a guard against hangs: no test measures time.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
}));
