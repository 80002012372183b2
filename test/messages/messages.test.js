import { expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { newHome, readFilesIn } from '../support/instance.js';
import { startService } from '../support/service.js';

const ROUTE = '/api/messages';

async function start() {
  const server = await startService();
  return { server, phone: await server.pair('Pixel') };
}

it('carries text both ways, exactly as it was sent', async () => {
  const { server, phone } = await start();
  const events = [];
  server.service.events.on('message', (event) => events.push(event));
  const sent = await server.cli('send', 'https://example.test/é');
  expect(sent).toMatchObject({
    id: expect.any(String),
    text: 'https://example.test/é',
    from: 'computer',
    time: expect.any(String),
  });
  const piped = (await server.run(['send'], { input: '  two\n\tlines\n' })).json;
  expect(piped.text).toBe('  two\n\tlines');
  const { status, json: received } = await phone.post(ROUTE, { text: ' 123 456\r\n', from: 'computer' });
  expect(status).toBe(201);
  expect(received).toMatchObject({ text: ' 123 456\r\n', from: 'Pixel', fromComputer: false });
  expect((await phone.get(ROUTE)).json).toEqual([sent, piped, received]);
  expect(await server.cli('messages')).toEqual([sent, piped, received]);
  expect(events).toEqual([{ id: received.id, from: 'Pixel' }]);
  await server.cli('messages', '--clear');
  expect((await phone.get(ROUTE)).json).toEqual([]);
});

it('keeps the last 20, of 64 KiB each, and refuses more or none', async () => {
  const { server, phone } = await start();
  const longest = '\x01'.repeat(65_535);
  for (let i = 0; i < 21; i++)
    expect((await phone.post(ROUTE, { text: longest + 'abcdefghijklmnopqrstu'[i] })).status).toBe(201);
  const tooLong = `${'é'.repeat(32_768)}a`;
  expect(await phone.post(ROUTE, { text: tooLong })).toMatchObject({
    status: 413,
    json: { message: expect.stringContaining('64 KiB') },
  });
  expect(await server.run(['send'], { input: tooLong })).toMatchObject({
    status: 1,
    json: { code: 'message_too_long' },
  });
  for (const body of [{ text: ' \n' }, { text: 5 }, {}, undefined])
    expect((await phone.post(ROUTE, body)).status, JSON.stringify(body)).toBe(400);
  expect((await server.cli('messages')).map(({ text }) => text.at(-1)).join('')).toBe('bcdefghijklmnopqrstu');
});

it('delivers a retried message once, and the same text sent again twice', async () => {
  const { server, phone } = await start();
  for (const key of ['a', 'a', 'b'])
    await phone.post(ROUTE, { text: 'hi' }, { headers: { 'idempotency-key': key } });
  for (let i = 0; i < 2; i++) await phone.post(ROUTE, { text: 'hi' });
  expect(await server.cli('messages')).toHaveLength(4);
});

it('prints a message without control characters, and never as two', async () => {
  const { server, phone } = await start();
  await phone.post(ROUTE, { text: 'a\x1b]52;c;eA==\x07\nSent from this computer, today:' });
  const { stdout } = await server.run(['messages'], { json: false });
  expect(stdout).toMatch(/^From Pixel, .*:\n {2}a\uFFFD\]52;c;eA==\uFFFD\n {2}Sent from/);
});

it('keeps messages out of the state and the home, and forgets them at a reset or a restart', async () => {
  const { server, phone } = await start();
  await phone.post(ROUTE, { text: 'a secret' });
  expect(JSON.stringify(await server.call('state'))).not.toContain('a secret');
  await server.cli('reset', '--yes');
  expect(await server.cli('messages')).toEqual([]);
  await server.cli('send', 'a secret');
  const again = await server.restart();
  expect(await again.cli('messages')).toEqual([]);
  expect(JSON.stringify(readFilesIn(server.home))).not.toContain('a secret');
});

it('does not claim to have sent anything while Porchlight is off', async () => {
  expect(await runCli(await newHome(), ['send', 'hi'])).toMatchObject({
    status: 1,
    json: { code: 'not_running' },
  });
});
