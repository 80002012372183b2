import { defineConfig } from 'vitest/config';

const common = { setupFiles: ['test/support/setup.js'], testTimeout: 120_000, hookTimeout: 300_000 };
const SERVER = 'auth tls files common http store network access identity proxy folders front-door shares service cli main';

/** `npm test` runs those whose name does not start with "slow". */
function project(name, folders, more = {}) {
  const include = [`test/@(${folders.replaceAll(' ', '|')})/**/*.test.js`];
  return { test: { ...common, name, include, exclude: ['**/*.slow.test.js'], ...more } };
}

export default defineConfig({
  test: {
    globalSetup: ['test/support/build.js'],
    maxWorkers: 2,
    projects: [
      project('server', SERVER),
      project('browser', 'browser'),
      project('desktop', 'desktop', { globalSetup: ['test/support/package.js'] }),
      project('project', 'project'),
      project('slow', '', { include: ['test/**/*.slow.test.js'], exclude: ['**/node_modules/**'] }),
      project('slow-install', 'install', { testTimeout: 900_000, hookTimeout: 900_000 }),
      project('slow-windows', 'windows'),
    ],
  },
});
