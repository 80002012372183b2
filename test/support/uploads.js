// tus requests for tests: by hand, and with tus-js-client.
import { Upload, DefaultHttpStack } from 'tus-js-client';
import { createFolder } from './folders.js';
import { defer } from './tools.js';

export const TUS_PATH = '/.porchlight/uploads';
const VERSION = { 'tus-resumable': '1.0.0' };

export const encodeMetadata = (metadata) =>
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
