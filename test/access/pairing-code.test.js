import { beforeAll, expect, it } from 'vitest';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir } from '../support/tools.js';

let server;
const pair = (input = {}) => server.call('pair', input);
const redeem = async (token, from = nextLoopbackAddress()) =>
  (await server.stranger.with({ from }).post('/api/auth/bootstrap', { token })).status;

beforeAll(async () => {
  server = await startService();
});

it('a pairing code has eight characters from an alphabet of 32 that cannot be confused', async () => {
  expect(Object.keys(await server.cli('pair'))).toEqual(['link', 'code', 'expiresAt']);
  const codes = [];
  for (let i = 0; i < 200; i++) codes.push((await pair()).code);
  expect(codes.filter((code) => !/^[2-9A-HJ-NP-Z]{4}-[2-9A-HJ-NP-Z]{4}$/.test(code))).toEqual([]);
  expect(new Set(codes.join('').replaceAll('-', '')).size).toBe(32);
});

it.each([
  ['in lower case', (code) => code.toLowerCase()],
  ['with no dash', (code) => code.replace('-', '')],
  ['spaced out', (code) => ` ${[...code].join('  ')}\n`],
  ['with a long dash', (code) => code.replace('-', '\u00a0\u2013\u200b')],
  ['in full width', (code) => code.replace(/./g, (c) => String.fromCharCode(c.charCodeAt(0) + 0xfee0))],
])('a code is accepted %s, and uses up its link', async (_, type) => {
  const { link, code } = await pair();
  expect(await redeem(type(code))).toBe(200);
  expect(await redeem(code)).toBe(401);
  expect(await redeem(linkSecret(link))).toBe(401);
});

it('a code ends with its link, and is no bearer token', async () => {
  const [replaced, { link, code }] = [await pair(), await pair()];
  expect(
    await server.stranger
      .with({ from: nextLoopbackAddress() })
      .status('/api/health', { headers: bearer(code) }),
  ).toBe(401);
  expect(await redeem(replaced.code)).toBe(401);
  expect(await redeem(linkSecret(link))).toBe(200);
  expect(await redeem(code)).toBe(401);
});

it('a wrong code counts as a failed attempt', async () => {
  const [{ code }, from] = [await pair(), nextLoopbackAddress()];
  for (let i = 0; i < 5; i++) expect(await redeem('0000-0000', from)).toBe(401);
  expect(await redeem(code, from)).toBe(429);
  expect(await redeem(code)).toBe(200);
});

it('a code survives 19 wrong codes and any wrong links; 20 end it, but not the link', async () => {
  const first = await pair();
  for (let i = 0; i < 19; i++) await Promise.all([redeem('0000-0000'), redeem('f'.repeat(64))]);
  expect(await redeem(first.code)).toBe(200);
  const { link, code } = await pair();
  for (let i = 0; i < 20; i++) await redeem('0000-0000');
  expect((await server.call('state', {})).pairing).toMatchObject({ link, code: undefined });
  expect(await redeem(code)).toBe(401);
  expect(await redeem(linkSecret(link))).toBe(200);
});

it('the code and the link end when all devices are revoked', async () => {
  const { link, code } = await pair();
  await server.cli('devices', 'revoke', '--all');
  expect(await redeem(linkSecret(link))).toBe(401);
  expect(await redeem(code)).toBe(401);
});

it('a link can lead to a share, and an unknown share name keeps the previous link', async () => {
  const { id, port } = await server.share(tempDir(), '--name', 'Notes');
  const { link } = await server.cli('pair', '--share', 'notes');
  await expect(pair({ share: 'absent' })).rejects.toMatchObject({ code: 'no_such_share' });
  expect(new URLSearchParams(new URL(link).hash).get('open')).toBe(String(port));
  expect((await server.call('state', {})).shareLinks).toEqual({ [id]: link });
  expect(await redeem(linkSecret(link))).toBe(200);
});
