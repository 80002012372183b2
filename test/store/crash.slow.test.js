import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Home } from '../../src/store/home.ts';
import { connectToRunningInstance } from '../../src/store/lock.ts';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { newHome, linkSecret, serve } from '../support/instance.js';

const ROUNDS = 100;
const ACTIONS = ['pair', 'pair', 'revoke', 'revoke', 'rotate', 'reissue', 'newKey'];

/** The changes that the server has confirmed. A value is cleared before a change is sent, and set on its response. */
class ExpectedState {
  paired = new Map();
  revoked = [];
  oldTokens = [];
  done = new Set();

  constructor(home) {
    this.home = new Home(home);
  }

  async call(name, input = {}) {
    return (await connectToRunningInstance(this.home)).call(name, input);
  }

  async pair(server) {
    const token = linkSecret((await this.call('pair')).link);
    server.stranger.ca = (await this.call('cert.export')).pem;
    const { cookie } = await server.stranger.post('/api/auth/bootstrap', { token, name: token });
    this.paired.set(token, cookie);
  }

  async revoke() {
    const [device] = await this.call('devices.list');
    if (!device) return;
    const cookie = this.paired.get(device.name);
    this.paired.delete(device.name);
    await this.call('devices.revoke', { id: device.id });
    if (cookie) this.revoked.push(cookie);
  }

  async rotate() {
    const old = this.token;
    this.token = undefined;
    ({ token: this.token } = await this.call('token.rotate'));
    if (old) this.oldTokens = [old];
  }

  async reissue(_, newKey = false) {
    this.fingerprint = undefined;
    if (newKey) this.pin = undefined;
    ({ fingerprint: this.fingerprint, pin: this.pin } = await this.call('cert.reissue', { newKey }));
  }

  newKey(server) {
    return this.reissue(server, true);
  }

  async expectKept(server) {
    const status = (headers) => server.stranger.with({ from: nextLoopbackAddress(), headers }).status();
    const expectAll = async (list, expected) =>
      expect(await Promise.all(list.map(status))).toEqual(list.map(() => expected));
    expect(server.fingerprint).toEqual(this.fingerprint ?? server.fingerprint);
    expect(server.pin).toEqual(this.pin ?? server.pin);
    await expectAll(
      [
        ...Array.from(this.paired.values(), (cookie) => ({ cookie })),
        ...(this.token ? [bearer(this.token)] : []),
      ],
      200,
    );
    await expectAll(
      [...this.revoked.slice(-10).map((cookie) => ({ cookie })), ...this.oldTokens.splice(0).map(bearer)],
      401,
    );
    const names = readdirSync(this.home.path, { recursive: true });
    expect(names.filter((name) => /\.(sock|tmp)$/.test(name))).toEqual([expect.stringMatching(/sock$/)]);
  }
}

it(
  'starts and keeps every confirmed change after kill -9 at random moments',
  { timeout: 900_000 },
  async () => {
    const home = await newHome();
    const expectedState = new ExpectedState(home);
    const round = fc.tuple(
      fc.noBias(fc.nat(400)),
      fc.shuffledSubarray(ACTIONS, { minLength: ACTIONS.length }),
    );
    for (const [killAfterMs, actions] of fc.sample(round, { seed: 7443, numRuns: ROUNDS })) {
      const server = await serve({ home });
      await expectedState.expectKept(server);
      const killed = sleep(killAfterMs).then(() => server.child.stop('SIGKILL'));
      try {
        for (let i = 0; ; i++)
          await expectedState[actions[i % actions.length]](server).then(() =>
            expectedState.done.add(actions[i % actions.length]),
          );
      } catch (error) {
        if (!server.child.killed) throw error;
      }
      await killed;
    }
    const server = await serve({ home });
    await expectedState.expectKept(server);
    for (const cookie of expectedState.revoked)
      expect(await server.stranger.status('/api/health', { headers: { cookie } })).toBe(401);
    expect(expectedState.done).toEqual(new Set(ACTIONS));
    expect(expectedState.revoked.length > 10).toBe(true);
  },
);
