// Starts the packaged app on a temporary home, pairs a device, and fetches an app, a file and a thumbnail through
// it. It runs on every platform, after `npm run package`. On Linux it needs a display.
//   BINARY  the app's executable, if it is not the one in `release/`
import assert from 'node:assert/strict';
import { copyFileSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Instance, newHome } from '../test/support/instance.js';
import { beginCleanupScope, launch, ROOT, tempDir, until } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { electronEnv, sandboxFlags } from './launch.mjs';

const START_MS = 90_000;
const MAC_BINARY = 'Porchlight.app/Contents/MacOS/Porchlight';
const BINARIES = {
  linux: ['linux-unpacked/porchlight', 'linux-arm64-unpacked/porchlight'],
  darwin: [`mac/${MAC_BINARY}`, `mac-arm64/${MAC_BINARY}`],
  win32: ['win-unpacked/Porchlight.exe'],
};

async function step(name, work) {
  const result = await work();
  console.log(`ok: ${name}`);
  return result;
}

async function checkApp(child, app) {
  const { url } = await step('the app starts', async () => {
    const status = await until(
      async () => child.status !== undefined || app.cli('status').then((found) => found.running && found),
      'the server to start',
      START_MS,
    );
    assert.equal(child.status, undefined, 'The app has exited.');
    return status;
  });
  const phone = await step('a device pairs', async () => (await app.connect(url)).pair('Smoke test'));

  await step('a shared app answers the device, and refuses a stranger', async () => {
    const share = await app.share((await startApp()).port);
    assert.match((await phone.at(share.url).get('/')).text, /Demo app/);
    assert.equal(await app.stranger.at(share.url).status('/'), 401);
  });

  const folder = tempDir();
  writeFileSync(join(folder, 'note.txt'), 'hello');
  copyFileSync(join(ROOT, 'assets/icon.png'), join(folder, 'icon.png'));
  const files = phone.at((await app.share(folder)).url);
  await step('a shared folder serves a file', async () =>
    assert.equal((await files.get('/note.txt')).text, 'hello'),
  );
  await step('a picture is resized', async () => {
    const { status, headers } = await files.get('/icon.png?thumbnail');
    assert.equal(status, 200);
    assert.match(headers['content-type'], /^image\/(webp|jpeg)$/);
  });
}

const binary =
  process.argv[2] ?? BINARIES[process.platform].map((path) => join(ROOT, 'release', path)).find(existsSync);
if (!binary) {
  console.error('There is no packaged app in release/. Run "npm run package" first.');
  process.exit(1);
}

const cleanUp = beginCleanupScope();
let child;
try {
  // The key goes in a file, so that the keychain of whoever runs this is not touched.
  const home = await newHome({ keyStore: 'file' });
  const env = { ...electronEnv(process.env), XDG_CONFIG_HOME: tempDir() };
  child = launch(binary, [`--home=${home}`, ...sandboxFlags(process.platform, process.getuid?.())], { env });
  // A command would take the home's lock if the app did not have it yet. The token is the last thing that it writes.
  await until(
    () => child.status !== undefined || existsSync(join(home, 'tokens/primary')),
    'the first start',
    START_MS,
  );
  await checkApp(child, new Instance(home, { env }));
} catch (error) {
  console.error(error, `\nThe app's output:\n${child?.out}${child?.err}`);
  process.exitCode = 1;
} finally {
  await cleanUp();
}
