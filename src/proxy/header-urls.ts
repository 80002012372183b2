// The addresses in a response's headers, whatever the header is called.
import { type AddressMapper, companionPath, mapRefresh, splitCompanionPath } from '../mapping/index.js';
import type { RequestContext } from './asked.js';

const CSP_HEADERS = new Set(['content-security-policy', 'content-security-policy-report-only']);
/** These hold one address, which may be a path. */
const SINGLE_URL_HEADERS =
  /^(?:(?:content-|x-inertia-|hx-|turbolinks-)?location|hx-(?:redirect|push-url|replace-url))$/;
/** These hold origins, which cannot have a path. */
const ORIGIN_HEADERS = /^(?:access-control-allow-origin|timing-allow-origin|permissions-policy)$/;
/** A word is mapped only from its start, so an address in another's query, which may be signed, is left alone. */
const WORD = /[^\s<>"',;()]+/g;
const SOURCE = /^(?:(https?|wss?):\/\/)?(\[[\da-f:]+\]|[\w.-]+)(?::(\d+|\*))?(\/.*)?$/i;

function mapSource(source: string, addresses: AddressMapper): string {
  const [, scheme, host = '', port, path] = SOURCE.exec(source) ?? [];
  // Any port of this computer is all that the share stands for.
  const named = port === '*' ? addresses.context.appPort : (port ?? '');
  const url = `${scheme ?? 'http'}://${host}:${named}`;
  const mapped = addresses.map(url);
  if (mapped === url) return source;
  // A source with no final slash would be one file.
  return mapped + (path ?? (/\/\/.*\//.test(mapped) ? '/' : ''));
}

/** Each source that names a port here becomes that port's address on the share, and no wider. */
export function mapCspSources(policy: string, addresses: AddressMapper): string {
  return policy.replace(/[^\s;,]+/g, (source) => mapSource(source, addresses));
}

function mapWord(word: string, addresses: AddressMapper): string {
  const start = /^[\w-]+=/.exec(word)?.[0] ?? '';
  const url = word.slice(start.length).replaceAll('\\/', '/');
  const mapped = /^(?:https?|wss?):/i.test(url) ? addresses.map(url) : url;
  return mapped === url ? word : start + mapped;
}

function withoutCompanion(url: string, { context: { origin } }: AddressMapper): string {
  const companion = url.startsWith(origin) ? splitCompanionPath(url.slice(origin.length)) : undefined;
  return companion ? origin + companion.rest : url;
}

export function mapHeaderUrls(name: string, value: string, request: RequestContext): string {
  if (CSP_HEADERS.has(name)) return mapCspSources(value, request.addresses);
  // Most headers end here.
  const mayHoldOne = value.includes('//') || value.includes('\\/') || request.companion !== undefined;
  return mayHoldOne ? mapAddresses(name, value, request) : value;
}

function mapAddresses(name: string, value: string, { addresses, companion }: RequestContext): string {
  const map = (url: string): string =>
    companion && /^\/(?![/\\])/.test(url) ? companionPath(companion) + url : addresses.map(url);
  if (SINGLE_URL_HEADERS.test(name) && !value.startsWith('{')) return map(value);
  if (name === 'refresh') return mapRefresh(value, map);
  if (name === 'link') return value.replace(/<([^>]*)>/g, (_, url: string) => `<${map(url)}>`);
  if (name === 'content-type' || name === 'etag' || name === 'content-disposition') return value;
  return value.replace(WORD, (word) => {
    const mapped = mapWord(word, addresses);
    return ORIGIN_HEADERS.test(name) ? withoutCompanion(mapped, addresses) : mapped;
  });
}
