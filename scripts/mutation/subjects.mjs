import { readdirSync } from 'node:fs';
import { sep } from 'node:path';

const filesUnder = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => `${folder}/${name.replaceAll(sep, '/')}`)
    .sort();

/**
 * The code behind the promises of SECURITY.md, in which every condition and statement is mutated. A file maps to
 * `true`, or to the names of its functions that are guards.
 */
export const GUARDS = {
  'src/access/attempt-limiter.ts': true,
  'src/access/credentials.ts': true,
  'src/access/device-store.ts': true,
  'src/access/gate.ts': true,
  'src/access/links.ts': true,
  'src/access/pairing.ts': true,
  'src/access/principals.ts': true,
  'src/access/sessions.ts': true,
  'src/access/sign-in.ts': true,
  'src/cli/output.ts': ['print', 'formatJsonLine', 'shellQuote'],
  'src/folders/paths.ts': true,
  'src/folders/rooted-fs.ts': true,
  'src/folders/send-file.ts': ['contentDisposition'],
  'src/folders/upload/disk-quota.ts': true,
  'src/folders/upload/registry.ts': true,
  'src/folders/worker/confinement.ts': true,
  'src/folders/worker/secrets.ts': true,
  'src/http/budget.ts': true,
  'src/http/compression/rules.ts': ['isStatic'],
  'src/inspector/frame-resolver.ts': ['pathOnShare', 'resolveMapPath'],
  'src/inspector/reports.ts': ['#readReport'],
  'src/messages/store.ts': ['linkIn'],
  'src/main/platform.ts': true,
  'src/proxy/cookies.ts': true,
  'src/proxy/header-urls.ts': true,
  'src/proxy/headers.ts': true,
  'src/proxy/rewrite/csp.ts': true,
  'src/proxy/routing.ts': true,
  'src/shares/follow/following.ts': ['connect', 'locate', 'isUnverified'],
  'src/shares/follow/project-follower.ts': true,
  'src/store/master-key.ts': ['unseal'],
  'src/store/pipe-auth.ts': ['authenticatePeer'],
};

/** In all of these, each call that escapes text and each private file mode is mutated. */
export const SOURCES = filesUnder('src').filter(
  (file) => /(?<!\.d)\.ts$/.test(file) && !/^src\/(phone|renderer)\//.test(file),
);

/** These use no hooks of vitest, start no server process, and share nothing between tests. */
export const TESTS = readdirSync('test', { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && entry.name !== 'apps')
  .flatMap(({ name }) => filesUnder(`test/${name}`))
  .filter((file) => /\/guards\/.*\.test\.js$/.test(file));
