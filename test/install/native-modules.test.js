import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { unpackagedModules } from '../../scripts/native-modules.mjs';
import { startKeychain } from '../support/keychain.js';
import { hasTools, KEYCHAIN_TOOLS } from '../support/required-tools.js';
import { readFilesIn, newHome, serve } from '../support/instance.js';
import { output, ROOT, run, tempDir } from '../support/tools.js';

const PREBUILDS = `prebuilds/${process.platform}-${process.arch}`;

const BREAK = {
  missing: (path) => rmSync(path),
  damaged: (path) => writeFileSync(path, 'not a binary'),
  // The loader then fails just as it does on a computer without that library.
  'without libsecret': (path) =>
    writeFileSync(
      path,
      readFileSync(path, 'latin1').replace('libsecret-1.so.0', 'libsecret-1.so.9'),
      'latin1',
    ),
};

/** A copy of the build, in which one module's binaries are broken. */
function installWith(name, how) {
  const root = tempDir();
  for (const path of ['dist', 'scripts', 'package.json', `node_modules/${name}`])
    cpSync(join(ROOT, path), join(root, path), { recursive: true });
  for (const other of readdirSync(join(ROOT, 'node_modules')).filter((other) => other !== name))
    symlinkSync(join(ROOT, 'node_modules', other), join(root, 'node_modules', other));
  const folder = join(root, 'node_modules', name);
  rmSync(join(folder, 'build'), { recursive: true, force: true });
  for (const file of readdirSync(join(folder, PREBUILDS))) BREAK[how](join(folder, PREBUILDS, file));
  return { root, cli: join(root, 'dist/cli.js') };
}

describe.runIf(hasTools(...KEYCHAIN_TOOLS))('a native module that cannot load', () => {
  it.each([
    ['argon2', 'missing', 'Install Porchlight again'],
    ['argon2', 'damaged', 'Install Porchlight again'],
    ['keytar', 'missing', 'Install Porchlight again'],
    ['keytar', 'damaged', 'Install Porchlight again'],
    ['keytar', 'without libsecret', 'Install libsecret'],
  ])('%s, %s: fails the first start and packaging, with the cause', async (name, how, step) => {
    const [{ root, cli }, home, { env }] = [installWith(name, how), await newHome(), await startKeychain()];
    const options = { env, timeout: 60_000 };
    const { status, stdout } = await run(process.execPath, [cli, '--home', home, '--json', 'serve'], options);
    const { code, message } = JSON.parse(stdout);
    expect({ status, code }).toEqual({ status: 1, code: 'native_module' });
    expect(message).toMatch(new RegExp(`${name} could not be loaded \\(.+\\)\\. ${step}`));
    expect(Object.keys(readFilesIn(home)).filter((file) => file.endsWith('.key'))).toEqual([]);

    const packaging = await run(process.execPath, ['scripts/package.mjs', '--dir'], { cwd: root });
    expect(packaging).toMatchObject({ status: 1, stderr: expect.stringContaining(`needs ${name},`) });
    expect(readdirSync(root)).not.toContain('release');
  });

  it('starts without libsecret after the command that the error suggests', async () => {
    const [{ cli }, home] = [installWith('keytar', 'without libsecret'), await newHome()];
    const { stderr } = await run(process.execPath, [cli, '--home', home, 'serve'], { timeout: 60_000 });
    await output(process.execPath, [
      cli,
      '--home',
      home,
      ...stderr.match(/"porchlight (.*?)"/)[1].split(' '),
    ]);
    const server = await serve({ home, cli });
    expect(await (await server.pair()).status()).toBe(200);
  });
});

it("a package must hold each module's binary for its own target", () => {
  const resources = tempDir();
  const folder = join(resources, 'app.asar.unpacked/node_modules/argon2/prebuilds/darwin-arm64');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'argon2.node'), '');
  expect(unpackagedModules(resources, 'darwin', 'arm64')).toEqual(['keytar']);
  expect(unpackagedModules(resources, 'darwin', 'x64')).toEqual(['argon2', 'keytar']);
});
