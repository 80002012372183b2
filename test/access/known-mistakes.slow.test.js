// Mistakes that similar programs have shipped, and whose tests need the real process.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { linkSecret, newHome, porchlight, readFilesIn, serve } from '../support/instance.js';
import { freePort, isPortOpen, tempDir } from '../support/tools.js';

it('a typo does not serve without authentication', async () => {
  const port = await freePort();
  expect((await porchlight(await newHome({ port }), ['serve', '--auth=tokn'])).status).toBe(2);
  expect((await porchlight(await newHome({ port, auth: false }), ['serve'])).stderr).toContain(
    '"auth" is not a known key',
  );
  expect(await isPortOpen(port)).toBe(false);
});

it('no token, password, cookie or key, nor part of one, is in a log, an error or the activity', async () => {
  const own = await serve();
  const [password, guess] = ['canary-password-Zq8x', 'canary-guess-Kp3w77'];
  const said = [];
  const down = (await own.share(await freePort())).url;
  await own.setUser('owner', password);
  await own.cli('trust', 'on');
  await own.connect();
  const devices = [await own.pair(), await own.logIn(), await own.signIn('owner', password)];
  const secrets = [
    own.token,
    linkSecret(own.link),
    password,
    guess,
    ...devices.map(({ value }) => value.slice(16)),
  ];
  for (const secret of [...secrets, ...devices.map(({ value }) => value)]) {
    for (const attempt of [
      (client) => client.post('/api/auth/password', { username: secret, password: secret }),
      (client) => client.post('/api/auth/bootstrap', { token: secret }),
      (client) => client.get('/api/auth/password', { method: 'POST', body: `{"password": ${secret}` }),
      (client) =>
        client.get(`/${secret}?${secret}`, {
          headers: { ...bearer(secret), cookie: secret, accept: 'text/html' },
        }),
      (client) =>
        client.at(down).get(`/${secret}`, { headers: { cookie: devices[0].cookie, ...bearer(secret) } }),
      (client) =>
        client.get('/api/health', { headers: { cookie: devices[0].cookie, origin: `https://${secret}` } }),
    ]) {
      said.push((await attempt(own.stranger.with({ from: nextLoopbackAddress() }))).text);
    }
  }
  writeFileSync(join(own.home, 'tokens/primary'), own.token);
  writeFileSync(join(own.home, 'user.json'), `{"password": ${password}}`);
  for (const args of [
    ['status'],
    ['doctor'],
    ['devices', 'list'],
    ['enroll', own.link, '--out', join(tempDir(), 'pem')],
    ['cert', 'check', own.link, 'x'],
  ]) {
    const { stdout, stderr } = await porchlight(own.home, args);
    said.push(stdout, stderr);
  }
  await own.child.stop();
  const stored = readFilesIn(own.home);
  const masterKey = Object.entries(stored).find(([name]) => name.endsWith('.key'))[1];
  const all = [
    ...said,
    own.child.err,
    own.child.out.replace(/.*\n/, ''),
    stored['activity.json'],
    stored['devices.json'],
  ].join();
  expect(all).toContain('Refused a wrong username or password');
  const parts = [...secrets, masterKey, 'PRIVATE KEY'].flatMap((secret) => secret.match(/.{10}/g));
  expect(parts.filter((part) => all.includes(part))).toEqual([]);
});
