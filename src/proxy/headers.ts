// The one place where headers are translated, in both directions and for both protocols.
import { TOKEN_HEADER } from '../access/index.js';
import type { Exchange, HeaderList } from '../http/index.js';
import { splitCompanionPath } from '../mapping/index.js';
import type { AppTarget } from '../store/index.js';
import { rewriteClearSiteData, rewriteSetCookie, withoutOurCookie } from './cookies.js';
import { mapHeaderUrls, type RequestContext } from './header-urls.js';

export interface UpstreamHeaderOptions {
  /** Where the request goes. */
  target: AppTarget;
  preserveHost: boolean;
  /** The shared app, if the request goes to one of its companions. */
  app?: AppTarget;
}

type IncomingRequest = Pick<Exchange, 'headers' | 'authority' | 'origin' | 'authorizationIsOurs'> & {
  connection: { address: string };
};

/** These describe one hop. HTTP/2 forbids most of them, and the upstream client frames each body itself. */
const HOP_BY_HOP = [
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];

const NOT_TO_APP = new Set([...HOP_BY_HOP, 'host', 'expect']);

/** HSTS would apply to every port of the host, and make the certificate warning impossible to bypass. */
const NOT_TO_CLIENT = new Set([...HOP_BY_HOP, 'strict-transport-security', 'alt-svc']);

/** Headers that an app may trust as set by a proxy, and Porchlight's token. CGI-style servers read any separator as a hyphen. */
const NEVER_FROM_CLIENT = new RegExp(
  `^(${[
    'forwarded(-.*)?',
    'x-(original-)?forwarded(-.*)?',
    '(x-real|x-client|x-cluster-client|true-client|cf-connecting|fastly-client|client)-ip',
    'x-(original|rewrite)-(url|uri|host)',
    'x-(url-)?scheme',
    'front-end-https',
    'proxy',
    'transfer-encoding',
    TOKEN_HEADER,
  ]
    .join('|')
    .replaceAll('-', '[^a-z0-9]')})$`,
);

/** The additional hop-by-hop headers that a Connection header lists. */
function connectionOptions(connection: string | undefined): Set<string> | undefined {
  if (connection === undefined || connection === 'keep-alive') return undefined;
  return new Set(connection.split(',').map((name) => name.trim().toLowerCase()));
}

/** The rest of `url` after `origin`, or undefined if it has another origin. */
export function pathAfterOrigin(origin: string, url: string | undefined): string | undefined {
  return url === origin || url?.startsWith(`${origin}/`) ? url.slice(origin.length) : undefined;
}

/**
 * Converts a URL on the share to its local form. Returns undefined for any other URL, which is passed on unchanged
 * so that the app can reject it.
 */
function toLocalUrl(
  url: string | undefined,
  ourOrigin: string,
  { target, app = target }: UpstreamHeaderOptions,
): { origin: string; path: string } | undefined {
  const path = pathAfterOrigin(ourOrigin, url);
  if (path === undefined) return undefined;
  const companion = splitCompanionPath(path);
  if (!companion) return { origin: app.origin, path };
  const known = [app, target].find(({ port }) => port === companion.port);
  return { origin: known?.origin ?? `http://localhost:${companion.port}`, path: companion.rest };
}

/** The Origin that a browser on the computer would send. There, the app and its companions are different origins. */
function localOriginHeader(
  { headers, origin: ours }: IncomingRequest,
  options: UpstreamHeaderOptions,
): string | undefined {
  const { origin, referer, 'sec-fetch-dest': destination } = headers;
  if (origin !== undefined && origin !== ours) return origin;
  const { target, app = target } = options;
  // The Referer of an import or a font is a script or a style, and not the page.
  const refererIsPage = destination !== 'script' && destination !== 'font';
  const page = toLocalUrl(refererIsPage ? referer : undefined, ours, options)?.origin ?? app.origin;
  return origin !== undefined ||
    (page !== target.origin && headers['sec-fetch-dest'] && headers['sec-fetch-mode'] === 'cors')
    ? page
    : undefined;
}

export function headersToApp(incoming: IncomingRequest, options: UpstreamHeaderOptions): HeaderList {
  const { target, preserveHost } = options;
  const { headers, authority } = incoming;
  const hopOnly = connectionOptions(headers.connection);
  const list = ['host', preserveHost ? authority : target.authority];
  for (const name in headers) {
    let value = headers[name];
    if (value === undefined || name[0] === ':' || NOT_TO_APP.has(name) || NEVER_FROM_CLIENT.test(name))
      continue;
    if (hopOnly?.has(name) || (name === 'authorization' && incoming.authorizationIsOurs)) continue;
    if (typeof value !== 'string') value = value.join(', ');
    if (name === 'cookie') {
      value = withoutOurCookie(value);
      if (!value) continue;
    } else if (!preserveHost && name === 'origin') {
      continue;
    } else if (!preserveHost && name === 'referer') {
      const local = toLocalUrl(value, incoming.origin, options);
      if (local) value = local.origin + local.path;
    }
    list.push(name, value);
  }
  if (!preserveHost) {
    const origin = localOriginHeader(incoming, options);
    if (origin) list.push('origin', origin);
  } else {
    list.push('x-forwarded-for', incoming.connection.address);
    list.push('x-forwarded-host', authority, 'x-forwarded-proto', 'https');
  }
  return list;
}

/** HTTP/2 forbids trailing whitespace. `trim` would also remove the byte 0xa0 from a UTF-8 character. */
function trimTrailingWhitespace(value: string): string {
  let end = value.length;
  while (value[end - 1] === ' ' || value[end - 1] === '\t') end--;
  return value.slice(0, end);
}

/** `hasBody` is false for the statuses that never have one, whatever length the app gave. */
export function headersToClient(raw: Buffer[], request: RequestContext, hasBody = true): HeaderList {
  const list: HeaderList = [];
  let hopOnly: Set<string> | undefined;
  const siteData: string[] = [];
  let length: string | undefined;
  for (let i = 0; i < raw.length; i += 2) {
    const name = (raw[i] as Buffer).toString('latin1').toLowerCase();
    let value: string | undefined = (raw[i + 1] as Buffer).toString('latin1');
    if (name === 'connection') hopOnly = connectionOptions(value) ?? hopOnly;
    if (NOT_TO_CLIENT.has(name)) continue;
    if (name === 'set-cookie') {
      value = rewriteSetCookie(value, request);
    } else if (name === 'clear-site-data') {
      siteData.push(value);
      continue;
    } else {
      value = mapHeaderUrls(name, value, request);
    }
    if (value === undefined) continue;
    if (name === 'content-length') length = trimTrailingWhitespace(value);
    else list.push(name, trimTrailingWhitespace(value));
  }
  if (siteData.length > 0) {
    const { kept, expired } = rewriteClearSiteData(siteData.join(), request);
    // First, so that a cookie which this response sets is kept.
    list.unshift(...expired.flatMap((cookie) => ['set-cookie', cookie]));
    if (kept) list.push('clear-site-data', kept);
  }
  // Last, since Node encodes a Content-Disposition again if it follows the length.
  if (length !== undefined && hasBody) list.push('content-length', length);
  return hopOnly ? list.filter((_, i) => !hopOnly.has(list[i - (i % 2)] as string)) : list;
}
