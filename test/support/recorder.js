import { once } from 'node:events';
import { createServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { generateCertificate } from '../../src/tls/index.ts';
import { closed } from './http.js';
import { defer } from './tools.js';

/** An HTTPS server that counts every byte it is sent after a handshake. By default it responds with the request's body. */
export async function startRecorder(options, handle = async (req, res) => res.end(await buffer(req))) {
  const certificate = await generateCertificate(options);
  const [connections, secured] = [[], []];
  let bytes = 0;
  const server = createServer(certificate, (req, res) => handle(req, res.setHeader('connection', 'close')));
  server.on('connection', (socket) => connections.push(socket));
  server.on('secureConnection', (socket) =>
    secured.push(socket.on('data', (chunk) => (bytes += chunk.length))),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close().closeAllConnections());
  return {
    ...certificate,
    server,
    secured,
    connections,
    url: `https://127.0.0.1:${server.address().port}`,
    bytesReceived: () => Promise.all(connections.map(closed)).then(() => bytes),
  };
}
