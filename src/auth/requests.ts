import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { AuthError } from './errors.js';

const MAX_BODY_BYTES = 4096;

/** The parts of an HTTP/1.1 or HTTP/2 request that say where it came from. */
interface OriginHeaders {
  method?: string;
  headers: IncomingHttpHeaders;
}

export function bearerToken(authorization: string | undefined): string | undefined {
  if (authorization?.slice(0, 7).toLowerCase() !== 'bearer ') return undefined;
  return authorization.slice(7).trim() || undefined;
}

/**
 * Whether a request may rely on a cookie. Browsers send cookies to every port of a host, and SameSite
 * ignores ports too, so the request must come from `origin` itself, or be a top-level GET navigation.
 * Programs that send neither `Sec-Fetch-Site` nor `Origin` pass.
 */
export function isOwnOrigin({ method, headers }: OriginHeaders, origin: string): boolean {
  const site = headers['sec-fetch-site'];
  if (site === undefined) return headers.origin === undefined || headers.origin === origin;
  if (site === 'same-origin' || site === 'none') return true;
  const isTopLevel = headers['sec-fetch-mode'] === 'navigate' && headers['sec-fetch-dest'] === 'document';
  return method === 'GET' && isTopLevel;
}

function readBodyText(req: IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const tooLarge = (): void => {
      req.pause();
      reject(new AuthError('body_too_large', 'A sign-in body takes 4 KiB at most.'));
    };
    req.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_BODY_BYTES) tooLarge();
      else chunks.push(chunk);
    });
    req.on('end', () => resolve(Buffer.concat(chunks).toString()));
    req.on('close', () => reject(new AuthError('bad_request', 'The body ended early. Send it again.')));
    if (Number(req.headers['content-length']) > MAX_BODY_BYTES) tooLarge();
  });
}

/** A sign-in's JSON object; an empty body is an empty object. Uses `req.body` if a parser came first. */
export async function readSignInBody(req: IncomingMessage): Promise<Record<string, unknown>> {
  let body = (req as { body?: unknown }).body;
  if (!req.readableEnded) {
    const text = await readBodyText(req);
    try {
      body = JSON.parse(text || '{}');
    } catch {
      // The parser's own message would quote the secret.
      body = undefined;
    }
  }
  if (typeof body === 'object' && body !== null && !Array.isArray(body))
    return body as Record<string, unknown>;
  throw new AuthError('bad_request', 'The body must be a JSON object.');
}

export function requireString(body: Record<string, unknown>, key: string): string {
  const value = body[key];
  if (typeof value === 'string') return value;
  throw new AuthError('bad_request', `The body needs "${key}" as a string.`);
}
