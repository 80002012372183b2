// tus requests for tests, by hand and with tus-js-client, and a link that fails in the middle of an upload.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Upload, DefaultHttpStack } from 'tus-js-client';
import { createFolder } from './folders.js';
import { defer } from './tools.js';

export const TUS_PATH = '/.porchlight/uploads';
const VERSION = { 'tus-resumable': '1.0.0' };

const encodeMetadata = (metadata) =>
  Object.entries(metadata)
    .map(
      ([key, value]) =>
        `${key} ${Buffer.from(Buffer.isBuffer(value) ? value : String(value)).toString('base64')}`,
    )
    .join(',');

export const patchHeaders = (offset) => ({
  ...VERSION,
  'content-type': 'application/offset+octet-stream',
  'upload-offset': offset,
});

/** The tus requests of one `Client`. Each resolves to the response. */
export function tusRequests(client) {
  const requests = {
    create: (length, metadata, headers) =>
      client.get(TUS_PATH, {
        method: 'POST',
        headers: {
          ...VERSION,
          'upload-length': length,
          'upload-metadata': encodeMetadata(metadata),
          ...headers,
        },
      }),
    head: (url) => client.get(url, { method: 'HEAD', headers: VERSION }),
    patch: (url, offset, body, headers) =>
      client.get(url, { method: 'PATCH', body, headers: { ...patchHeaders(offset), ...headers } }),
    cancel: (url) => client.get(url, { method: 'DELETE', headers: VERSION }),
    /** Creates an upload of `length` bytes, sends `part`, and returns its address. */
    async begin(length, metadata, part) {
      const { location } = (await requests.create(length, metadata)).headers;
      await requests.patch(location, 0, part);
      return location;
    },
    /** Sends a whole file, and resolves to the last response. */
    async send(body, metadata) {
      const created = await requests.create(body.length, metadata);
      return created.status === 201 && body.length > 0
        ? requests.patch(created.headers.location, 0, body)
        : created;
    },
  };
  return requests;
}

/** Sends a buffer with tus-js-client. Resolves to the last response. */
export function uploadWithLibrary(client, bytes, options) {
  return new Promise((resolve, reject) => {
    new Upload(bytes, {
      endpoint: client.origin + TUS_PATH,
      headers: client.defaults.headers,
      httpStack: new DefaultHttpStack({ ca: client.ca, agent: false }),
      retryDelays: Array(20).fill(20),
      onSuccess: ({ lastResponse }) => resolve(lastResponse),
      onError: reject,
      ...options,
    }).start();
  });
}

/** Shares a new folder with uploads on, and returns it with clients that hold the API token. */
export async function shareInbox(server, files = {}, switches = {}) {
  const folder = createFolder(files);
  const { url, name } = await server.addShare({ target: folder, uploads: true, ...switches });
  // A server has at most 32 shares. The test may have removed this one, or stopped the server.
  defer(() => server.call('share.remove', { name }).catch(() => {}));
  const client = server.script.at(url);
  return { folder, name, url, client, tus: tusRequests(client) };
}

/** A client for a new guest of a share. */
export async function guestOf(server, { name, url }, ...flags) {
  return (await server.join(await server.cli('guest', 'add', name, ...flags))).at(url);
}

/**
 * A TCP relay to a port on loopback, which counts what the client sends and can fail at a given byte. Unlike a reset,
 * `goSilent` tells neither end, and the connections that it catches never work again.
 */
export async function startLossyLink(url) {
  const { hostname, port } = new URL(url);
  const pairs = new Set();
  let isSilent = false;
  let trigger;

  const server = createServer((client) => {
    const upstream = connect(Number(port), hostname);
    const pair = { client, upstream, isDead: isSilent };
    pairs.add(pair);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from.on('error', () => {}).on('close', () => pair.isDead || to.destroy());
      from.on('drain', () => pair.isDead || to.resume());
      from.on('data', (chunk) => {
        if (from === upstream && link.dropResponseIf?.()) return link.reset();
        if (pair.isDead) return from.pause();
        if (!to.write(chunk)) from.pause();
        if (from === upstream) return;
        link.sentBytes += chunk.length;
        if (link.sentBytes >= trigger?.at) trigger.fire();
      });
    }
  });
  await once(server.listen(0, hostname), 'listening');

  const link = {
    origin: `https://${hostname}:${server.address().port}`,
    sentBytes: 0,
    /** While this returns true, a response resets the connections instead of arriving. */
    dropResponseIf: undefined,
    /** Calls `action` once the client has sent this many more bytes, and then resolves. */
    after: (bytes, action) =>
      new Promise((resolve) => {
        const fire = () => {
          trigger = undefined;
          resolve(action());
        };
        trigger = { at: link.sentBytes + bytes, fire };
      }),
    reset() {
      for (const { client, upstream } of pairs) for (const socket of [client, upstream]) socket.destroy();
      pairs.clear();
    },
    goSilent() {
      isSilent = true;
      for (const pair of pairs) pair.isDead = true;
    },
    restore: () => void (isSilent = false),
  };
  defer(() => {
    server.close();
    link.reset();
  });
  return link;
}
