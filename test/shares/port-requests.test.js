import { expect, it } from 'vitest';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';

const at = (port, path = '/echo') => `/.porchlight/port/${port}${path}`;

async function startShop() {
  const [server, app] = [await startService(), await startApp()];
  const share = await server.share(app.port, '--name', 'shop');
  const pending = async () =>
    (await server.call('state', {})).questions.map(({ name, port }) => `${name} ${port}`);
  return { server, app, share, pending, page: server.script.at(share.url) };
}

it('asks once for each port, four at a time, and never again for one that was dismissed', async () => {
  const { server, page, pending } = await startShop();
  for (const port of [9001, 9001, 9002, 9003, 9004, 9005]) expect(await page.status(at(port))).toBe(403);
  expect(await pending()).toEqual(['shop 9001', 'shop 9002', 'shop 9003', 'shop 9004']);
  await server.call('share.dismiss', { name: 'shop', port: 9001 });
  await server.call('share.set', { name: 'shop', with: [9002] });
  for (const port of [9001, 9005]) expect(await page.status(at(port))).toBe(403);
  expect(await pending()).toEqual(['shop 9003', 'shop 9004', 'shop 9005']);
  await server.call('share.remove', { name: 'shop' });
  expect(await pending()).toEqual([]);
});

it("reports a request's status to the owner's page without creating one, and hides it from guests", async () => {
  const { server, share, page, pending } = await startShop();
  const { link } = await server.cli('guest', 'add', 'shop');
  const { cookie } = await server.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) });
  const guest = server.stranger.at(share.url).with({ headers: { cookie } });
  const answers = (client) =>
    Promise.all(
      [9001, 9002, 9003].map(async (port) => (await client.get(`/.porchlight/answer/${port}`)).json.answer),
    );
  expect(await answers(page)).toEqual(['none', 'none', 'none']);
  expect(await pending()).toEqual([]);
  for (const port of [9001, 9002, 9003]) await page.status(at(port));
  await server.call('share.dismiss', { name: 'shop', port: 9001 });
  await server.call('share.set', { name: 'shop', with: [9002] });
  expect(await answers(page)).toEqual(['none', 'allowed', 'open']);
  expect(await answers(guest)).toEqual(['none', 'allowed', 'none']);
  expect(await server.stranger.at(share.url).status('/.porchlight/answer/9003')).toBe(401);
});
