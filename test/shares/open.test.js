import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { closed } from '../support/http.js';
import { linkSecret, newHome } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { newProject } from './projects.js';

/** `open` picks ports from 7444 up. On an address of its own they are free, whatever else runs. */
let nextAddress = 1;
const startIsolated = () =>
  startService({ settings: { listen: `127.3.${process.pid % 250}.${nextAddress++}` } });

/** Listens as a page does. With `outcome`, it confirms each page that it is sent to. */
async function listen(client, path, outcome) {
  const { status, stream } = await client.open(path);
  const listener = { status, stream, events: [] };
  stream.setEncoding('utf8').on('data', (text) => {
    for (const [, json] of text.matchAll(/^data: (.*)$/gm)) {
      const event = JSON.parse(json);
      listener.events.push(event);
      if (event.id && outcome) void client.post(`${path}?${outcome}=${event.id}`);
    }
  });
  return listener;
}

describe.runIf(process.platform === 'linux')('porchlight open', () => {
  it('makes one following share, named after the project, for all of its pages', async () => {
    const [server, shop] = [await startIsolated(), await newProject('shop').start()];
    const cart = await server.cli('open', `http://localhost:${shop.port}/cart?item=1#top`);
    const [share] = await server.cli('share', 'list');
    expect(share).toMatchObject({ name: 'shop', follow: true, target: `http://localhost:${shop.port}` });
    expect(cart).toMatchObject({ share: 'shop', url: `${share.url}/cart?item=1#top`, shownOn: [] });
    expect(new URLSearchParams(new URL(cart.link).hash.slice(1)).get('path')).toBe('/cart?item=1#top');
    expect((await server.stranger.post('/api/auth/bootstrap', { token: linkSecret(cart.link) })).status).toBe(
      200,
    );

    for (const [target, path] of [
      [`127.0.0.1:${shop.port}/checkout`, '/checkout'],
      [String(shop.port), '/'],
      ['SHOP', '/'],
      [`${share.url}/orders`, '/orders'],
    ]) {
      const opened = await server.cli('open', target);
      expect(opened.url, target).toBe(share.url + path);
      expect(opened.link, target).toBeUndefined();
    }
    expect(await server.cli('share', 'list')).toHaveLength(1);
    const { stdout } = await server.run(['open', 'shop'], { json: false });
    expect(stdout).toContain('█');
    expect(stdout).toContain(`shop: ${share.url}/`);
  });

  it("finds the dev server of the current folder, and not the project's API", async () => {
    const [server, project] = [await startIsolated(), newProject('shop')];
    const api = await project.start({ script: 'api.js' });
    const [web] = [await project.start(), await newProject('blog').start()];
    const [source, link] = [join(project.folder, 'src/pages'), join(tempDir(), 'link')];
    mkdirSync(source, { recursive: true });
    symlinkSync(project.folder, link);
    for (const cwd of [project.folder, source, link])
      expect((await server.run(['open'], { cwd })).json.share, cwd).toBe('shop');
    expect(await server.cli('share', 'list')).toMatchObject([{ appPort: web.port }]);
    expect(api.wasConnectedTo()).toBe(false);
  });

  it('does not reuse a following share for the project that has taken its port', async () => {
    const [server, shop] = [await startIsolated(), await newProject('shop').start()];
    const first = await server.cli('open', String(shop.port));
    await shop.stop();
    await newProject('blog').start({ port: shop.port });
    const second = await server.cli('open', String(shop.port));
    expect(second.share).toBe('blog');
    expect(second.url).not.toBe(first.url);
  });

  it("does not take a server above the project's root for the project's", async () => {
    const [server, outer] = [await startIsolated(), newProject('notebooks')];
    await outer.start();
    const shop = join(outer.folder, 'shop');
    mkdirSync(join(shop, '.git'), { recursive: true });
    expect((await server.run(['open'], { cwd: shop })).json.code).toBe('no_such_server');
    expect(await server.cli('share', 'list')).toEqual([]);
  });

  it("opens the root when the URL names it, and otherwise the share's start page", async () => {
    const [server, { port }] = [await startIsolated(), await startApp()];
    const { origin } = new URL((await server.share(`${port}/admin`)).url);
    expect((await server.cli('open', `http://localhost:${port}/`)).url).toBe(`${origin}/`);
    expect((await server.cli('open', String(port))).url).toBe(`${origin}/admin`);
  });

  it('tells virtual hosts on one port apart', async () => {
    const [server, app] = [await startIsolated(), await startApp()];
    await server.share(`bakery.test:${app.port}`);
    await server.share(app.port, '--name', 'intranet', '--host', 'wiki.invalid');
    expect((await server.cli('open', `http://wiki.invalid:${app.port}/a`)).share).toBe('intranet');
    expect((await server.cli('open', `bakery.test:${app.port}/a`)).share).toBe('bakery');
    expect((await server.cli('open', `florist.test:${app.port}/a`)).share).toBe('florist');
  });

  it('says what to do when there is nothing to open, and shares nothing', async () => {
    const [server, project] = [await startIsolated(), newProject('shop')];
    const refusal = async (args, cwd) => (await server.run(['open', ...args], { cwd })).json;
    expect(await refusal([], project.folder)).toMatchObject({
      code: 'no_such_server',
      message: expect.stringContaining("Start the project's server"),
    });
    expect((await refusal([String(await freePort())])).code).toBe('no_such_server');
    expect((await refusal([String(server.stranger.port)])).code).toBe('own_port');
    expect((await refusal(['http://example.invalid/'])).code).toBe('not_loopback');
    expect((await refusal([project.folder])).code).toBe('no_such_share');
    expect((await refusal(['correct horse battery'])).message).not.toContain('horse');
    const [a, b] = [await project.start(), await project.start()];
    const { code, message } = await refusal([], project.folder);
    expect(code).toBe('ambiguous_target');
    for (const { port } of [a, b]) expect(message).toContain(`port ${port}`);
    expect(await server.cli('share', 'list')).toEqual([]);

    const stoppedHome = await newHome();
    expect((await runCli(stoppedHome, ['open', String(a.port)])).json.code).toBe('not_running');
    expect((await runCli(stoppedHome, ['share', 'list'])).json).toEqual([]);
  });
});

describe('the pages that listen for it', () => {
  const STREAM = '/.porchlight/open';

  async function startTwoShares() {
    const server = await startService();
    const shop = await server.share((await startApp()).port, '--name', 'shop');
    const blog = await server.share((await startApp()).port, '--name', 'blog');
    return { server, shop, blog };
  }

  it("are the owner's lists and that share's pages, and only a confirmed one counts", async () => {
    const { server, shop, blog } = await startTwoShares();
    const devices = {};
    for (const name of ['List', 'Typing', 'Asleep', 'Elsewhere']) devices[name] = await server.pair(name);
    const guest = await server.join(await server.cli('guest', 'add', 'shop'));
    const list = await listen(devices.List, '/api/open', 'shown');
    await listen(devices.Typing.at(shop.url), STREAM, 'offered');
    const asleep = await listen(devices.Asleep.at(shop.url), STREAM);
    const elsewhere = await listen(devices.Elsewhere.at(blog.url), STREAM, 'shown');
    expect((await listen(guest.at(shop.url), STREAM, 'shown')).status).toBe(204);
    expect((await listen(guest, '/api/open', 'shown')).status).toBe(403);
    expect((await listen(server.stranger.at(shop.url), STREAM)).status).toBe(401);

    const opened = await server.cli('open', `${shop.target}/cart`);
    expect(opened).toMatchObject({ shownOn: ['List'], offeredOn: ['Typing'] });
    const page = { share: 'shop', port: shop.port, path: '/cart' };
    expect(list.events).toEqual([{}, { page, id: expect.any(String) }]);
    expect(asleep.events).toMatchObject([{ page }]);
    expect(elsewhere.events).toEqual([]);
  });

  it('find it on the list later without being moved, until its share is removed', async () => {
    const { server, shop, blog } = await startTwoShares();
    const phone = await server.pair();
    await server.cli('open', 'shop');
    const [blogPage, list] = [await listen(phone.at(blog.url), STREAM), await listen(phone, '/api/open')];
    await until(() => list.events.length === 1);
    await server.cli('share', 'remove', 'shop');
    await until(() => list.events.length === 2);
    expect(list.events).toEqual([{ page: { share: 'shop', port: shop.port, path: '/' } }, {}]);
    expect(blogPage.events).toEqual([]);
  });

  it('hear nothing once their device is revoked', async () => {
    const { server, shop } = await startTwoShares();
    const listener = await listen((await server.pair()).at(shop.url), STREAM, 'shown');
    await server.cli('devices', 'revoke', '--all');
    expect((await server.cli('open', 'shop')).shownOn).toEqual([]);
    await closed(listener.stream);
    expect(listener.events).toEqual([]);
  });
});
