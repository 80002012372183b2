import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';

it("redirects plain HTTP on a share's port only to this computer, without contacting the app", async () => {
  const [server, app] = [await startService(), await startApp()];
  const { port } = await server.share(app.port);
  const send = (line, host) => {
    const socket = connect(port, '127.0.0.1');
    socket.write(`${line} HTTP/1.1\r\nHost: ${host}\r\nAuthorization: Bearer ${server.token}\r\n\r\n`);
    return text(socket);
  };
  for (const [line, host, location] of [
    ['GET /cart?item=1', `127.0.0.1:${port}`, `127.0.0.1:${port}/cart?item=1`],
    ['POST /form', `LOCALHOST:${port}`, `localhost:${port}/form`],
    ['GET /', 'elsewhere.example', `127.0.0.1:${port}/`],
    ['GET //elsewhere.example', 'localhost@elsewhere.example', `127.0.0.1:${port}//elsewhere.example`],
    ['GET http://elsewhere.example/x', 'localhost:1', `localhost:${port}/`],
  ]) {
    const response = await send(line, host);
    expect(response).toMatch(/^HTTP\/1.1 307 /);
    expect(response).toContain(`location: https://${location}\r\n`);
  }
  expect(await send('nonsense', '')).toBe('');
  expect(app.seen).toEqual([]);
});
