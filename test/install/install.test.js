import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { pinnedProgram } from '../../scripts/pinned-programs.mjs';
import { startKeychain } from '../support/keychain.js';
import { hasTools, KEYCHAIN_TOOLS } from '../support/required-tools.js';
import { readFilesIn, newHome, serve } from '../support/instance.js';
import { output, ROOT, run, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const timeout = 800_000;

const CONSUMER = `import { createServer, get } from 'node:https';
import type { AddressInfo } from 'node:net';
import { type Caller, callerOf, newToken, staticTokenAuth } from 'porchlight/auth';
import { generateCertificate, pinnedAgent } from 'porchlight/tls';

// @ts-expect-error The types are real, so a wrong argument is an error.
const unused = () => staticTokenAuth(5);

generateCertificate().then((certificate) => {
  const token: string = newToken();
  const guard = staticTokenAuth(token);
  const server = createServer(certificate, (req, res) => guard(req, res, () => res.end((callerOf(req) as Caller).via)));
  server.listen(0, '127.0.0.1', () => {
    const { port } = server.address() as AddressInfo;
    const options = { agent: pinnedAgent({ pin: certificate.pin }), headers: { authorization: 'Bearer ' + token } };
    get('https://127.0.0.1:' + port, options, (res) => res.on('end', () => server.close()).pipe(process.stdout));
  });
});`;

/** A repository of the files that are here now, so that nothing rebuilds this checkout's `dist` under other tests. */
async function copyOfCheckout() {
  const copy = tempDir();
  const files = await output('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: ROOT,
  });
  for (const file of files.split('\0'))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(copy, file));
  const who = ['-c', 'user.name=test', '-c', 'user.email=test@example.test', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...who, 'commit', '-m', 'Copy']])
    await output('git', args, { cwd: copy });
  return copy;
}

const MANAGERS = {
  'npm-10': { add: ['npm', 'install'] },
  'npm-12': { add: ['npm', 'install'], node: 'node-24', forGit: ['--allow-git=root'] },
  'pnpm-10': { add: ['pnpm', 'add', `--store-dir=${join(ROOT, '.cache/pnpm-store')}`] },
};

/** The variables of a shell that has this package manager, and in which every compiler fails. */
function shellWith(manager) {
  const [bin, { add, node }] = [tempDir(), MANAGERS[manager]];
  symlinkSync(node ? pinnedProgram(node) : process.execPath, join(bin, 'node'));
  writeFileSync(join(bin, add[0]), `#!/bin/sh\nexec node '${pinnedProgram(manager)}' "$@"\n`, {
    mode: 0o755,
  });
  for (const name of ['cc', 'c++', 'gcc', 'g++', 'make', 'python3'])
    symlinkSync('/bin/false', join(bin, name));
  const config = {
    ignore_scripts: true,
    prefer_offline: true,
    audit: false,
    fund: false,
    update_notifier: false,
  };
  return {
    PATH: [bin, process.env.PATH].join(delimiter),
    ...Object.fromEntries(Object.entries(config).map(([name, value]) => [`npm_config_${name}`, `${value}`])),
  };
}

/** `start` is a shell command that serves, and `command` is the installed `porchlight`. */
async function expectPairingAndSharing({ cwd, shell, command, start = `${command} serve --json` }) {
  const [keychain, home] = [await startKeychain(), await newHome()];
  const env = { ...keychain.env, ...shell, PORCHLIGHT_HOME: home };
  const server = await serve({ home, env, wrapper: ['sh', '-c', `cd "$0" && exec ${start}`, cwd] });
  server.cli = async (...args) => JSON.parse(await output(command, ['--json', ...args], { cwd, env }));
  const { url } = await server.share((await startApp()).port);
  const phone = await server.pair();
  expect((await phone.at(url).get('/')).text).toContain('Demo app');
  expect((await phone.get('/')).status).toBe(200);
  expect((await server.script.at(url).get('/')).status).toBe(200);
  expect(await keychain.secrets()).toHaveLength(1);
  expect(Object.keys(readFilesIn(home)).filter((name) => name.endsWith('.key'))).toEqual([]);
}

async function expectLibraries(cwd) {
  const script = (load) => `const [auth, tls] = [${load}('porchlight/auth'), ${load}('porchlight/tls')];
console.log(typeof auth.newToken(), typeof tls.pinnedAgent);`;
  for (const args of [
    ['-e', script('require')],
    ['--input-type=module', '-e', script('await import')],
  ])
    expect(await output(process.execPath, args, { cwd })).toBe('string function\n');
}

async function expectTypes(cwd) {
  for (const name of ['consumer.mts', 'consumer.cts']) writeFileSync(join(cwd, name), CONSUMER);
  const options = [
    '--strict',
    '--module',
    'node16',
    '--types',
    'node',
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
  ];
  await output(join(ROOT, 'node_modules/.bin/tsc'), [...options, 'consumer.mts', 'consumer.cts'], { cwd });
  for (const name of ['consumer.mjs', 'consumer.cjs'])
    expect(await output(process.execPath, [name], { cwd })).toBe('bearer');
}

describe.runIf(hasTools('git', ...KEYCHAIN_TOOLS))('with install scripts off and no compiler', () => {
  const sources = {};

  beforeAll(async () => {
    const copy = await copyOfCheckout();
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
    const packed = await output('npm', ['pack', '--silent', '--ignore-scripts=false'], {
      cwd: copy,
      timeout,
    });
    Object.assign(sources, { copy, tarball: join(copy, packed.trim()), git: `git+${pathToFileURL(copy)}` });
  });

  function newProject(manager) {
    const [cwd, shell] = [tempDir(), shellWith(manager)];
    writeFileSync(join(cwd, 'package.json'), '{"private": true}');
    return { cwd, shell, options: { cwd, env: { ...process.env, ...shell }, timeout } };
  }

  describe.each(Object.keys(MANAGERS))('%s', (manager) => {
    it.each(['tarball', 'git'])('installs from %s, pairs a phone and serves a share', async (source) => {
      const { cwd, shell, options } = newProject(manager);
      const { add, forGit = [] } = MANAGERS[manager];
      const flags = ['--ignore-scripts', ...(source === 'git' ? forGit : [])];
      await output(add[0], [...add.slice(1), ...flags, sources[source]], options);
      expect(existsSync(join(cwd, 'node_modules/electron'))).toBe(false);
      await expectPairingAndSharing({ cwd, shell, command: 'node_modules/.bin/porchlight' });
      await expectLibraries(cwd);
      if (manager === 'npm-10' && source === 'tarball') await expectTypes(cwd);
    });
  });

  it('npm-12 refuses a git URL without the flag that the docs give', async () => {
    const { stderr } = await run('npm', ['install', sources.git], newProject('npm-12').options);
    expect(stderr).toContain('EALLOWGIT');
    expect(readFileSync(join(ROOT, 'docs/install.md'), 'utf8')).toContain(MANAGERS['npm-12'].forGit[0]);
  });

  it("runs the README's commands in a clone, under npm-12", async () => {
    const [cwd, shell] = [tempDir(), shellWith('npm-12')];
    await output('git', ['clone', sources.copy, cwd]);
    const readme = readFileSync(join(cwd, 'README.md'), 'utf8');
    const [[, install, start], [, , test]] = readme.matchAll(/^(npm .*?) && (npm .*?) +#/gm);
    const sh = (line) => output('sh', ['-c', line], { cwd, env: { ...process.env, ...shell }, timeout });
    await sh(install);
    await expectPairingAndSharing({
      cwd,
      shell,
      command: 'bin/porchlight.js',
      start: `${start} --silent -- --json`,
    });
    expect(await sh(`${test} -- test/auth/token`)).toMatch(/Tests .*\d+ passed/);
  });
});
