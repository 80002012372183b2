// Requests that Porchlight itself makes to an app, for scripts and their source maps.
import type { FetchedResponse, FetchOptions } from '../http/index.js';
import type { UpstreamPool } from './upstream-pool.js';

/** Sends a GET with no cookies and follows no redirect. Rejects if the body is larger than `maxBytes`. */
export async function fetchUpstream(
  pool: UpstreamPool,
  path: string,
  { maxBytes, signal }: FetchOptions,
): Promise<FetchedResponse> {
  const client = pool.createClient();
  try {
    const headers = { host: pool.target.authority, accept: '*/*', 'accept-encoding': 'identity' };
    const response = await client.request({ path, method: 'GET', headers, signal });
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of response.body as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > maxBytes) throw new Error(`The response is larger than ${maxBytes} bytes.`);
      chunks.push(chunk);
    }
    return { status: response.statusCode, headers: response.headers, body: Buffer.concat(chunks) };
  } finally {
    pool.discard(client);
  }
}
