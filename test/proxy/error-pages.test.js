import { beforeAll, describe, expect, it } from 'vitest';
import { PorchlightError } from '../../src/common/index.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { addRoute, BROWSER_HEADERS } from '../support/browser-requests.js';
import { startService } from '../support/service.js';
import { freePort } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { startSite } from './site.js';

const asPage = { headers: BROWSER_HEADERS.page };

let server, app;

beforeAll(async () => {
  [server, app] = [await startService(), await startApp()];
});

describe('the page for an app that is down', () => {
  it('refreshes after a GET, and never after a POST', async () => {
    const { client } = await startSite(server, await freePort());
    const afterGet = await client.get('/', asPage);
    expect(afterGet.headers.refresh).toBe('3');
    expect(afterGet.text).toContain('tries again by itself');
    const afterPost = await client.get('/', { ...asPage, method: 'POST', body: 'a=1' });
    expect(afterPost.headers).not.toHaveProperty('refresh');
    expect(afterPost.text).not.toContain('data-refresh="');
    expect(afterPost.text).toContain('did not reach the app');
  });

  it('does not claim that a form was not received if the app may have read it', async () => {
    const { client } = await startSite(server, app);
    app.routes['/crash'] = (req) => req.socket.destroy();
    expect((await client.get('/crash', { ...asPage, method: 'POST', body: 'a=1' })).text).toContain(
      'may or may not',
    );
  });

  it('tells the owner to start it, and a guest whom to tell', async () => {
    const share = await server.share(await freePort());
    const guest = await server.join(await server.cli('guest', 'add', share.name));
    expect((await server.script.at(share.url).get('/', asPage)).text).toContain('Start it on the computer');
    const { text } = await guest.at(share.url).get('/', asPage);
    expect(text).toContain('the person who invited you');
    expect(text).not.toContain('on the computer');
  });

  it("says that a followed project is not running, and does not reach what has the project's port", async () => {
    const guardConnection = () => Promise.reject(new PorchlightError('project_not_running', 'Not running.'));
    const { client } = await startSite(server, app, { target: { guardConnection } });
    const before = app.seen.length;
    expect((await client.get('/')).json).toMatchObject({
      code: 'app_down',
      message: expect.stringContaining('"shop" is not running.'),
    });
    expect(app.seen).toHaveLength(before);
  });
});

describe('a redirect loop', () => {
  const redirectTo = (location, headers) => addRoute(app, { location, ...headers }, '', 302);

  /** Follows redirects as a browser does, and returns the last response with their number. */
  async function follow(client, path) {
    for (let redirects = 0; ; redirects++) {
      const response = await client.get(path, asPage);
      if (response.status !== 302 || redirects === 16) return { ...response, redirects };
      const { pathname, search } = new URL(response.headers.location, client.origin);
      path = pathname + search;
    }
  }

  it.each([
    ['to the same page', 0, (own, req) => ({ location: own + req.url })],
    ['to its home page', 1, (own) => ({ location: `${own}/loop?home` })],
    ['with a cookie', 7, (own, req) => ({ location: own + req.url, 'set-cookie': 'a=1' })],
    [
      'to an ever longer URL',
      7,
      (own, req) => ({ location: `${own}/loop?next=${encodeURIComponent(req.url)}` }),
    ],
    [
      'to HTTPS on the Host that it got',
      7,
      (_, req) => ({ location: `https://${req.headers.host}${req.url}` }),
    ],
  ])('is explained under --preserve-host, for an app that redirects %s', async (_, redirects, headersFor) => {
    const { client, failures } = await startSite(server, app, { record: { preserveHost: true } });
    app.routes['/loop'] = (req, res) =>
      res.writeHead(302, headersFor(`http://localhost:${app.port}`, req)).end('moved');
    const response = await follow(client, '/loop');
    expect(response).toMatchObject({ status: 502, redirects });
    expect(response.text).toContain('turn off &#34;Show the app its public address&#34;');
    expect(response.text).toContain('<span>set</span> <span>shop</span> <span>--no-preserve-host</span>');
    expect(failures).toMatchObject([
      { path: '/loop', reason: expect.stringContaining('--no-preserve-host') },
    ]);
  });

  it.each([
    ['another of its names', () => `http://127.0.0.1:${app.port}`],
    ['HTTPS', () => `https://localhost:${app.port}`],
  ])('is explained for an app that wants %s', async (_, originOf) => {
    const { client } = await startSite(server, app);
    app.routes['/loop'] = (req, res) => res.writeHead(302, { location: originOf() + req.url }).end();
    const { status, text } = await follow(client, '/loop');
    expect(status).toBe(502);
    expect(text).toContain(`keeps redirecting to ${originOf()}`);
  });

  it('is not seen in redirects that end, or in a redirect to the same page after a POST', async () => {
    const { client, failures } = await startSite(server, app, { record: { preserveHost: true } });
    const own = `http://localhost:${app.port}`;
    const path = redirectTo(own + redirectTo(`${own}/`));
    for (let i = 0; i < 10; i++) expect((await follow(client, path)).status).toBe(200);
    app.routes['/form'] = (_, res) => res.writeHead(302, { location: `${own}/form` }).end();
    expect(await client.status('/form', { ...asPage, method: 'POST', body: 'a=1' })).toBe(302);
    expect(await client.status('/form')).toBe(302);
    expect(failures).toEqual([]);
  });
});

describe('a virtual host', () => {
  it.each([
    ['bakery.test', (port) => [`https://bakery.test:${port}`]],
    ['shop.example', (port) => [`https://localhost:${port}`, '--host', 'shop.example']],
  ])('%s is the Host and the TLS name, and is mapped in redirects and cookies', async (name, argsFor) => {
    const secure = await startApp({ tls: await generateCertificate() });
    const { url } = await server.share(...argsFor(secure.port));
    const sent = { location: `https://${name}:${secure.port}/next`, 'set-cookie': `a=1; Domain=.${name}` };
    const { headers } = await server.script.at(url).get(addRoute(secure, sent, '', 302));
    const { req } = secure.seen[0];
    expect(req.headers.host).toBe(`${name}:${secure.port}`);
    expect(req.socket.servername).toBe(name);
    expect(headers).toMatchObject({ location: `${url}/next`, 'set-cookie': ['a=1'] });
  });
});

it('gives up on an app that sends interim responses without end', async () => {
  const { client } = await startSite(server, app);
  app.routes['/interim'] = ({ socket }) => socket.write('HTTP/1.1 102 Processing\r\n\r\n'.repeat(2000));
  expect((await client.get('/interim')).json).toMatchObject({
    code: 'bad_app_response',
    message: expect.stringContaining('1xx'),
  });
});

it('delivers a body of one-byte chunks whole', async () => {
  const { client } = await startSite(server, app);
  app.routes['/tiny'] = ({ socket }) =>
    socket.end(`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\na\r\n'.repeat(5000)}0\r\n\r\n`);
  expect((await client.get('/tiny')).text).toBe('a'.repeat(5000));
});
