import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder, entryLinks } from '../support/folders.js';
import { bearer } from '../support/http.js';
import { hasTools } from '../support/required-tools.js';
import { readFilesIn, newHome } from '../support/instance.js';
import { ROOT, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { startWine, WINE_TOOLS } from '../support/wine.js';

const READ_KEYS = `require(process.argv[2]).findCredentials('porchlight').then((all) => console.log(JSON.stringify(all)));`;

/** Takes a pipe's name, greets as a server would, and prints all that it is sent. */
const PIPE_IMPOSTOR = `require('net').createServer((socket) => {
  socket.on('error', () => {}).on('data', (data) => console.log(String(data)));
  socket.write('{"role":"serve","pid":1}\\n{"result":{}}\\n');
}).listen(process.argv[2], () => console.log('listening'));`;

/** Sends a command with no proof, and prints the response. */
const UNAUTHENTICATED_CLIENT = `let received = '';
const socket = require('net').connect(process.argv[2]).on('data', (data) => (received += data));
socket.on('error', () => {}).on('close', () => console.log(JSON.stringify(received)));
socket.write('{"name":"token.rotate","input":{}}\\n');`;

/** Keeps a file open, as a scanner does, until a moment after its replacement has been written. */
const FILE_SCANNER = `const fs = require('fs');
const fd = fs.openSync(process.argv[2] + '/primary', 'r');
console.log('holding');
const timer = setInterval(() => {
  if (!fs.readdirSync(process.argv[2]).some((name) => name.endsWith('.tmp'))) return;
  clearInterval(timer);
  setTimeout(() => fs.closeSync(fd), 300);
}, 10);`;

const socketIn = (home) => readdirSync(home).find((name) => name.endsWith('.sock'));
const pipeOf = (home) =>
  `\\\\.\\pipe\\porchlight-${createHash('sha256').update(socketIn(home)).digest('hex')}`;

describe.runIf(hasTools(...WINE_TOOLS))("Windows' Node", () => {
  let wine, server, phone;

  beforeAll(async () => {
    wine = await startWine();
    server = await wine.serve();
    phone = await server.pair('Phone');
  });

  it('starts, and lets in only the token and a paired phone', async () => {
    expect(await server.script.status(), 'the token').toBe(200);
    expect(await phone.status(), 'the phone').toBe(200);
    expect(await server.stranger.status(), 'no credential').toBe(401);
  });

  it('finds what is running, or says why it cannot, and takes a typed port either way', async () => {
    const { port } = await startApp();
    const { status, json } = await wine.porchlight(server.home, ['discover']);
    if (status === 0) expect(json.map((found) => found.port)).toContain(port);
    else expect(json).toMatchObject({ code: 'no_socket_table', message: expect.stringContaining('netstat') });
    expect((await server.share(port)).up).toBe(true);
  });

  it('keeps the key in the credential store, and in no file', async () => {
    const { out } = await wine.script(READ_KEYS, wine.path(join(ROOT, 'node_modules/keytar')));
    const [{ account, password }] = JSON.parse(out);
    const files = readFilesIn(server.home);
    expect(account).toBe(JSON.parse(files['identity.json']).id);
    expect(Buffer.from(password, 'base64')).toHaveLength(32);
    for (const secret of [password, server.token, 'PRIVATE KEY', 'master-'])
      expect(JSON.stringify(files)).not.toContain(secret);
  });

  it('shares an app, with its WebSocket', async () => {
    const app = await startApp();
    const { url } = await server.share(app.port);
    expect((await phone.at(url).get('/')).text).toContain('Demo app');
    const { socket } = await phone.at(url).webSocket('/socket');
    socket.send('hello');
    expect(String((await once(socket, 'message'))[0])).toBe('hello');
    expect(await server.stranger.at(url).status('/guarded')).toBe(401);
    expect(app.seen.map(({ req }) => req.url)).not.toContain('/guarded');
  });

  it("shares a folder, and refuses Windows' alternative path forms", async () => {
    const folder = join(wine.driveC, 'My files');
    mkdirSync(join(folder, 'sub'), { recursive: true });
    for (const name of ['sub/é.txt', 'a.txt', '.env', '../outside.txt', 'aux.txt', 'a.txt.'])
      writeFileSync(join(folder, name), name);
    const visitor = phone.at((await server.share('c:\\My files\\')).url);
    expect((await visitor.get('/sub/%C3%A9.txt')).text).toBe('sub/é.txt');
    expect((await visitor.get('/A.TXT')).text).toBe('a.txt');
    expect((await visitor.get('/')).text).toContain('a.txt');
    for (const path of [
      ...[
        '/C:/outside.txt',
        '/C:%5Coutside.txt',
        '/C:a.txt',
        '/sub%5C..%5C..%5Coutside.txt',
        '/sub%5C..%5C.env',
      ],
      ...['/NUL', '/con', '/aux.txt', '/COM1', '/CONIN$', '/a.txt.', '/a.txt%20', '/sub./%C3%A9.txt'],
      '/sub%5C%C3%A9.txt',
      ...['/a.txt::$DATA', '/a.txt%3A%3A%24DATA', '/sub::$INDEX_ALLOCATION/', '/.env', '/a.tx%3F'],
    ])
      expect(await visitor.status(path), path).toBe(404);
  });

  it('hides what Windows hides, in the listing and the zip too', async () => {
    const folder = createFolder(
      {
        'a.txt': 'shown',
        'é 100% & ^.dat': 'private',
        'sub/inner.txt': 'private',
        'AppData/Local/a': 'private',
      },
      join(wine.driveC, '100% %OS% & more'),
    );
    const visitor = phone.at((await server.share(wine.path(folder))).url);
    expect(await visitor.status('/sub/inner.txt')).toBe(200);
    for (const name of ['é 100% & ^.dat', 'sub'])
      await wine.run('attrib', ['+h', wine.path(join(folder, name))]);
    for (const path of [
      '/%C3%A9%20100%25%20&%20^.dat',
      '/sub/inner.txt',
      '/SUB/inner.txt',
      '/appdata/Local/a',
    ])
      expect(await visitor.status(path), path).toBe(404);
    expect(entryLinks((await visitor.get('/')).text)).toEqual(['/a.txt']);
    expect((await visitor.get('/?zip')).text.match(/shown|private/g)).toEqual(['shown']);
  });

  it('takes uploads under names that Windows can hold, and marks them as downloaded', async () => {
    const folder = createFolder({ 'A.TXT': 'mine' }, join(wine.driveC, 'Inbox'));
    const visitor = phone.at((await server.share(wine.path(folder), '--uploads')).url);
    const names = [];
    for (const path of ['/a.txt', '/NUL', '/a.txt::$DATA', '/..%5Cb.', '/index.html']) {
      const { json, headers } = await visitor.get(path, { method: 'PUT', body: path });
      names.push(json.name);
      expect((await visitor.get(headers.location)).text).toBe(path);
    }
    expect(names).toEqual(['a (2).txt', '_NUL', 'a.txt__$DATA', '_._b', 'index.html']);
    expect(entryLinks((await visitor.get('/')).text)).toHaveLength(6);
    expect((await visitor.get('/INDEX.HTML')).headers['content-type']).toContain('text/plain');
    // Wine has no streams, and keeps the mark in a file of its own.
    const files = readFilesIn(folder);
    expect(files['A.TXT']).toBe('mine');
    expect(Object.values(files).filter((text) => text.includes('ZoneId=3'))).toHaveLength(5);
  });

  it('takes no command over the pipe without the secret', async () => {
    const { out } = await wine.script(UNAUTHENTICATED_CLIENT, pipeOf(server.home));
    expect(out).not.toMatch(/role|result/);
    expect(await server.script.status()).toBe(200);
  });

  it('refuses a second start', async () => {
    const { status, stdout, stderr } = await wine.porchlight(server.home, ['serve']);
    expect(status).toBe(1);
    expect(stdout + stderr).toContain('already running');
  });

  it('rotates the token while a scanner has its file open', async () => {
    const old = server.script;
    await wine.script(FILE_SCANNER, wine.path(join(server.home, 'tokens')));
    server.token = (await server.cli('token', 'rotate')).token;
    expect(await old.status(), 'the old token').toBe(401);
    expect(await server.script.status(), 'the new token').toBe(200);
    expect(await phone.status(), 'the phone').toBe(200);
  });

  it('gives advice for Windows in doctor', async () => {
    const { json } = await wine.porchlight(server.home, ['doctor']);
    const finding = (name) => json.checks.find(({ check }) => check === name);
    expect(finding('keychain').message).toBe('The key is in the keychain.');
    expect(finding('firewall').command).toMatch(new RegExp(`node\\.exe.*localport=${server.stranger.port}`));
  });

  it('starts again after a crash, though another program has taken its pipe', async () => {
    const { home, token, stranger } = server;
    const pipe = pipeOf(home);
    await server.child.stop('SIGKILL');
    const impostor = await wine.script(PIPE_IMPOSTOR, pipe);
    await server.setUser('me', 'a long enough password');
    const again = await wine.serve({ home });
    expect(impostor.out).toBe('listening\n');
    expect(again.stranger.ca).toBe(stranger.ca);
    expect(await stranger.with({ headers: bearer(token) }).status(), 'the token').toBe(200);
    expect(await phone.status(), 'the phone').toBe(200);
    expect(await (await again.signIn('me', 'a long enough password')).status()).toBe(200);
  });

  it('neither trusts nor takes over a pipe that may belong to an earlier release', async () => {
    const home = await wine.newHome();
    writeFileSync(join(home, 'control-0123456789ab.sock'), '');
    const before = readFilesIn(home);
    const unknown = await wine.script(PIPE_IMPOSTOR, pipeOf(home));
    const { stdout, stderr } = await wine.porchlight(home, ['token', 'rotate']);
    expect(stdout + stderr).toContain('An earlier release');
    expect(unknown.out).toBe('listening\n');
    expect(readFilesIn(home)).toEqual(before);
  });

  it('uses a home outside the profile only if icacls runs', async () => {
    const home = await newHome({}, join(tempDir(), 'home'));
    const before = readFilesIn(home);
    const change = (env) => wine.porchlight(home, ['config', 'port', '8443'], { env });
    const refused = await change({ WINEDLLOVERRIDES: `${wine.env.WINEDLLOVERRIDES};icacls.exe=d` });
    expect(refused.stdout + refused.stderr).toContain('Cannot keep other users out');
    expect(readFilesIn(home)).toEqual(before);
    expect((await change()).status).toBe(0);
    expect(JSON.parse(readFileSync(join(home, 'settings.json'), 'utf8')).port).toBe(8443);
  });
});
