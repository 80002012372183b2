import type { RequestDetails } from './entries.js';

/** For an entry's text and stack together. With its other fields, an entry stays within 8 KiB. */
export const MAX_TEXT_BYTES = 7000;
const MAX_PATH_LENGTH = 1000;
const ELLIPSIS = '…';

/** In V8 a substring keeps the whole string that it was cut from in memory. This copy does not. */
export function copyOf(text: string): string {
  return Buffer.from(text).toString();
}

/** Cuts text to at most `maxBytes` of UTF-8, at a character boundary, and marks the cut. */
export function truncate(text: string, maxBytes: number): string {
  if (Buffer.byteLength(text) <= maxBytes) return text;
  const bytes = Buffer.alloc(maxBytes - Buffer.byteLength(ELLIPSIS));
  return bytes.toString('utf8', 0, bytes.write(text)) + ELLIPSIS;
}

/** A URL without its query, fragment and path parameters (`;jsessionid=…`), any of which may hold a secret. */
export function pathWithoutValues(url: string): string {
  const end = url.search(/[?#;]/);
  const path = end < 0 ? url : url.slice(0, end);
  return path.length > MAX_PATH_LENGTH ? path.slice(0, MAX_PATH_LENGTH) + ELLIPSIS : path;
}

function formatDuration(ms: number): string {
  return ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(1)} s`;
}

function formatBodySize(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1000).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export function describeRequest({ method, path, status, ms, bytes, webSocket }: RequestDetails): string {
  if (webSocket === 'open') return `WebSocket ${path} opened`;
  if (webSocket === 'close') return `WebSocket ${path} closed after ${formatDuration(ms)}`;
  if (status === 0) return `${method} ${path} ended with no response after ${formatDuration(ms)}`;
  return `${method} ${path} ${status} (${formatDuration(ms)}, ${formatBodySize(bytes)})`;
}
