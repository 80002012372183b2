import { Transform } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { closed } from '../support/http.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';

const mapText = (change) =>
  new Transform({ transform: (chunk, _, done) => done(null, change(String(chunk))) });

async function clientFor(protocol, serve) {
  const server = await startService();
  const { port } = await server.components.server.listeners.listen({ shareId: 'any', serve }, 0);
  return server.script.at(`https://127.0.0.1:${port}`).with({ protocol });
}

describe.each(['h1', 'h2'])("a response's body over %s", (protocol) => {
  it('goes through each transform, the last added first', async () => {
    const client = await clientFor(protocol, (exchange) => {
      exchange.writeHead(200, []);
      exchange.addBodyTransform(mapText((text) => `(${text})`));
      exchange.addBodyTransform(mapText((text) => `[${text}]`));
      exchange.end(Buffer.from('body'));
    });
    expect((await client.get('/')).text).toBe('([body])');
  });

  it('is aborted if a transform fails', async () => {
    const client = await clientFor(protocol, (exchange) => {
      exchange.writeHead(200, []);
      exchange.addBodyTransform(new Transform({ transform: (_chunk, _, done) => done(new Error('no')) }));
      exchange.end(Buffer.from('body'));
    });
    await expect(client.get('/')).rejects.toThrow();
  });

  it('destroys its transforms when the client disconnects', async () => {
    const transforms = [mapText(String), mapText(String)];
    const client = await clientFor(protocol, (exchange) => {
      exchange.writeHead(200, []);
      for (const transform of transforms) exchange.addBodyTransform(transform);
      exchange.out.write('part');
    });
    await closed((await client.open('/')).stream.destroy());
    await until(() => transforms.every(({ destroyed }) => destroyed));
  });
});

it('destroys the transforms of a pipelined response that is still queued', async () => {
  const transforms = [];
  const client = await clientFor('h1', (exchange) => {
    exchange.writeHead(200, []);
    transforms.push(mapText(String));
    exchange.addBodyTransform(transforms.at(-1));
  });
  const socket = await client.tls();
  const { authorization } = client.defaults.headers;
  socket.write(`GET / HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${authorization}\r\n\r\n`.repeat(2));
  await until(() => transforms.length === 2);
  socket.destroy();
  await until(() => transforms.every(({ destroyed }) => destroyed));
});
