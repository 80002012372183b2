import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { Agent, request as requestHttp1 } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { WebSocket } from 'ws';
import { defer } from './tools.js';

export const COOKIE = '__Host-porchlight_session';

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

let addressCount = 0;

/** A different loopback address each time, so that per-address limits start from zero. */
export function nextLoopbackAddress() {
  addressCount++;
  return `127.1.${addressCount >> 7}.${(addressCount & 127) + 1}`;
}

/** Talks to one server, trusting only its certificate. Paths are sent exactly as they are given. */
export class Client {
  constructor(url, ca, defaults = {}) {
    this.url = new URL(url);
    this.origin = this.url.origin;
    this.port = Number(this.url.port);
    this.ca = ca;
    this.defaults = defaults;
  }

  /** The same server with more defaults: `headers`, `protocol` (h1, h2) or `from`, a local address. */
  with({ headers, ...more }) {
    const defaults = { ...this.defaults, ...more, headers: { ...this.defaults.headers, ...headers } };
    return new Client(this.url, this.ca, defaults);
  }

  at(url) {
    return new Client(url, this.ca, this.defaults);
  }

  get #socketOptions() {
    const host = this.url.hostname.replace(/^\[|\]$/g, '');
    return { host, port: this.port, ca: this.ca, localAddress: this.defaults.from };
  }

  /** Sends the head. Returns the request to write to, and a promise of `{status, headers, stream}`. */
  begin(path, { method = 'GET', headers = {}, hasBody = true } = {}) {
    headers = { ...this.defaults.headers, ...headers };
    if (this.defaults.protocol === 'h2') {
      const session = this.http2();
      const request = session.request(
        { ':method': method, ':path': path, ...headers },
        { endStream: !hasBody },
      );
      const response = once(request, 'response').then(([head]) => ({
        status: head[':status'],
        headers: head,
        stream: request,
      }));
      request.on('error', () => {}).on('close', () => session.close());
      return { request, response };
    }
    const request = requestHttp1({ ...this.#socketOptions, method, path, headers, agent: false });
    const response = once(request, 'response').then(([stream]) => ({
      status: stream.statusCode,
      headers: stream.headers,
      stream: stream.on('error', () => {}),
    }));
    request.on('error', () => {});
    defer(() => request.destroy());
    return { request, response };
  }

  /** Resolves when the response's head arrives. */
  open(path, { body, ...options } = {}) {
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const { request, response } = this.begin(path, {
      ...options,
      headers: { ...length, ...options.headers },
      hasBody: body !== undefined,
    });
    request.end(body);
    return response;
  }

  async get(path, options) {
    const { status, headers, stream } = await this.open(path, options);
    const body = await buffer(stream);
    const text = body.toString();
    const isJson = headers['content-type']?.startsWith('application/json') && /^[[{]/.test(text);
    const cookie = headers['set-cookie']?.[0].split(';')[0];
    return { status, headers, body, text, cookie, json: isJson ? JSON.parse(text) : undefined };
  }

  post(path, json, options) {
    return this.get(path, { method: 'POST', body: json && JSON.stringify(json), ...options });
  }

  async status(path = '/api/health', options) {
    return (await this.get(path, options)).status;
  }

  /** Resolves to `{status: 101, socket}`, or to the status of the refusal. */
  webSocket(path, { protocols, headers } = {}) {
    const { ca, localAddress } = this.#socketOptions;
    const options = { ca, localAddress, headers: { ...this.defaults.headers, ...headers } };
    const socket = new WebSocket(`wss://${this.url.host}${path}`, protocols, options);
    defer(() => socket.terminate());
    return new Promise((resolve, reject) => {
      socket.on('open', () => resolve({ status: 101, socket })).on('error', reject);
      socket.on('unexpected-response', (_, response) => resolve({ status: response.resume().statusCode }));
    });
  }

  http2(options) {
    const session = connectHttp2(this.origin, {
      ...this.#socketOptions,
      maxSessionMemory: 256,
      ...options,
    }).on('error', () => {});
    defer(() => session.destroy());
    return session;
  }

  async tls(options) {
    const socket = connectTls({ ...this.#socketOptions, ...options });
    defer(() => socket.destroy());
    await once(socket, 'secureConnect');
    return socket.on('error', () => {});
  }

  /** One connection that stays open. The returned function sends a GET on it and resolves to the status; 101 for a WebSocket. */
  async openPersistent(protocol) {
    if (protocol === 'h2') {
      const session = this.http2();
      return async (path, headers) =>
        (await once(session.request({ ':path': path, ...headers }).resume(), 'response'))[0][':status'];
    }
    const socket = await this.tls();
    const agent = Object.assign(new Agent({ keepAlive: true, maxSockets: 1 }), {
      createConnection: () => socket,
    });
    return (path, headers) =>
      new Promise((resolve, reject) => {
        if (socket.destroyed) throw new Error('The connection was closed.');
        requestHttp1({ host: this.url.hostname, port: this.port, agent, path, headers })
          .on('response', (res) => res.on('end', () => resolve(res.statusCode)).resume())
          .on('upgrade', () => resolve(101))
          .on('error', reject)
          .end();
      });
  }

  /** Writes the bytes as they are, and returns all that comes back before the server closes. */
  async raw(text) {
    const socket = await this.tls();
    let received = '';
    socket.on('data', (chunk) => (received += chunk.toString('latin1'))).write(text, 'latin1');
    await closed(socket);
    return received;
  }
}

/** Resolves when a stream or socket closes, with or without an error. */
export function closed(stream) {
  return stream.destroyed ? Promise.resolve() : new Promise((resolve) => stream.once('close', resolve));
}
