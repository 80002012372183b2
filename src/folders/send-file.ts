import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import fresh from 'fresh';
import parseRange from 'range-parser';
import type { Refusal } from '../auth/internal.js';
import { type Exchange, OVER_BUDGET, toHeaderList } from '../http/index.js';
import type { Reservations } from './budgets.js';
import type { FileStat } from './worker/stat.js';
import { displayName } from './worker/names.js';
import type { OpenFile } from './worker/open-file.js';

/** The size of each read, except in a device's first few large downloads. */
const SMALL_CHUNK_BYTES = 32 * 1024;

/** A longer Range header has many ranges, which would cost time to merge. */
const MAX_RANGE_LENGTH = 256;

type Validators = Record<'etag' | 'last-modified', string>;

/** One way of sending a file, chosen by content negotiation. */
export interface Representation {
  /** Goes into the ETag, so that caches can tell a file's representations apart. */
  tag: string;
  /** Returns Content-Type and related headers. It may read the file, so it is not called for a 304. */
  describe: () => Promise<OutgoingHttpHeaders>;
  /** The value of the Vary header. */
  vary?: string;
  /** Set when the file is a site's own 404 page. */
  status?: 404;
}

const FILE_CHANGED: Refusal = {
  status: 412,
  code: 'file_changed',
  message: 'The file has changed. Load it again.',
};

function validatorsOf({ size, modifiedMs, changedMs }: FileStat, tag: string): Validators {
  const parts = [size, modifiedMs * 1000, changedMs * 1000].map((part) => Math.round(part).toString(36));
  const etag = `"${[...parts, tag].filter(Boolean).join('-')}"`;
  return { etag, 'last-modified': new Date(modifiedMs).toUTCString() };
}

/** A Content-Disposition for any file name: an ASCII fallback for old clients, and the full name in UTF-8. */
export function contentDisposition(kind: 'inline' | 'attachment', name: string): string {
  const text = displayName(name).replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}/\\]/gu, '_');
  const whole = encodeURIComponent(text).replace(/['()*]/g, (one) => `%${one.charCodeAt(0).toString(16)}`);
  return `${kind}; filename="${text.replace(/[^ -~]|["%]/gu, '_')}"; filename*=UTF-8''${whole}`;
}

function failsPrecondition(headers: IncomingHttpHeaders, validators: Validators): boolean {
  const tags = headers['if-match']?.split(',').map((tag) => tag.trim());
  if (tags) return !tags.includes('*') && !tags.includes(validators.etag);
  return Date.parse(headers['if-unmodified-since'] ?? '') < Date.parse(validators['last-modified']);
}

/** Undefined means the whole file, which HTTP also allows in response to several ranges. */
function requestedRange(
  headers: IncomingHttpHeaders,
  size: number,
  validators: Validators,
): parseRange.Range | 'unsatisfiable' | undefined {
  const { range, 'if-range': version } = headers;
  const isCurrent =
    version === undefined || version === validators.etag || version === validators['last-modified'];
  if (!range?.startsWith('bytes=') || range.length > MAX_RANGE_LENGTH || !isCurrent) return undefined;
  // A suffix range longer than the file means the whole file, but the parser reports it as unsatisfiable.
  if (Number(/^bytes=-(\d+)$/.exec(range)?.[1]) > size) return undefined;
  const ranges = parseRange(size, range, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}

/** Streams a body with backpressure. If it throws, the caller must abort the response. */
export async function streamBody(exchange: Exchange, chunks: AsyncIterable<Buffer>): Promise<void> {
  for await (const chunk of chunks) {
    if (exchange.closed) return;
    if (!exchange.out.write(chunk)) await exchange.waitForDrain();
  }
  if (!exchange.closed) exchange.end();
}

/** Answers a HEAD with the file's size and date, without opening the file. */
export function sendStat(exchange: Exchange, stat: FileStat, type: string): undefined {
  const headers = { ...validatorsOf(stat, ''), 'content-type': type, 'content-length': stat.size };
  exchange.send(200, { ...headers, 'accept-ranges': 'bytes', 'cache-control': 'no-store' });
}

/** Sends the file or a range of it, or returns a refusal. The caller closes the file afterwards. */
export async function sendFile(
  { exchange, reservations }: { exchange: Exchange; reservations: Reservations },
  file: OpenFile,
  representation: Representation,
): Promise<Refusal | undefined> {
  const { size } = file.stat;
  const conditions = representation.status ? {} : exchange.headers;
  const validators = validatorsOf(file.stat, representation.tag);
  const caching = {
    ...(!representation.status && validators),
    'cache-control': 'private, no-cache',
    vary: representation.vary,
  };
  if (failsPrecondition(conditions, validators)) return FILE_CHANGED;
  if (fresh(conditions, validators)) {
    exchange.send(304, caching);
    return undefined;
  }
  const range = requestedRange(conditions, size, validators);
  if (range === 'unsatisfiable') {
    const message = `The file has ${size} bytes. Ask for a range within them.`;
    return { status: 416, code: 'bad_range', message, headers: { 'content-range': `bytes */${size}` } };
  }
  const { start, end } = range ?? { start: 0, end: size - 1 };
  const isLarge = exchange.method === 'GET' && end - start >= SMALL_CHUNK_BYTES;
  if (isLarge && !reservations.take('download')) return OVER_BUDGET;
  if (!isLarge || !reservations.take('fastDownload')) file.chunkBytes = SMALL_CHUNK_BYTES;
  const headers = {
    ...caching,
    ...(await representation.describe()),
    'content-length': end - start + 1,
    'content-range': range && `bytes ${start}-${end}/${size}`,
    'accept-ranges': representation.status ? undefined : 'bytes',
    'x-content-type-options': 'nosniff',
  };
  if (exchange.closed) return undefined;
  exchange.writeHead(representation.status ?? (range ? 206 : 200), toHeaderList(headers));
  if (exchange.method === 'HEAD' || size === 0) exchange.end();
  else await streamBody(exchange, file.chunks(start, end + 1));
  return undefined;
}
