import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import express from 'express';
import { describe, expect, it } from 'vitest';
import * as auth from '../../src/auth/index.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { CHEAP_HASH_COST } from '../support/hashes.js';
import { bearer, Client } from '../support/http.js';
import { defer, tempDir } from '../support/tools.js';

const FRAMEWORKS = {
  'node:http':
    ({ guard, bootstrap, login, handler }) =>
    (req, res) => {
      if (req.url === '/bootstrap') bootstrap(req, res);
      else guard(req, res, () => (req.url === '/login' ? login : handler)(req, res));
    },
  Express: ({ guard, bootstrap, login, handler }) =>
    express().post('/bootstrap', bootstrap).use(guard).post('/login', login).use(handler),
  'Express with a body parser': (parts) =>
    express()
      .use(express.json({ type: () => true }))
      .use(FRAMEWORKS.Express(parts)),
};

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

describe.each(Object.keys(FRAMEWORKS))('middleware on %s', (framework) => {
  async function start(makeGuard = auth.bearerOrCookieAuth) {
    const verifier = new auth.HashFileVerifier(join(tempDir(), 'primary'));
    const token = await verifier.rotate(CHEAP_HASH_COST);
    const [signer, store, callers] = [new auth.CookieSigner(), new auth.BootstrapStore(), []];
    const listener = FRAMEWORKS[framework]({
      guard: makeGuard(verifier, signer),
      bootstrap: auth.bootstrapHandler(signer, store),
      login: auth.loginHandler(signer),
      handler: (req, res) => res.end(String(callers.push(auth.callerOf(req).via))),
    });
    const url = `http://${await listen(createServer(listener))}`;
    const send = (path, headers, body) =>
      fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body) });
    const logIn = async () => (await send('/login', bearer(token))).headers.get('set-cookie');
    return { verifier, token, signer, store, callers, listener, send, logIn };
  }

  it('refuses every path alike, before the handler', async () => {
    const { send, callers, token } = await start();
    for (const headers of [
      {},
      bearer('wrong'),
      { authorization: `Basic ${token}` },
      { cookie: 'porchlight_session=x.y' },
    ]) {
      for (const path of ['/login', '/absent']) {
        const response = await send(path, headers);
        expect(response.status).toBe(401);
        expect(response.headers.get('www-authenticate')).toBe('Bearer');
        expect(await response.json()).toEqual({
          error: 'unauthorized',
          code: 'unauthorized',
          message: expect.any(String),
        });
      }
    }
    expect(callers).toEqual([]);
  });

  it('lets in the token and its cookie, until the token is rotated', async () => {
    const { send, callers, token, verifier, logIn } = await start();
    const setCookie = await logIn();
    expect(setCookie).toMatch(/^porchlight_session=[\w.-]+; Max-Age=86400; Path=\/; HttpOnly; SameSite=Lax$/);
    const cookie = setCookie.split(';')[0];
    await send('/', { authorization: `bearer ${token}` });
    await send('/', { cookie });
    expect((await send('/login', { cookie })).status).toBe(200);
    expect((await send('/', { cookie, origin: 'http://127.0.0.1:1' })).status).toBe(403);
    await verifier.rotate(CHEAP_HASH_COST);
    expect((await send('/', { cookie })).status).toBe(401);
    expect(callers).toEqual(['bearer', 'cookie']);
  });

  it('takes no cookie as bearerAuth, and one fixed token as staticTokenAuth', async () => {
    const bearerOnly = await start(auth.bearerAuth);
    expect((await bearerOnly.send('/', { cookie: (await bearerOnly.logIn()).split(';')[0] })).status).toBe(
      401,
    );
    const fixed = await start(() => auth.staticTokenAuth('fixed'));
    expect((await fixed.send('/', bearer('other'))).status).toBe(401);
    expect((await fixed.send('/', bearer('fixed'))).status).toBe(200);
    expect(bearerOnly.callers).toEqual([]);
    expect(fixed.callers).toEqual(['bearer']);
  });

  it('gives the cookie to one of many racing redemptions, and never for the API token', async () => {
    const { send, store, token } = await start();
    const link = store.issue();
    expect((await send('/bootstrap', bearer(token), { token })).status).toBe(401);
    const answers = await Promise.all(Array.from({ length: 8 }, () => send('/bootstrap', {}, link)));
    expect(answers.filter(({ headers }) => headers.has('set-cookie')).map(({ status }) => status)).toEqual([
      200,
    ]);
  });

  it('marks the cookie Secure on TLS', async () => {
    const { listener, token } = await start();
    const certificate = await generateCertificate();
    const client = new Client(
      `https://${await listen(createSecureServer(certificate, listener))}`,
      certificate.cert,
    );
    const { headers } = await client.post('/login', undefined, { headers: bearer(token) });
    expect(headers['set-cookie'][0]).toContain('; Secure');
  });
});

it('throws at set-up for an empty static token', () => {
  for (const token of ['', undefined])
    expect(() => auth.staticTokenAuth(token)).toThrow('The token is empty');
});

it('refuses everyone at a login handler with no middleware before it', async () => {
  const response = await fetch(
    `http://${await listen(createServer(auth.loginHandler(new auth.CookieSigner())))}`,
  );
  expect(response.status).toBe(401);
  expect(response.headers.has('set-cookie')).toBe(false);
});

it('sessionAuth tells the handler who signed in, for as long as the session lasts', async () => {
  const [sessions, signer, seen] = [new auth.SessionStore(), new auth.CookieSigner(), []];
  const app = express()
    .get('/token', auth.bearerOrCookieAuth(new auth.PlainVerifier('other'), signer), () => seen.push('token'))
    .use(auth.sessionAuth(sessions, signer))
    .post('/login', auth.loginHandler(signer))
    .use((req, res) => res.json(seen.push([auth.callerOf(req).via, auth.callerOf(req).username])));
  const url = `http://${await listen(createServer(app))}`;
  const status = async (headers, path = '/') => (await fetch(url + path, { headers })).status;
  const { token } = sessions.create('owner');
  const login = await fetch(`${url}/login`, { method: 'POST', headers: bearer(token) });
  const cookie = login.headers.get('set-cookie').split(';')[0];
  expect(await status(bearer(token))).toBe(200);
  expect(await status({ cookie })).toBe(200);
  expect(await status({ cookie, origin: 'http://127.0.0.1:1' })).toBe(403);
  expect(await status({ cookie }, '/token')).toBe(401);
  for (const subject of [undefined, token, `${'x'.repeat(14)}${token}`])
    expect(await status({ cookie: `${signer.name}=${signer.issue({ subject })}` })).toBe(401);
  sessions.revoke(token);
  expect(await status(bearer(token))).toBe(401);
  expect(await status({ cookie })).toBe(401);
  expect(await status({})).toBe(401);
  expect(seen).toEqual([
    ['bearer', 'owner'],
    ['cookie', 'owner'],
  ]);
});

it('a cookie with no subject gets in, and outlives a rotation', async () => {
  const [verifier, signer] = [new auth.HashFileVerifier(join(tempDir(), 'primary')), new auth.CookieSigner()];
  const app = express().use(auth.bearerOrCookieAuth(verifier, signer), (req, res) =>
    res.json(auth.callerOf(req)),
  );
  const headers = { cookie: `${signer.name}=${signer.issue()}` };
  await verifier.rotate(CHEAP_HASH_COST);
  expect(await (await fetch(`http://${await listen(createServer(app))}`, { headers })).json()).toEqual({
    via: 'cookie',
  });
});
