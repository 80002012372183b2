import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { startService } from '../support/service.js';
import { readFilesIn, Instance, newHome, porchlight } from '../support/instance.js';
import { freePort, isPortOpen, ROOT, tempDir, until } from '../support/tools.js';

describe('a damaged file', () => {
  let used, phone, keyFile;

  beforeAll(async () => {
    used = await startService();
    phone = await used.pair();
    await used.setUser('owner', 'correct horse');
    await used.stop();
    keyFile = Object.keys(readFilesIn(used.home)).find((name) => name.endsWith('.key'));
  });

  function copyWith(name, change) {
    const home = join(tempDir(), 'home');
    cpSync(used.home, home, { recursive: true });
    writeFileSync(join(home, name), change(readFileSync(join(home, name), 'utf8')));
    return home;
  }

  const truncate = (text) => text.slice(0, text.length / 2);

  it.each(['settings.json', 'identity.json', 'certificate.pem', 'devices.json', 'the key file'])(
    '%s is reported, left untouched, and prevents the start',
    async (file) => {
      const name = file === 'the key file' ? keyFile : file;
      for (const damage of [truncate, () => '']) {
        const home = copyWith(name, damage);
        const before = readFilesIn(home);
        const { status, stderr } = await porchlight(home, ['serve']);
        expect(status).toBe(1);
        expect(stderr).toContain(join(home, name));
        expect(readFilesIn(home)).toEqual(before);
      }
    },
  );

  it.each([
    [
      'tokens/primary',
      (server) => server.stranger.get('/api/health', { headers: used.script.defaults.headers }),
      ['token', 'rotate'],
    ],
    [
      'user.json',
      (server) =>
        server.stranger.post('/api/auth/password', { username: 'owner', password: 'correct horse' }),
      ['user', 'set', 'owner'],
    ],
  ])(
    '%s is reported, lets nobody in, and is backed up when it is replaced',
    async (name, attempt, repair) => {
      const server = await startService({ home: copyWith(name, truncate) });
      const damaged = readFileSync(join(server.home, name), 'utf8');
      expect((await attempt(server)).status).toBe(401);
      expect(await phone.status()).toBe(200);
      expect((await server.cli('status')).warnings[0]).toContain(join(server.home, name));
      expect((await server.run(repair, { input: 'correct horse' })).status).toBe(0);
      expect(Object.values(readFilesIn(server.home))).toContain(damaged);
    },
  );

  it('activity.json is reported and left untouched, and the server keeps working', async () => {
    const server = await startService({ home: copyWith('activity.json', () => '{') });
    await server.pair();
    expect((await server.cli('status')).warnings[0]).toContain('activity.json');
    expect(readFilesIn(server.home)['activity.json']).toBe('{');
  });

  it.each(['settings.json', 'identity.json', 'devices.json'])(
    '%s from a newer release is refused, even by reset',
    async (name) => {
      const home = copyWith(name, (text) => JSON.stringify({ ...JSON.parse(text), version: 4 }));
      const before = readFilesIn(home);
      for (const args of [['serve'], ['reset', '--yes']])
        expect((await porchlight(home, args)).json.code).toBe('newer_format');
      expect(readFilesIn(home)).toEqual(before);
    },
  );
});

describe('settings.json', () => {
  const settings = {
    port: 4321,
    shares: [{ name: 'Café', target: 'http://localhost:3000', port: 4322, preserveHost: false }],
  };
  const text = JSON.stringify(settings, null, 2);
  const configFrom = async (contents) => {
    const home = await newHome();
    writeFileSync(join(home, 'settings.json'), contents);
    return runCli(home, ['config']);
  };

  it.each([
    ['a byte-order mark', `\uFEFF${text}`],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['UTF-16 LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(text, 'latin1')],
    ['trailing commas', text.replace(/(false|\}|\])\n/g, '$1,\n')],
    ['quoted numbers and switches', text.replace(/(432\d|false)/g, '"$1"')],
    ['a key store in capitals', text.replace('"port"', '"keyStore": " File", "port"')],
    ['a bare port as the target', text.replace('"http://localhost:3000"', '3000')],
  ])('reads the same with %s', async (_, contents) => {
    expect((await configFrom(contents)).json).toMatchObject(settings);
  });

  it.each([
    [text.replace('"port"', '"prot"'), '"prot" is not a known key'],
    [text.replace('4322', '"x"'), '"shares.0.port" must be a whole number'],
    [text.replace('4321,', '4321'), 'on line 3'],
    [text.replace('"shares"', '"port": 1, "shares"'), '"port" appears a second time on line 3'],
    [Buffer.from(text.replace('Café', '\xc7\xe0\xec\xe5\xf2\xea\xe8'), 'latin1'), 'save it as UTF-8'],
    [Buffer.concat([Buffer.from(text), Buffer.of(0xe9)]), 'save it as UTF-8'],
    [text.replace('http://localhost:3000', 'C:\\Users\\me'), 'write each backslash twice'],
    [text.replace('"Café"', '“Café”'), 'straight double quotes'],
    [text.replace('4321', '"4,321"'), '"port" must be a whole number'],
  ])('reports the error in example %#', async (contents, message) => {
    expect(await configFrom(contents)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  });

  it("reads Windows-1252's own characters, and one companion without brackets", async () => {
    const typed = text
      .replace('Café', 'd\x92\xe9t\xe9 \x80')
      .replace('"preserveHost"', '"with": "8000", "raw"');
    const [share] = (await configFrom(Buffer.from(typed, 'latin1'))).json.shares;
    expect(share.name).toBe('d’été €');
    expect(share.with).toEqual([8000]);
  });

  it('is reloaded while running, and a typo in it blocks neither the server nor a revocation', async () => {
    const [server, port] = [await startService(), await freePort()];
    const phone = await server.pair();
    const path = join(server.home, 'settings.json');
    writeFileSync(
      path,
      JSON.stringify({
        ...JSON.parse(readFileSync(path, 'utf8')),
        shares: [{ name: 'By hand', target: tempDir(), port }],
      }),
    );
    await until(() => isPortOpen(port));
    writeFileSync(path, '{ typo');
    await server.cli('devices', 'revoke', '--all');
    await server.cli('share', 'remove', 'By hand');
    expect(await isPortOpen(port)).toBe(false);
    expect(await phone.status()).toBe(401);
    expect(await server.script.status()).toBe(200);
    expect(readFileSync(path, 'utf8')).toBe('{ typo');
  });
});

it.each(['running', 'stopped'])(
  'loses no update to commands run at the same time while %s',
  async (state) => {
    const server = state === 'running' ? await startService() : new Instance(await newHome());
    const names = Array.from({ length: 10 }, (_, i) => `share ${i}`);
    await Promise.all([
      ...names.map((name) => server.share(tempDir(), '--name', name)),
      server.cli('config', 'address', 'desk.local'),
    ]);
    const { address, shares } = JSON.parse(readFilesIn(server.home)['settings.json']);
    expect(address).toBe('desk.local');
    expect(shares.map(({ name }) => name).sort()).toEqual(names);
  },
);

it('works in a home and a folder with spaces, accents and a very long path', async () => {
  const deep = join(tempDir(), ...Array(6).fill(`Mes données é ${'x'.repeat(100)}`));
  const server = await startService({ home: await newHome({}, join(deep, 'home')) });
  mkdirSync(join(deep, 'shared'));
  writeFileSync(join(deep, 'shared/file'), 'found');
  const { url } = await server.share(join(deep, 'shared'));
  expect((await (await server.pair()).at(url).get('/file')).text).toBe('found');
  expect((await porchlight(server.home, ['serve'])).json.code).toBe('already_running');
});

it('removes leftover temporary files of every file in docs/files.md', async () => {
  const manual = readFileSync(join(ROOT, 'docs/files.md'), 'utf8');
  const names = Array.from(manual.matchAll(/^- `([\w./-]+)`[:,]/gm), ([, name]) => name);
  expect(names).toEqual(expect.arrayContaining(['settings.json', 'tokens/primary', 'activity.json']));
  const { home, stop } = await startService();
  await stop();
  for (const name of names) writeFileSync(join(home, `${name}.0123456789ab.tmp`), 'half');
  await startService({ home });
  expect(readdirSync(home, { recursive: true }).filter((name) => name.endsWith('.tmp'))).toEqual([]);
});
