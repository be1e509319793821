import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, sep } from 'node:path';
import { defineConfig } from 'vitest/config';

// These need more than Node, or more time, so each runs on request: `npm run test:long`, for example.
const ON_REQUEST = ['corpus', 'services', 'long'];

/** The test files of `npm test` that search further in the long mode. */
function filesWithSearches() {
  return readdirSync(join(import.meta.dirname, 'test'), { recursive: true })
    .map((name) => `test/${name.replaceAll(sep, '/')}`)
    .filter((name) => name.endsWith('.test.ts') && !ON_REQUEST.includes(name.split('/')[1]))
    .filter((name) => readFileSync(join(import.meta.dirname, name), 'utf8').includes('/search-size.ts'));
}

export default defineConfig(({ mode }) => ({
  test: {
    // Only a guard against hangs: no test measures time.
    testTimeout: mode === 'long' ? 300_000 : 60_000,
    hookTimeout: 60_000,
    // The default leaves a core free, which on two cores is half the machine. In `npm test` many files wait for a
    // process or a backoff, so a third worker fills the gaps.
    maxWorkers: Math.max(ON_REQUEST.includes(mode) ? 2 : 3, availableParallelism() - 1),
    provide: { isLong: mode === 'long' },
    ...(ON_REQUEST.includes(mode)
      ? {
          include: [`test/${mode}/**/*.test.ts`, ...(mode === 'long' ? filesWithSearches() : [])],
          globalSetup: 'test/global-setup.ts',
        }
      : {
          include: ['test/**/*.test.ts'],
          exclude: ON_REQUEST.map((folder) => `test/${folder}/**`),
          globalSetup: ['test/global-setup.ts', 'test/machines/reach/report.ts'],
          setupFiles: 'test/machines/reach/record.ts',
          // Loading the modules and warming the JIT afresh for each file costs more than most files' tests. So a file
          // must leave nothing running and nothing changed, and cannot use `vi.mock`.
          isolate: false,
          // Node parses these at each of the hundreds of starts, and no test here leaves loopback.
          env: { NODE_EXTRA_CA_CERTS: '' },
        }),
  },
}));
