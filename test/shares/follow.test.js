import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { listeningPorts } from '../../src/network/index.ts';
import { startService } from '../support/service.js';
import { freePort, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { newProject } from './projects.js';

/** A following share of the project "shop". `table` counts the reads of the socket table, and can make them fail. */
async function followShop(startOptions, ...flags) {
  const table = { reads: 0, isReadable: true };
  const denied = () => Promise.reject(Object.assign(new Error('denied'), { code: 'EACCES' }));
  const readListeningPorts = () => {
    table.reads++;
    return listeningPorts(table.isReadable ? undefined : denied);
  };
  const [server, project] = [await startService({ readListeningPorts }), newProject('shop')];
  const first = await project.start(startOptions);
  const share = await server.share(first.port, '--follow', ...flags);
  const page = server.script.at(share.url);
  const view = async () => (await server.cli('share', 'list'))[0];
  return { server, project, first, share, page, view, table };
}

/** The label of the server that answers, or the status of Porchlight's error. */
async function servedBy(client, path = '/') {
  const { status, text } = await client.get(path);
  return status === 200 ? JSON.parse(text).label : status;
}

const inviteGuest = async (server, share) =>
  (await server.join(await server.cli('guest', 'add', share.name))).at(share.url);

describe.runIf(process.platform === 'linux')('a following share', () => {
  it('moves with its server, and keeps its address, companions and guests', async () => {
    const api = await startApp();
    const { server, project, first, share, view } = await followShop({}, '--with', String(api.port));
    const guest = await inviteGuest(server, share);
    expect(share).toMatchObject({ name: 'shop', follow: true, up: true });
    expect(await servedBy(guest)).toBe('shop');
    await first.stop();
    const second = await project.start({ label: 'again', host: '::1', args: ['--open', '--port', '1234'] });
    expect(JSON.parse((await guest.get('/')).text)).toMatchObject({
      label: 'again',
      host: `localhost:${second.port}`,
    });
    expect(await guest.status(`/.porchlight/port/${api.port}/echo`)).toBe(200);
    const { id, url } = share;
    expect(await view()).toMatchObject({ id, url, target: `http://localhost:${second.port}`, up: true });
    expect((await server.call('state')).activity[0].text).toBe(
      `shop followed its project to port ${second.port}`,
    );

    const restarted = await server.restart();
    expect(await servedBy(guest)).toBe('again');
    expect(await restarted.cli('guest', 'list')).toHaveLength(1);
  });

  it('says that it stops following when its new target has no project', async () => {
    const { server } = await followShop();
    const { json, stderr } = await server.run(['share', 'set', 'shop', '--target', String(await freePort())]);
    expect(json.follow).toBe(false);
    expect(stderr).toContain('also turned off: follow');
  });

  it('never connects to another project on its old port, and says that it is not running', async () => {
    const { server, project, first, page, view } = await followShop();
    expect(await servedBy(page)).toBe('shop');
    await first.stop();
    const blog = await newProject('blog').start({ port: first.port });
    expect((await page.get('/')).json).toMatchObject({
      code: 'app_down',
      message: expect.stringContaining('"shop" is not running'),
    });
    expect(await servedBy(page, `/.porchlight/port/${first.port}/`)).toBe(502);
    expect((await page.webSocket('/')).status).toBe(502);
    expect((await server.script.get('/api/shares')).json[0].up).toBe(false);
    expect(await view()).toMatchObject({ up: false, notes: [{ code: 'project_not_running' }] });
    await project.start();
    expect(await servedBy(page)).toBe('shop');
    expect(blog.wasConnectedTo()).toBe(false);
  });

  it('stays with its own server when another project binds the same port on the other IP family', async () => {
    const { first, page } = await followShop({ host: '::1' });
    const blog = await newProject('blog').start({ port: first.port, host: '127.0.0.1' });
    expect(await servedBy(page)).toBe('shop');
    expect(blog.wasConnectedTo()).toBe(false);
  });

  it("never goes to the project's API or debugger, even on its old port", async () => {
    const debuggerPort = await freePort();
    const { project, first, page, view } = await followShop({ script: 'web.js' });
    await first.stop();
    const api = await project.start({ script: 'api.js', label: 'api', port: first.port });
    expect(await servedBy(page)).toBe(502);
    const second = await project.start({
      script: 'web.js',
      nodeArgs: [`--inspect=127.0.0.1:${debuggerPort}`],
    });
    expect(await servedBy(page)).toBe('shop');
    expect((await view()).appPort).toBe(second.port);
    expect(api.wasConnectedTo()).toBe(false);
  });

  it('asks the owner when two servers could be its own, and keeps its guests after the answer', async () => {
    const { server, project, first, share, page, view } = await followShop();
    const guest = await inviteGuest(server, share);
    const notices = [];
    server.service.events.on('notice', (notice) => notices.push(notice.title));
    await first.stop();
    const [a, b] = [await project.start({ label: 'a' }), await project.start({ label: 'b' })];
    expect(await servedBy(page)).toBe(502);
    expect((await view()).candidates.map(({ port }) => port).sort()).toEqual([a.port, b.port].sort());
    expect(notices).toEqual(['Which server is shop?']);
    const { stdout } = await server.run(['share', 'list'], { json: false });
    expect(stdout).toContain(`porchlight share choose shop ${b.port}`);
    const stranger = await newProject('blog').start();
    expect((await server.run(['share', 'choose', 'shop', String(stranger.port)])).json.code).toBe(
      'no_such_server',
    );
    await server.cli('share', 'choose', 'shop', String(b.port));
    expect(await servedBy(guest)).toBe('b');
    const entries = (await server.call('state')).activity.map(({ text }) => text);
    expect(entries).toContain(`Chose the server on port ${b.port} for shop`);
    expect(a.wasConnectedTo()).toBe(false);
  });

  it('moves together with another share of the same server', async () => {
    const { server, project, first, page } = await followShop();
    const other = await server.share(`admin.localhost:${first.port}`, '--follow');
    await first.stop();
    await project.start({ label: 'again' });
    expect(await servedBy(page)).toBe('again');
    expect(await servedBy(server.script.at(other.url))).toBe('again');
  });

  it('does not read the socket table for requests or at rest', async () => {
    const { server, page, table } = await followShop();
    const before = table.reads;
    for (let i = 0; i < 20; i++) expect(await servedBy(page)).toBe('shop');
    await server.script.get('/api/shares');
    await server.components.maintenance.refresh();
    expect(table.reads).toBe(before);
  });

  it('stays on its port, and says so, while the socket table cannot be read', async () => {
    const { project, first, page, view, table } = await followShop();
    table.isReadable = false;
    await first.stop();
    await project.start({ label: 'same port', port: first.port });
    expect(await view()).toMatchObject({ up: true, notes: [{ code: 'cannot_follow' }] });
    expect(await servedBy(page)).toBe('same port');
  });

  it('keeps its guests when following is turned off and on, and then stays on the port it has reached', async () => {
    const { server, project, first, share } = await followShop();
    const guest = await inviteGuest(server, share);
    await first.stop();
    const second = await project.start();
    expect(await server.cli('share', 'set', 'shop', '--no-follow')).toMatchObject({
      follow: false,
      appPort: second.port,
    });
    expect(await servedBy(guest)).toBe('shop');
    await server.cli('share', 'set', 'shop', '--follow');
    await second.stop();
    await project.start({ label: 'third' });
    expect(await servedBy(guest)).toBe('third');
  });

  it('ends its guest links when its project is changed by hand', async () => {
    const { server, project, share } = await followShop();
    const guest = await inviteGuest(server, share);
    const payroll = await newProject('payroll').start();
    const path = join(server.home, 'settings.json');
    writeFileSync(path, readFileSync(path, 'utf8').replace(project.folder, payroll.folder));
    await server.components.maintenance.refresh();
    expect(await servedBy(guest)).toBe(401);
    expect(payroll.wasConnectedTo()).toBe(false);
  });

  it('needs a running server on a port', async () => {
    const server = await startService();
    const add = (target) => server.addShare({ target: String(target), follow: true });
    await expect(add(await freePort())).rejects.toMatchObject({ code: 'no_such_server' });
    await expect(add(tempDir())).rejects.toMatchObject({ code: 'usage' });
    expect(await server.call('share.list')).toEqual([]);
  });
});

it.runIf(process.platform === 'linux')('a share of a typed port stays on that port', async () => {
  const [server, project] = [await startService(), newProject('shop')];
  const first = await project.start();
  const share = await server.share(first.port);
  expect(share).toMatchObject({ name: `app-${first.port}`, follow: false, host: null, console: true });
  await first.stop();
  await project.start();
  await newProject('blog').start({ port: first.port });
  expect(await servedBy(server.script.at(share.url))).toBe('blog');
});
