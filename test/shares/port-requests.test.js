import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { hasTools } from '../support/required-tools.js';
import { CLI, linkSecret, serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, launch, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const at = (port, path = '/echo') => `/.porchlight/port/${port}${path}`;

async function startShop() {
  const [server, app] = [await startService(), await startApp()];
  const share = await server.share(app.port, '--name', 'shop');
  const asked = async () =>
    (await server.call('state', {})).questions.map(({ name, port }) => `${name} ${port}`);
  return { server, app, share, asked, page: server.script.at(share.url) };
}

it('asks once for each port, four at a time, and never again for one that was dismissed', async () => {
  const { server, page, asked } = await startShop();
  for (const port of [9001, 9001, 9002, 9003, 9004, 9005]) expect(await page.status(at(port))).toBe(403);
  expect(await asked()).toEqual(['shop 9001', 'shop 9002', 'shop 9003', 'shop 9004']);
  await server.call('share.dismiss', { name: 'shop', port: 9001 });
  await server.call('share.set', { name: 'shop', with: [9002] });
  for (const port of [9001, 9005]) expect(await page.status(at(port))).toBe(403);
  expect(await asked()).toEqual(['shop 9003', 'shop 9004', 'shop 9005']);
  await server.call('share.remove', { name: 'shop' });
  expect(await asked()).toEqual([]);
});

it('tells a page how a question stands, without raising one, and a guest nothing of it', async () => {
  const { server, share, page, asked } = await startShop();
  const { link } = await server.cli('guest', 'add', 'shop');
  const { cookie } = await server.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) });
  const guest = server.stranger.at(share.url).with({ headers: { cookie } });
  const answers = (client) =>
    Promise.all(
      [9001, 9002, 9003].map(async (port) => (await client.get(`/.porchlight/answer/${port}`)).json.answer),
    );
  expect([await answers(page), await asked()]).toEqual([['none', 'none', 'none'], []]);
  for (const port of [9001, 9002, 9003]) await page.status(at(port));
  await server.call('share.dismiss', { name: 'shop', port: 9001 });
  await server.call('share.set', { name: 'shop', with: [9002] });
  expect(await answers(page)).toEqual(['none', 'allowed', 'open']);
  expect(await answers(guest)).toEqual(['none', 'allowed', 'none']);
  expect(await server.stranger.at(share.url).status('/.porchlight/answer/9003')).toBe(401);
});

it("keeps a share's last five failed requests, counted, without their queries", async () => {
  const { server, app, share, page } = await startShop();
  app.stop();
  for (const path of ['/1', '/2', '/3', '/4', '/5?key=hush', '/6;jsessionid=hush', '/5'])
    await page.status(path);
  const failures = (await server.call('state', {})).failures[share.id];
  expect(failures.map(({ path, count }) => `${path} ${count}`)).toEqual([
    '/5 2',
    '/6 1',
    '/4 1',
    '/3 1',
    '/2 1',
  ]);
  expect(failures[0].reason).toBe('The app is not answering.');
});

it('gives the command that allows a port, where nobody can type an answer', async () => {
  const server = await serve();
  const { url } = await server.share((await startApp()).port, '--name', 'my shop');
  await server.script.at(url).status(at(9001));
  await until(() =>
    server.child.err.includes(
      "my shop wants port 9001. Allow? Run: porchlight share set 'my shop' --with 9001",
    ),
  );
  expect(server.child.err).not.toContain('[y/N]');
});

describe.runIf(hasTools('script', 'ps'))('in a terminal', () => {
  async function startIn(shell) {
    const first = await serve();
    const { url } = await first.share((await startApp()).port, '--name', 'shop');
    await first.child.stop();
    const command = shell(`${process.execPath} ${CLI} --home ${first.home} serve`);
    const child = launch('script', ['-qefc', command, '/dev/null'], { stdio: 'pipe' });
    await until(
      () => child.out.includes('Ctrl+C'),
      () => child.out,
    );
    return { child, page: first.script.at(url), server: first };
  }

  it('takes a yes or a no, but nothing that was typed before the question', async () => {
    const { child, page, server } = await startIn((command) => `exec ${command}`);
    const [api, other] = [await startApp(), await freePort()];
    const companions = async () => (await server.cli('share', 'list'))[0].with;
    async function ask(port) {
      expect(await page.status(at(port))).toBe(403);
      await until(
        () => child.out.includes(`reach port ${port}? [y/N]`),
        () => child.out,
      );
      await sleep(1000);
    }
    child.stdin.write('y\r');
    await until(() => /^y\r?$/m.test(child.out));
    await ask(other);
    child.stdin.write('\r');
    await ask(api.port);
    expect([await companions(), api.seen]).toEqual([[], []]);
    child.stdin.write('Yes\r');
    await until(async () => (await page.status(at(api.port))) === 200);
    expect(await companions()).toEqual([api.port]);
    child.stdin.write('\x03');
    expect(await child.exited).toBe(0);
  });

  it('does not read from the background, where that would stop the server', async () => {
    const { child, page } = await startIn(
      (command) => `bash -mc '${command} & trap "kill $!" EXIT HUP; read line; read line'`,
    );
    await page.status(at(9001));
    await until(() => child.out.includes('wants port 9001'));
    child.stdin.write('y\r');
    await sleep(1000);
    expect([await page.status(at(9001)), child.out.includes('[y/N]')]).toEqual([403, false]);
    child.stdin.write('\r');
    await child.exited;
  });
});
