import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';

/** Alternating names and values, like Node's `rawHeaders`, with the names in lower case. */
export type HeaderList = string[];

export function toHeaderList(headers: OutgoingHttpHeaders): HeaderList {
  return Object.entries(headers).flatMap(([name, value]) =>
    value === undefined ? [] : [name, String(value)],
  );
}

export function serializeHeaders(headers: HeaderList): string {
  return headers.map((text, i) => (i % 2 ? `${text}\r\n` : `${text}: `)).join('');
}

/** All values of a header, joined with commas. Empty if the header is absent. */
export function getHeader(headers: HeaderList, name: string): string {
  let found = '';
  for (let i = 0; i < headers.length; i += 2)
    if (headers[i] === name) found += `${found && ', '}${headers[i + 1] ?? ''}`;
  return found;
}

export function removeHeaders(headers: HeaderList, ...names: string[]): void {
  for (let i = headers.length - 2; i >= 0; i -= 2)
    if (names.includes(headers[i] as string)) headers.splice(i, 2);
}

export function expectsContinue({ expect }: IncomingHttpHeaders): boolean {
  return expect?.toLowerCase() === '100-continue';
}

/** Safari before 16.4 sends no Sec-Fetch headers. Node's fetch sends Sec-Fetch-Mode, but never `navigate`. */
export function isFromBrowser(headers: IncomingHttpHeaders): boolean {
  return (
    headers['sec-fetch-dest'] !== undefined ||
    headers['sec-fetch-mode'] === 'navigate' ||
    /AppleWebKit\/|Gecko\//.test(headers['user-agent'] ?? '')
  );
}
