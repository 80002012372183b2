import { Transform } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { closed } from '../support/http.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';

const step = (change) => new Transform({ transform: (chunk, _, done) => done(null, change(String(chunk))) });

async function clientOf(protocol, serve) {
  const server = await startService();
  const { port } = await server.components.server.listeners.listen({ shareId: 'any', serve }, 0);
  return server.script.at(`https://127.0.0.1:${port}`).with({ protocol });
}

describe.each(['h1', 'h2'])("a response's body over %s", (protocol) => {
  it('goes through each step, the last added first', async () => {
    const client = await clientOf(protocol, (exchange) => {
      exchange.respond(200, []);
      exchange.transform(step((text) => `(${text})`));
      exchange.transform(step((text) => `[${text}]`));
      exchange.end(Buffer.from('body'));
    });
    expect((await client.get('/')).text).toBe('([body])');
  });

  it('is cut if a step fails', async () => {
    const client = await clientOf(protocol, (exchange) => {
      exchange.respond(200, []);
      exchange.transform(new Transform({ transform: (_chunk, _, done) => done(new Error('no')) }));
      exchange.end(Buffer.from('body'));
    });
    await expect(client.get('/')).rejects.toThrow();
  });

  it('ends its steps when the visitor leaves', async () => {
    const steps = [step(String), step(String)];
    const client = await clientOf(protocol, (exchange) => {
      exchange.respond(200, []);
      for (const one of steps) exchange.transform(one);
      exchange.out.write('part');
    });
    await closed((await client.open('/')).stream.destroy());
    await until(() => steps.every(({ destroyed }) => destroyed));
  });
});

it('ends the steps of a response that was still waiting its turn on the connection', async () => {
  const steps = [];
  const client = await clientOf('h1', (exchange) => {
    exchange.respond(200, []);
    steps.push(step(String));
    exchange.transform(steps.at(-1));
  });
  const socket = await client.tls();
  const { authorization } = client.defaults.headers;
  socket.write(`GET / HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${authorization}\r\n\r\n`.repeat(2));
  await until(() => steps.length === 2);
  socket.destroy();
  await until(() => steps.every(({ destroyed }) => destroyed));
});
