// Classifies a request by what the browser will do with the response. Only these kinds are rewritten.
import type { IncomingHttpHeaders } from 'node:http';

export type ResourceKind = 'page' | 'style' | 'manifest' | 'worker';

const BY_DESTINATION: Partial<Record<string, ResourceKind>> = {
  document: 'page',
  iframe: 'page',
  frame: 'page',
  embed: 'page',
  object: 'page',
  style: 'style',
  manifest: 'manifest',
  worker: 'worker',
  sharedworker: 'worker',
  serviceworker: 'worker',
};

const TYPES: Record<ResourceKind, RegExp> = {
  page: /^\s*(text\/html|application\/xhtml\+xml)\s*(;|$)/i,
  style: /^\s*text\/css\s*(;|$)/i,
  manifest: /^\s*application\/(manifest\+)?json\s*(;|$)/i,
  worker: /^\s*(text|application)\/(x-)?(java|ecma)script\s*(;|$)/i,
};

/** Expects a request from a browser. */
export function requestedKind(headers: IncomingHttpHeaders): ResourceKind | undefined {
  const { 'sec-fetch-dest': destination, 'sec-fetch-mode': mode, accept = '' } = headers;
  if (destination !== undefined && destination !== 'empty')
    return Object.hasOwn(BY_DESTINATION, destination) ? BY_DESTINATION[destination] : undefined;
  // A request forwarded by a service worker loses its destination, but keeps its Accept header.
  if (mode === 'cors') return accept.startsWith('text/css,*/*') ? 'style' : undefined;
  if (accept.startsWith('text/css')) return 'style';
  return accept.startsWith('text/html') && !headers['x-requested-with'] ? 'page' : undefined;
}

export function matchesContentType(kind: ResourceKind, contentType: string): boolean {
  return TYPES[kind].test(contentType);
}
