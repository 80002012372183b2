import { once } from 'node:events';
import { readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseTarget } from '../../src/store/index.ts';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { newHome, porchlight, serve } from '../support/instance.js';
import { defer, freePort, launch, output, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

let server, phone;

beforeAll(async () => {
  server = await serve();
  phone = await server.pair();
});

const refusalOf = async (home, target) => {
  const { status, stdout, stderr } = await porchlight(home, ['share', 'add', target]);
  return status === 0 ? 'taken' : stdout + stderr;
};

it('takes NAME.localhost, and tells the app that name', async () => {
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
    for (const target of [own, `unix:${link}`])
      expect(await refusalOf(server.home, target)).toContain('own socket');
    writeFileSync(file, '');
    expect(await refusalOf(server.home, `unix:${file}`)).toContain('not a socket');
  });
});

it.runIf(hasTools(NAMESPACES, 'curl'))(
  "takes this computer's own address, for as long as it is that",
  async () => {
    const network = await startNetwork();
    const under = ([program, ...args], ...command) => [program, [...args, ...command]];
    const listen = async (wrapper, host) => {
      const code = `require('http').createServer((_, res) => res.end('from ${host}')).on('connection', () => console.log('reached')).listen(3000, '${host}', () => console.log('up'))`;
      const child = launch(...under(wrapper, process.execPath, '-e', code));
      await until(() => child.out);
      return child;
    };
    const [own, other] = [
      await listen(network.onComputer, '10.77.0.2'),
      await listen(network.onPhone, '0.0.0.0'),
    ];
    const there = await serve({ home: await newHome(), wrapper: network.onComputer });
    const { url } = await there.share('10.77.0.2:3000');
    const get = () =>
      output(...under(network.onComputer, 'curl', '-sk', '--noproxy', '*', '-H', '@-', url), {
        input: `authorization: Bearer ${there.token}`,
      });
    expect(await get()).toBe('from 10.77.0.2');
    expect(await refusalOf(there.home, '10.77.0.100:3000')).toContain('not one of its addresses');

    await own.stop();
    await network.moveTo('10.77.0.3');
    await output(...under(network.onPhone, 'ip', 'address', 'add', '10.77.0.2/16', 'dev', 'wlan0'));
    expect(await get()).toContain('does not have now');
    expect(other.out).toBe('up\n');
  },
);
