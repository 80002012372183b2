import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { defer, freePort } from './tools.js';

const PAGE = `<!doctype html><html lang="en"><title>Demo</title><h1>Demo app</h1><p id="echo">waiting</p>
<script>
  const socket = new WebSocket(location.origin.replace('http', 'ws') + '/socket');
  socket.onopen = () => socket.send('over the WebSocket');
  socket.onmessage = ({ data }) => (document.getElementById('echo').textContent = data);
</script>`;

const ROUTES = {
  '/': (_, res) => res.setHeader('content-type', 'text/html').end(PAGE),
  '/events': (_, res) => res.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders(),
  '/endless': (_, res) => {
    const pump = () => {
      while (res.write(Buffer.alloc(65_536)));
    };
    res.on('drain', pump);
    pump();
  },
};

async function echo(req, res) {
  const body = await buffer(req).catch(() => '');
  res.setHeader('content-type', 'application/json');
  res.end(JSON.stringify({ method: req.method, url: req.url, headers: req.headers, body: body.toString() }));
}

/** A local web app that records every request in `seen`, echoes WebSocket messages, and echoes other requests as JSON. */
export async function startApp({ routes = {}, host = '127.0.0.1', port, tls } = {}) {
  const app = { seen: [], port: port ?? (await freePort()), routes: { ...ROUTES, ...routes } };
  const handle = (req, res) => {
    app.seen.push({ req, res });
    (app.routes[req.url.split('?')[0]] ?? echo)(req, res);
  };
  app.server = tls ? createSecureServer(tls, handle) : createServer({ maxHeaderSize: 2 ** 17 }, handle);
  const sockets = new WebSocketServer({ server: app.server }).on('connection', (socket, req) => {
    app.seen.push({ req, socket });
    socket.on('error', () => {}).on('message', (data, binary) => socket.send(data, { binary }));
  });
  await once(app.server.listen(app.port, host), 'listening');
  app.stop = () => {
    for (const socket of sockets.clients) socket.terminate();
    app.server.close().closeAllConnections();
  };
  defer(app.stop);
  return app;
}
