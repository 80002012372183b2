import { expect, it } from 'vitest';
import { MessageStore } from '../../../src/messages/index.ts';
import { startInspectedApp } from '../../support/inspector.js';

const newStore = () => new MessageStore({ now: () => 0, onChange() {}, onReceive() {} });

it.each([
  ['https://example.test/a?b#c', 'https://example.test/a?b#c'],
  [' HTTP://example.test\n', 'http://example.test/'],
  ...[
    'javascript:alert(1)',
    'javascript://https://example.test',
    'file:///etc/passwd',
    'smb://example.test',
    'see https://example.test',
    'https://example.test and more',
    'https://bank.test@example.test',
    'https://:password@example.test',
    'https://example.test/\u202egpj.exe',
    'https://[',
  ].map((text) => [text, undefined]),
])('offers %j as the link %s', (text, link) => {
  expect(newStore().sendFromComputer(text).link).toBe(link);
});

it('lets no guest, stranger or other site read or send messages', async () => {
  const { server } = await startInspectedApp();
  const sent = await server.call('messages.send', { text: 'a secret' });
  const guest = await server.join(await server.call('guest.add', { share: 'shop' }));
  const otherSite = (await server.pair()).with({ headers: { 'sec-fetch-site': 'same-site' } });
  for (const [who, client, status] of [
    ['a guest', guest, 403],
    ['a stranger', server.stranger, 401],
    ['another site', otherSite, 403],
  ]) {
    expect(await client.status('/api/messages'), who).toBe(status);
    expect((await client.post('/api/messages', { text: 'hi' })).status, who).toBe(status);
  }
  expect(await server.call('messages.list')).toEqual([sent]);
});
