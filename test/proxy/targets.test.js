import { once } from 'node:events';
import { readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseTarget } from '../../src/store/index.ts';
import { startService } from '../support/service.js';
import { defer, freePort, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

let server, phone;

beforeAll(async () => {
  server = await startService();
  phone = await server.pair();
});

async function refusalOf(target) {
  const { status, stdout, stderr } = await server.run(['share', 'add', target]);
  return status === 0 ? 'accepted' : stdout + stderr;
}

it('accepts NAME.localhost, and sends that name as Host', async () => {
  const app = await startApp();
  const { url } = await server.share(`shop.localhost:${app.port}`);
  expect((await phone.at(url).get('/echo')).json.headers.host).toBe(`shop.localhost:${app.port}`);
  expect(parseTarget('shop.localhost', '/')).toMatchObject({ kind: 'app', text: 'http://shop.localhost' });
});

it.runIf(process.platform === 'linux')('tries no other address for 127.0.0.2', async () => {
  const port = await freePort();
  const [meant, ...others] = [
    await startApp({ host: '127.0.0.2', port }),
    await startApp({ host: '::1', port }),
    await startApp({ port }),
  ];
  const { url } = await server.share(`127.0.0.2:${port}`);
  expect(await phone.at(url).status('/echo')).toBe(200);
  meant.stop();
  expect(await phone.at(url).status('/echo')).toBe(502);
  expect(others.flatMap(({ seen }) => seen)).toEqual([]);
});

describe.runIf(process.platform !== 'win32')('a Unix socket', () => {
  it.each(['', 'unix:', 'unix://'])('is shared as %sPATH', async (start) => {
    const path = join(tempDir(), 'app.sock');
    const app = createServer((req, res) =>
      res.writeHead(302, { location: `http://${req.headers.host}/next` }).end(),
    );
    await once(app.listen(path), 'listening');
    defer(() => app.close().closeAllConnections());
    const share = await server.share(start + path);
    expect(share).toMatchObject({ kind: 'app', target: `unix:${path}`, up: true });
    expect((await phone.at(share.url).get('/')).headers.location).toBe(`${share.url}/next`);
  });

  it("is never Porchlight's own, nor a plain file", async () => {
    const own = join(
      server.home,
      readdirSync(server.home).find((name) => name.endsWith('.sock')),
    );
    const [link, file] = [join(tempDir(), 'app.sock'), join(tempDir(), 'notes')];
    const { url, up } = await server.share(`unix:${link}`);
    expect(up).toBe(false);
    symlinkSync(own, link);
    expect((await phone.at(url).get('/')).json.code).toBe('app_down');
    for (const target of [own, `unix:${link}`]) expect(await refusalOf(target)).toContain('own socket');
    writeFileSync(file, '');
    expect(await refusalOf(`unix:${file}`)).toContain('not a socket');
  });
});
