import { describe, expect, it } from 'vitest';
import { DAY, manualClock } from '../support/clock.js';
import { nextLoopbackAddress } from '../support/http.js';
import { startService } from '../support/service.js';
import { tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { describeGateMatrix, everyWay } from './gate-matrix.js';

describeGateMatrix({ isExhaustive: true });

describe('on a connection that was just admitted', () => {
  const UPGRADE = {
    connection: 'Upgrade',
    upgrade: 'websocket',
    'sec-websocket-version': '13',
    'sec-websocket-key': 'AAAAAAAAAAAAAAAAAAAAAA==',
  };
  const revokeAll = ({ call }) => call('devices.revokeAll', {});
  const rotate = async (own) => Object.assign(own, await own.call('token.rotate', {}));
  const paired = async (own) => everyWay((await own.pair()).value);
  const fromToken = async (own) => everyWay((await own.logIn()).value);

  it.each([
    ['a revoked device', paired, revokeAll],
    ['an expired session', fromToken, (_, clock) => clock.advance(DAY)],
    ["a rotated token's session", fromToken, rotate],
    ['a rotated token', ({ token }) => everyWay(token).slice(1), rotate],
  ])('%s is refused at its next request', async (_, signIn, end) => {
    const clock = manualClock();
    const app = await startApp();
    const own = await startService({ now: clock.now });
    const [appUrl, folderUrl] = [(await own.share(app.port)).url, (await own.share(tempDir())).url];
    const cases = [
      [own.url, 'h1', '/api/health'],
      [own.url, 'h1', '/api/socket', UPGRADE],
      [appUrl, 'h1', '/file'],
      [appUrl, 'h2', '/file'],
      [appUrl, 'h1', '/socket', UPGRADE],
      [folderUrl, 'h1', '/'],
      [folderUrl, 'h2', '/'],
    ];
    const again = [];
    for (const headers of await signIn(own)) {
      for (const [url, protocol, path, more] of cases) {
        const ask = await own.stranger.at(url).with({ from: nextLoopbackAddress() }).openPersistent(protocol);
        expect(await ask(url === own.url ? '/api/health' : '/', headers)).toBe(200);
        again.push(() => ask(path, { ...headers, ...more }));
      }
    }
    await until(() =>
      [...own.components.server.listeners.connections].every(({ exchanges }) => exchanges.length === 0),
    );
    await end(own, clock);
    const seen = app.seen.length;
    for (const ask of again) expect(await ask()).toBe(401);
    expect(app.seen).toHaveLength(seen);
  });
});
