import { expect, it } from 'vitest';
import { pageReport, REPORT_PATH, startInspectedApp } from '../../support/inspector.js';

const hello = pageReport([{ text: 'hello' }]);

/** Reports are logged in order, so once a later one is there, an earlier one would be too. */
async function expectOnlyLaterReport({ report, entry, entries, app }) {
  await report([{ text: 'later' }]);
  await entry(({ text }) => text === 'later');
  expect((await entries()).map(({ text }) => text)).toEqual(['later']);
  expect(app.seen).toEqual([]);
}

it("takes no report from a guest, a stranger or another site's page", async () => {
  const setup = await startInspectedApp();
  const { server, share, phone } = setup;
  const guest = await server.join(await server.call('guest.add', { share: 'shop' }));
  const fromElsewhere = { headers: { 'sec-fetch-site': 'same-site' } };
  expect((await guest.at(share.url).post(REPORT_PATH, hello)).json.code).toBe('console_off');
  expect((await server.stranger.at(share.url).post(REPORT_PATH, hello)).status).toBe(401);
  expect((await phone.post(REPORT_PATH, hello, fromElsewhere)).status).toBe(403);
  await expectOnlyLaterReport(setup);
});

it('takes no report while the console is off for the share', async () => {
  const setup = await startInspectedApp({ console: false });
  expect((await setup.phone.post(REPORT_PATH, hello)).status).toBe(403);
  await setup.server.call('share.set', { name: 'shop', console: true });
  await expectOnlyLaterReport(setup);
});

it('refuses what is not a report, or is too large', async () => {
  const setup = await startInspectedApp();
  const post = async (body) => (await setup.phone.get(REPORT_PATH, { method: 'POST', body })).status;
  for (const body of ['', '{', 'null', '[]', JSON.stringify(pageReport([{ text: 'a', type: 'request' }]))])
    expect(await post(body), body).toBe(400);
  const declared = setup.phone.begin(REPORT_PATH, { method: 'POST', headers: { 'content-length': 600_000 } });
  declared.request.flushHeaders();
  expect((await declared.response).status, 'a declared length').toBe(413);
  const streamed = setup.phone.with({ protocol: 'h2' }).begin(REPORT_PATH, { method: 'POST' });
  streamed.request.write(Buffer.alloc(600_000));
  expect((await streamed.response).status, 'a streamed body').toBe(413);
  await expectOnlyLaterReport(setup);
});

it('lets nothing on the network read the log', async () => {
  const { server, phone, report, entry } = await startInspectedApp();
  await report([{ text: 'a secret' }]);
  await entry(({ text }) => text === 'a secret');
  expect((await phone.get(REPORT_PATH)).status).toBe(405);
  for (const path of [`${REPORT_PATH}?all`, '/.porchlight/logs'])
    expect(await phone.status(path), path).toBe(404);
  expect(await server.script.status('/api/logs')).toBe(404);
});

it('records a request without its query, path parameters, cookies or body', async () => {
  const { phone, entry, entries } = await startInspectedApp();
  await phone.post(
    '/orders;session=secret?token=secret',
    { card: 'secret' },
    { headers: { 'x-key': 'secret' } },
  );
  await entry(({ path }) => path === '/orders');
  expect(JSON.stringify(await entries())).not.toMatch(/secret|porchlight_session/);
});
