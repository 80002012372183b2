// The guest of the `abuse` benchmark, with the app that it visits. It runs in a process of its own, so that its
// work does not delay the measurements. It prints how many responses of each status it got, and ends when revoked.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:http2';
import { connect as connectTls } from 'node:tls';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { BROWSER_HEADERS } from '../test/support/browser-requests.js';

const KIB = 1024;
const MIB = 1024 * KIB;
const ROUND_MS = 2000;
const MAX_ROUNDS = 60;

const html = { 'content-type': 'text/html' };
const hugePage = Buffer.from('<a href="http://localhost:1/">link</a>'.repeat(1_000_000));
const fastBrotli = { params: { [constants.BROTLI_PARAM_QUALITY]: 1, [constants.BROTLI_PARAM_LGWIN]: 24 } };
const code = 'export const answer = () => 6 * 7;\n'.repeat(100_000);

/** Each has the request's headers, and the response's headers and body. */
const COSTLY_RESPONSES = {
  '/manifest': [
    BROWSER_HEADERS.manifest,
    { 'content-type': 'application/json' },
    JSON.stringify({ html: '<a href="/x">x</a>'.repeat(150_000) }),
  ],
  '/long-link': [BROWSER_HEADERS.page, html, `<link integrity=x href="${'a'.repeat(400 * KIB)}">`],
  '/page': [BROWSER_HEADERS.page, html, hugePage],
  '/gzip-page': [BROWSER_HEADERS.page, { ...html, 'content-encoding': 'gzip' }, gzipSync(hugePage)],
  '/brotli-page': [
    BROWSER_HEADERS.page,
    { ...html, 'content-encoding': 'br' },
    brotliCompressSync(hugePage, fastBrotli),
  ],
  '/script': [
    BROWSER_HEADERS.module,
    { 'content-type': 'text/javascript' },
    `${code}//# sourceMappingURL=data:application/json;base64,${btoa(code)}`,
  ],
  '/download': [{}, { 'content-type': 'video/mp4' }, Buffer.alloc(64 * MIB)],
};

const bodies = new Map(
  Object.entries(COSTLY_RESPONSES).map(([path, [, , body]]) => [path, Buffer.from(body)]),
);
const app = createServer((req, res) => {
  if (req.url === '/events') res.writeHead(200).flushHeaders();
  else res.writeHead(200, COSTLY_RESPONSES[req.url]?.[1]).end(bodies.get(req.url));
});
await once(app.listen(Number(process.argv[2]), '127.0.0.1'), 'listening');
console.log('listening');

const { ca, cookie, localAddress, appUrl, folderUrl } = JSON.parse((await once(process.stdin, 'data'))[0]);
const statusCounts = {};
const open = [];

/** Sends `count` requests, on as many HTTP/2 connections as that takes. Unless `reads` is set, no body is read. */
function send(url, count, headers, { reads = false, body } = {}) {
  for (let left = count; left > 0; left -= 500) {
    const session = connect(url, { ca, localAddress, maxSessionMemory: 256 }).on('error', () => {});
    open.push(session);
    for (let i = 0; i < Math.min(left, 500); i++) {
      const stream = session
        .request({ cookie, 'accept-encoding': 'gzip, br', ...headers })
        .on('error', () => {});
      stream.on(
        'response',
        ({ ':status': status }) => (statusCounts[status] = (statusCounts[status] ?? 0) + 1),
      );
      if (reads) stream.resume();
      if (body) stream.write(body);
    }
  }
}

function pipeline(url, path, count) {
  const socket = connectTls({ host: '127.0.0.1', port: new URL(url).port, ca, localAddress });
  open.push(socket.on('error', () => {}));
  socket.write(`GET ${path} HTTP/1.1\r\nHost: x\r\nCookie: ${cookie}\r\n\r\n`.repeat(count));
}

const fromApp = (count, options) => () => {
  for (const [path, [headers]] of Object.entries(COSTLY_RESPONSES))
    send(appUrl, count, { ':path': path, ...headers }, options);
};

const ABUSES = [
  fromApp(4, { reads: true }),
  fromApp(60),
  () => send(folderUrl, 30, { ':path': '/many/?sort=size', ...BROWSER_HEADERS.page }, { reads: true }),
  () => send(folderUrl, 200, { ':path': '/many/?zip' }),
  () =>
    send(
      folderUrl,
      20,
      { ':method': 'PUT', ':path': '/many/caf%C3%A9.jpg', 'content-length': 1 },
      { body: 'x', reads: true },
    ),
  () =>
    send(
      folderUrl,
      10,
      { ':method': 'PUT', ':path': '/silent.mp4', 'content-length': 940 * MIB },
      { body: 'x' },
    ),
  () => send(folderUrl, 1000, { ':path': '/large' }),
  () => send(appUrl, 1000, { ':path': '/download' }),
  () => pipeline(appUrl, '/download', 3000),
];

// Each round abandons the last one's work and starts with another abuse, so that each gets the guest's budget.
for (let round = 0; round < MAX_ROUNDS && !statusCounts[401]; round++) {
  for (const i of ABUSES.keys()) {
    ABUSES[(round + i) % ABUSES.length]();
    await sleep(ROUND_MS / ABUSES.length);
  }
  for (const connection of open.splice(0)) connection.destroy();
}
console.log(JSON.stringify(statusCounts));
process.exit();
