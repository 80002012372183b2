// Requests that Porchlight itself makes to an app, for scripts and their source maps.
import { ignore, PorchlightError } from '../common/index.js';
import type { FetchedResponse, FetchOptions, HeaderList } from '../http/index.js';
import type { UpstreamConnection, UpstreamPool, Waiter } from './upstream-pool.js';

/** The requests that are not a visitor's take their turn for a connection under this key. */
const PORCHLIGHT = 'porchlight';

function toHeaderRecord(raw: Buffer[]): FetchedResponse['headers'] {
  const headers = Object.create(null) as FetchedResponse['headers'];
  for (let i = 0; i < raw.length; i += 2)
    headers[String(raw[i]).toLowerCase()] = raw[i + 1]?.toString('latin1');
  return headers;
}

/**
 * Sends a GET and follows no redirect. Rejects if the body is larger than `maxBytes`. Without `headers`, it sends
 * no cookie or credential.
 */
export function fetchUpstream(
  pool: UpstreamPool,
  path: string,
  { maxBytes, signal }: FetchOptions,
  headers: HeaderList = ['host', pool.target.authority, 'accept', '*/*', 'accept-encoding', 'identity'],
): Promise<FetchedResponse> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    let connection: UpstreamConnection | undefined;
    let head: Omit<FetchedResponse, 'body'>;
    const chunks: Buffer[] = [];
    let length = 0;

    const fail = (error: Error): void => {
      signal?.removeEventListener('abort', onAbort);
      pool.cancel(waiter);
      connection?.destroy();
      reject(error);
    };
    const onAbort = (): void => fail(new Error('The request to the app was aborted.'));
    const send = (acquired: UpstreamConnection): void => {
      connection = acquired;
      acquired.client.dispatch(
        { path, method: 'GET', headers },
        {
          onConnect: ignore,
          onError: fail,
          onHeaders(status, raw) {
            pool.recordResponse(acquired, status);
            head = { status, headers: toHeaderRecord(raw) };
            return true;
          },
          onData(chunk) {
            length += chunk.length;
            if (length > maxBytes)
              throw new PorchlightError('too_large', `The response is larger than ${maxBytes} bytes.`);
            chunks.push(chunk);
            return true;
          },
          onComplete() {
            signal?.removeEventListener('abort', onAbort);
            connection = undefined;
            pool.release(acquired);
            resolve({ ...head, body: Buffer.concat(chunks) });
          },
        },
      );
    };
    const waiter: Waiter = { visitorId: PORCHLIGHT, send };
    signal?.addEventListener('abort', onAbort);
    pool.acquire(waiter);
  });
}
