import { defineConfig } from 'vitest/config';

/** Short, so that a broken guard fails its test quickly. `waitMs` is the default timeout of `until()`. */
const QUICK = { testTimeout: 20_000, hookTimeout: 30_000, waitMs: 10_000 };
/** Loading and warming up the service again for each file would add a quarter to the quick suite's time. */
const SHARED_WORKERS = { isolate: false };
const SLOW = { testTimeout: 120_000, hookTimeout: 300_000, waitMs: 30_000 };
const INSTALL = { ...SLOW, testTimeout: 900_000, hookTimeout: 900_000 };

const SLOW_FILES = 'test/**/*.slow.test.js';
const NOT_SERVER = 'test/{apps,browser,desktop,install,project,windows}/**';

function project(name, include, { waitMs, exclude = [], ...options }) {
  return {
    test: {
      name,
      include: [include],
      exclude: ['**/node_modules/**', ...exclude],
      setupFiles: ['test/support/setup.js'],
      env: { TEST_WAIT_MS: String(waitMs) },
      ...options,
    },
  };
}

// `npm test` runs the projects whose names do not start with "slow". They need no root, display or download.
// `npm run test:slow` runs the others, and `npm run test:node24` runs "server" and "slow-server" again.
export default defineConfig({
  test: {
    globalSetup: ['test/support/build.js'],
    maxWorkers: 2,
    projects: [
      project('server', 'test/**/*.test.js', {
        ...QUICK,
        ...SHARED_WORKERS,
        exclude: [SLOW_FILES, NOT_SERVER],
      }),
      project('project', 'test/project/**/*.test.js', { ...QUICK, ...SHARED_WORKERS, exclude: [SLOW_FILES] }),
      project('slow-server', SLOW_FILES, { ...SLOW, exclude: [NOT_SERVER] }),
      project('slow-project', 'test/project/**/*.slow.test.js', SLOW),
      project('slow-browser', 'test/browser/**/*.test.js', SLOW),
      project('slow-desktop', 'test/desktop/**/*.test.js', {
        ...SLOW,
        globalSetup: ['test/support/package.js'],
      }),
      project('slow-install', 'test/install/**/*.test.js', INSTALL),
      project('slow-windows', 'test/windows/**/*.test.js', SLOW),
    ],
  },
});
