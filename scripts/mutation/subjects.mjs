import { readdirSync } from 'node:fs';

/** The code that decides who gets in, what they can read, and what an app is told. */
export const GUARDS = [
  ...[
    'gate',
    'passes',
    'devices',
    'attempts',
    'sign-in',
    'credentials',
    'pairing',
    'invitations',
    'deadline',
  ].map((name) => `src/access/${name}.ts`),
  ...['fence', 'paths', 'worker/finding', 'worker/secrets'].map((name) => `src/folders/${name}.ts`),
  ...['decision', 'headers', 'cookies', 'header-addresses'].map((name) => `src/proxy/${name}.ts`),
];

/** These use only `it` and `expect` of vitest, start no server process, and share nothing between tests. */
export const TESTS = ['test/access/guards', 'test/proxy/guards', 'test/folders/guards'].flatMap(
  (folder) => readdirSync(folder).map((name) => `${folder}/${name}`),
);
