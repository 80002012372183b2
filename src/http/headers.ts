import type { IncomingHttpHeaders } from 'node:http';
import type { HeaderList } from './exchange.js';

/** All the values of one header, joined. Empty if there is none. */
export function getHeader(headers: HeaderList, name: string): string {
  let found = '';
  for (let i = 0; i < headers.length; i += 2)
    if (headers[i] === name) found += `${found && ', '}${headers[i + 1] ?? ''}`;
  return found;
}

/** Safari before 16.4 sends no Sec-Fetch headers. Node's fetch sends a mode, but never this one. */
export function isFromBrowser(headers: IncomingHttpHeaders): boolean {
  return (
    headers['sec-fetch-dest'] !== undefined ||
    headers['sec-fetch-mode'] === 'navigate' ||
    /AppleWebKit\/|Gecko\//.test(headers['user-agent'] ?? '')
  );
}
