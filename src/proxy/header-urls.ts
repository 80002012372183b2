// Maps local URLs in any response header to their URLs on the share.
import { type AddressMapper, companionPath, mapRefresh, splitCompanionPath } from '../mapping/index.js';

/** What translating a response's headers needs to know about its request. */
export interface RequestContext {
  mapper: AddressMapper;
  /** The companion's port, if the request went to a companion. */
  companion?: number;
  /** The path and query that were sent upstream. */
  path: string;
  /** The request's Cookie header. */
  cookie?: string;
}

const CSP_HEADERS = new Set(['content-security-policy', 'content-security-policy-report-only']);
/** These hold one URL, which may be relative. */
const SINGLE_URL_HEADERS =
  /^(?:(?:content-|x-inertia-|hx-|turbolinks-)?location|hx-(?:redirect|push-url|replace-url))$/;
/** These hold origins, which cannot have a path. */
const ORIGIN_HEADERS = /^(?:access-control-allow-origin|timing-allow-origin|permissions-policy)$/;
/** Only a URL at the start of a word is mapped, so a URL inside another's query, which may be signed, is kept. */
const WORD = /[^\s<>"',;()]+/g;
const SOURCE = /^(?:(https?|wss?):\/\/)?(\[[\da-f:]+\]|[\w.-]+)(?::(\d+|\*))?(\/.*)?$/i;

function mapSource(source: string, mapper: AddressMapper): string {
  const [, scheme, host = '', port, path] = SOURCE.exec(source) ?? [];
  // A wildcard port becomes the share's origin, which covers the app and its companions.
  const mappedPort = port === '*' ? mapper.context.appPort : (port ?? '');
  const url = `${scheme ?? 'http'}://${host}:${mappedPort}`;
  const mapped = mapper.map(url);
  if (mapped === url) return source;
  // Without a trailing slash, a CSP path matches only one file.
  return mapped + (path ?? (/\/\/.*\//.test(mapped) ? '/' : ''));
}

/** Replaces each source that names a local port with that port's address on the share, without widening it. */
export function mapCspSources(policy: string, mapper: AddressMapper): string {
  return policy.replace(/[^\s;,]+/g, (source) => mapSource(source, mapper));
}

function mapWord(word: string, mapper: AddressMapper): string {
  const start = /^[\w-]+=/.exec(word)?.[0] ?? '';
  const url = word.slice(start.length).replaceAll('\\/', '/');
  const mapped = /^(?:https?|wss?):/i.test(url) ? mapper.map(url) : url;
  return mapped === url ? word : start + mapped;
}

function withoutCompanion(url: string, { context: { origin } }: AddressMapper): string {
  const companion = url.startsWith(origin) ? splitCompanionPath(url.slice(origin.length)) : undefined;
  return companion ? origin + companion.rest : url;
}

export function mapHeaderUrls(name: string, value: string, request: RequestContext): string {
  if (CSP_HEADERS.has(name)) return mapCspSources(value, request.mapper);
  // A fast path: most headers contain no URL.
  const mayContainUrl = value.includes('//') || value.includes('\\/') || request.companion !== undefined;
  return mayContainUrl ? mapUrls(name, value, request) : value;
}

function mapUrls(name: string, value: string, { mapper, companion }: RequestContext): string {
  const map = (url: string): string =>
    companion && /^\/(?![/\\])/.test(url) ? companionPath(companion) + url : mapper.map(url);
  if (SINGLE_URL_HEADERS.test(name) && !value.startsWith('{')) return map(value);
  if (name === 'refresh') return mapRefresh(value, map);
  if (name === 'link') return value.replace(/<([^<>]*)>/g, (_, url: string) => `<${map(url)}>`);
  if (name === 'content-type' || name === 'etag' || name === 'content-disposition') return value;
  return value.replace(WORD, (word) => {
    const mapped = mapWord(word, mapper);
    return ORIGIN_HEADERS.test(name) ? withoutCompanion(mapped, mapper) : mapped;
  });
}
