// Builds `dist/`. Everything is CommonJS for Node 18 and Chromium 114, the oldest runtime that the tests use.
//   --headless FOLDER  only the command and the libraries, without types, which needs no devDependency
//   --no-types         everything but the libraries' types, which take most of the time
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { writeBundledLicenses } from './licenses.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const options = { headless: { type: 'string' }, 'no-types': { type: 'boolean' } };
const { headless, 'no-types': noTypes } = parseArgs({ options }).values;
const outdir = headless ?? 'dist';
rmSync(outdir, { recursive: true, force: true });

const common = { absWorkingDir: process.cwd(), bundle: true, outdir, logLevel: 'warning', metafile: true };
const forNode = {
  ...common,
  platform: 'node',
  target: 'node18',
  packages: 'external',
  // esbuild reads no tsconfig.json inside node_modules, where a first run builds.
  banner: { js: "'use strict';" },
  // Lazy imports become `require`, which can read from an asar archive.
  supported: { 'dynamic-import': false },
};
/** Native modules, packages that only some runs load, and the command's other bundle. */
const NOT_BUNDLED =
  /^(argon2|keytar|original-fs|wasm-vips|commander|qrcode|node-forge|bowser|tlds|undici|\.\/local-service\.js)$/;

// Most of the command's start went into finding and reading some 300 small files, so it bundles its dependencies.
const forCommand = {
  ...forNode,
  packages: 'bundle',
  mainFields: ['module', 'main'],
  minifyWhitespace: true,
  lineLimit: 200,
  plugins: [
    {
      name: 'not-bundled',
      setup: (bundler) => bundler.onResolve({ filter: NOT_BUNDLED }, () => ({ external: true })),
    },
  ],
};
const forBrowsers = { ...common, minify: true, loader: { '.svg': 'dataurl', '.html': 'copy' } };

/** Each is built from its folder's `index.ts` into `NAME.js`, and `NAME.css` if it imports a style. */
const phoneBundles = Object.fromEntries(
  ['adapt', 'folder', 'session', 'upload', 'viewer'].map((name) => [
    `phone/${name}`,
    `src/phone/${name}/index.ts`,
  ]),
);

/** Compiles every function of the bundle now, where V8 would compile each at its first call. */
function writeCodeCache() {
  const source = readFileSync(`${outdir}/local-service.bundle.js`, 'utf8');
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  // V8 accepts a cache only if it was saved under the flags that are in force when it is read.
  setFlagsFromString('--lazy');
  // src/cli/load-local-service.ts looks for this name.
  const runtime = `${process.version}-${process.platform}-${process.arch}`;
  writeFileSync(`${outdir}/local-service.${runtime}.cache`, script.createCachedData());
}

const results = await Promise.all([
  build({
    ...forCommand,
    entryPoints: { cli: 'src/cli/index.ts' },
    banner: { js: `#!/usr/bin/env node\n${forNode.banner.js}` },
  }),
  build({
    ...forCommand,
    entryPoints: { 'local-service.bundle': 'src/cli/local-service.ts' },
    // A function expression, which load-local-service.ts compiles and calls.
    banner: { js: `(function (module, require, __dirname, process) {${forNode.banner.js}` },
    footer: { js: '})' },
  }),
  build({
    ...forNode,
    entryPoints: {
      auth: 'src/auth/index.ts',
      tls: 'src/tls/index.ts',
      'disk-helper': 'src/folders/worker/main.ts',
      'image-worker': 'src/folders/images/worker.ts',
      'source-map-worker': 'src/inspector/source-map-worker.ts',
      'local-service': 'src/cli/load-local-service.ts',
      'keychain-helper': 'src/store/keychain-helper.ts',
      ...(!headless && { 'desktop/main': 'src/main/index.ts', 'desktop/preload': 'src/main/preload.ts' }),
    },
  }),
  headless ||
    build({
      ...forBrowsers,
      target: 'chrome114',
      entryPoints: [
        { in: 'src/renderer/app.tsx', out: 'desktop/panel/panel' },
        { in: 'src/renderer/panel.css', out: 'desktop/panel/panel' },
        { in: 'src/renderer/index.html', out: 'desktop/panel/index' },
        { in: 'src/renderer/inspector/app.tsx', out: 'desktop/inspector/inspector' },
        { in: 'src/renderer/inspector/inspector.css', out: 'desktop/inspector/inspector' },
        { in: 'src/renderer/inspector/index.html', out: 'desktop/inspector/index' },
      ],
    }),
  build({
    ...forBrowsers,
    target: ['es2020', 'safari14.1', 'chrome87'],
    // A template literal can hold a newline, and a script that is injected must not shift a page's line numbers.
    supported: { 'template-literal': false },
    entryPoints: {
      'phone/app': 'src/phone/app.ts',
      'phone/style': 'src/phone/style.css',
      'phone/index': 'src/phone/index.html',
      ...phoneBundles,
    },
  }),
]);

writeCodeCache();
chmodSync(`${outdir}/cli.js`, 0o755);
cpSync('assets/icon.svg', `${outdir}/phone/icon.svg`);
cpSync('assets/phone', `${outdir}/phone`, { recursive: true });
writeBundledLicenses(results.map(({ metafile }) => metafile).filter(Boolean), outdir);
if (headless) process.exit();

cpSync('assets/icon-window.png', 'dist/desktop/icon.png');
cpSync('assets/tray', 'dist/desktop/tray', { recursive: true });

if (noTypes) process.exit();

const require = createRequire(import.meta.url);
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.types.json'], {
  stdio: 'inherit',
});
