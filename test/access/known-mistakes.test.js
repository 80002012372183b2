// Mistakes that similar programs have shipped, one test each.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parseRequestPath } from '../../src/folders/paths.ts';
import { watchHashes } from '../support/hashes.js';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { newHome, readFilesIn } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

let server, app, appUrl, folder, files;

const visitor = () => server.stranger.with({ from: nextLoopbackAddress() });
const signIn = (username, password) => visitor().post('/api/auth/password', { username, password });

beforeAll(async () => {
  [app, folder] = [await startApp(), tempDir()];
  server = await startService({ home: await newHome({}, join(folder, 'home')) });
  appUrl = (await server.share(app.port)).url;
  files = server.script.at((await server.share(folder)).url);
});

it('the first caller does not own the account', async () => {
  expect((await signIn('first', 'long enough')).status).toBe(401);
  for (const path of ['/api/auth/signup', '/api/auth/register'])
    expect((await visitor().post(path, {})).status).toBe(401);
  expect(readFilesIn(server.home)).not.toHaveProperty(['user.json']);
});

it('nothing on the network can manage it: the only POST routes sign in or out, confirm an opened page or send a text', async () => {
  const routes = server.components.server.listeners.frontDoor.app.router.stack.flatMap(
    ({ route }) => route ?? [],
  );
  const changing = routes.filter(({ methods }) => Object.keys(methods).some((method) => method !== 'get'));
  expect(changing.map(({ path }) => path.replace('/api/auth/', ''))).toEqual([
    'bootstrap',
    'password',
    'login',
    'logout',
    '/api/open',
    '/api/messages',
  ]);
  const before = readFilesIn(server.home)['settings.json'];
  expect((await server.script.post('/api/shares', { target: '3000' })).status).toBe(404);
  expect(readFilesIn(server.home)['settings.json']).toBe(before);
});

it('sessions do not survive a password change, even to the same password', async () => {
  await server.setUser('owner', 'correct horse');
  const phone = await server.signIn('owner', 'correct horse');
  await server.setUser('owner', 'correct horse');
  expect(await phone.status()).toBe(401);
});

it('a wrong username costs the hash that a wrong password does', async () => {
  const hashes = watchHashes();
  expect((await signIn('other', 'correct horse')).status).toBe(401);
  expect(hashes.started).toBe(1);
  expect((await signIn('owner', 'wrong horse')).status).toBe(401);
  expect(hashes.started).toBe(2);
});

it('junk bearers cost no hash', async () => {
  const hashes = watchHashes();
  for (let i = 0; i < 20; i++)
    expect(await visitor().status('/api/health', { headers: bearer(`junk${i}`) })).toBe(401);
  expect(hashes.started).toBe(0);
});

it('no sign-in redirects, and no page links where the Host header says', async () => {
  const query = '?next=//example.test&redirect=https://example.test';
  const answers = [
    await visitor().get(`/${query}`),
    await server.script.post(`/api/auth/login${query}`, { next: '//example.test' }),
  ];
  expect(answers.map(({ status, headers }) => [status, headers.location])).toEqual([
    [200, undefined],
    [200, undefined],
  ]);
  const page = await visitor().raw(
    'GET /x HTTP/1.1\r\nHost: "><a href=//example.test>\r\nAccept: text/html\r\nConnection: close\r\n\r\n',
  );
  expect(page.slice(9, 12)).toBe('401');
  expect(page.includes('example.test')).toBe(false);
});

it('the proxy cannot be aimed at another host', async () => {
  const other = await startApp();
  const authority = `127.0.0.1:${other.port}`;
  const send = (line, host = 'x') =>
    visitor()
      .at(appUrl)
      .raw(
        `${line} HTTP/1.1\r\nHost: ${host}\r\nAuthorization: Bearer ${server.token}\r\nConnection: close\r\n\r\n`,
      );
  expect(await send(`GET http://${authority}/`)).toMatch(/^HTTP\/1.1 400/);
  expect(await send(`CONNECT ${authority}`)).toBe('');
  for (const line of [`GET //${authority}/`, `GET /@${authority}/`])
    expect(await send(line, authority)).toMatch(/^HTTP\/1.1 200/);
  expect(other.seen).toEqual([]);
});

it('no upgrade skips the gate', async () => {
  const seen = app.seen.length;
  for (const protocol of ['websocket', 'h2c', 'other']) {
    expect(
      await visitor()
        .at(appUrl)
        .raw(`GET / HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\n\r\n`),
    ).toMatch(/^HTTP\/1.1 401/);
  }
  expect(app.seen).toHaveLength(seen);
});

it.each([
  '/api/shares?/app.js',
  '/api/shares?x=/api/auth/status',
  '/api/shares#/',
  '/app.js/../api/shares',
  '/api/auth/status/../../shares',
  '//',
  '/APP.JS',
  '/%61pp.js',
])('the public paths do not match %s', async (path) => expect(await visitor().status(path)).toBe(401));

it("a shared folder gives away neither the server's secrets, nor what a link leads to, nor a dotfile by another spelling", async () => {
  const outside = join(tempDir(), 'outside');
  for (const path of [outside, join(folder, '.env'), join(folder, 'fine')]) writeFileSync(path, 'text');
  symlinkSync(outside, join(folder, 'link'));
  expect(await files.status('/fine')).toBe(200);
  for (const path of [
    '/home/identity.json',
    '/link',
    '/.env',
    '/.ENV',
    '//.env',
    '/.env?raw',
    '/.env::$DATA',
  ]) {
    expect(await files.status(path), path).toBe(404);
  }
  for (const path of ['/fine::$DATA', '/fine.', '/fine%20', '/a%5C..%5Cb', '/C:', '/nul.txt'])
    expect(parseRequestPath(path, 'win32')).toBeUndefined();
});

it('names stay text in pages and terminals', async () => {
  const name = '<b>\u001b[2J\u009b\u202e';
  writeFileSync(join(folder, name), '');
  await server.pair(name);
  const listing = (await files.get('/')).text;
  const printed = (await server.run(['devices', 'list'], { json: false })).stdout;
  expect(listing.includes('&#60;b&#62;')).toBe(true);
  expect(listing.includes('<b>')).toBe(false);
  expect(printed.includes('<b>')).toBe(true);
  for (const character of '\u001b\u009b\u202e') expect(listing + printed).not.toContain(character);
});

it('an unpaired device is out at once, and cookies do not outlive a rotation', async () => {
  const [phone, script] = [await server.pair(), await server.logIn()];
  await server.cli('devices', 'revoke', (await server.cli('devices', 'list')).at(-2).id);
  expect(await phone.status()).toBe(401);
  expect(await script.status()).toBe(200);
  server.token = (await server.cli('token', 'rotate')).token;
  expect(await script.status()).toBe(401);
});

it('bodies and hash parameters are bounded', async () => {
  expect((await signIn('owner', 'x'.repeat(5000))).status).toBe(413);
  const path = join(server.home, 'tokens/primary');
  writeFileSync(path, readFileSync(path, 'utf8').replace('m=65536', 'm=4000000000'));
  const hashes = watchHashes();
  expect(await server.script.with({ from: nextLoopbackAddress() }).status()).toBe(401);
  expect(hashes.started).toBe(0);
});
