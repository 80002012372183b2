// Parses the headers of a tus creation request.
import type { IncomingHttpHeaders } from 'node:http';
import { parseRequestPath } from '../paths.js';
import { nameFromBytes } from '../worker/names.js';
import { MAX_FOLDER_DEPTH } from './destination.js';
import { badUpload, NO_SUCH_FOLDER, UploadRefusedError } from './refusals.js';

const MAX_METADATA_BYTES = 8192;
/** The end of 2107, which is the last year that every common file system can hold. */
const MAX_MODIFIED_MS = Date.UTC(2108, 0, 1);

export interface TusCreation {
  length: number;
  /** The Upload-Metadata header as it was sent, since HEAD must repeat it. */
  metadata: string;
  filename: string;
  /** The folder's path below the share. */
  segments: string[];
  modifiedMs: number | undefined;
  /** Whether the client gave a `key`, by which a repeated request finds the same upload. */
  hasKey: boolean;
}

function refuse(message: string): never {
  throw new UploadRefusedError(badUpload(message));
}

/** Reads Upload-Length or Upload-Offset. */
export function parseByteCount(
  headers: IncomingHttpHeaders,
  name: 'Upload-Length' | 'Upload-Offset',
): number {
  const text = headers[name.toLowerCase()];
  if (typeof text === 'string' && /^\d{1,15}$/.test(text)) return Number(text);
  return refuse(`Send ${name} as a whole number of bytes, with at most 15 digits.`);
}

/** Values are bytes, so that a name that is not UTF-8 survives as it does in a path. */
function parsePairs(header: string): Map<string, string> {
  if (header.length > MAX_METADATA_BYTES)
    refuse(`Upload-Metadata may have at most ${MAX_METADATA_BYTES} bytes.`);
  const pairs = new Map<string, string>();
  for (const pair of header === '' ? [] : header.split(',')) {
    const [, key, value = ''] = /^([!-~]+)(?: ([A-Za-z\d+/]*={0,2}))?$/.exec(pair.trim()) ?? [];
    if (key === undefined || pairs.has(key))
      refuse(
        'Upload-Metadata must be a list of different keys, each followed by a space and a value in base64.',
      );
    pairs.set(key, nameFromBytes(Buffer.from(value, 'base64')));
  }
  return pairs;
}

/** A date that no disk could hold is left out rather than refused, since the file matters more than its date. */
function parseModified(text: string | undefined): number | undefined {
  if (!text) return undefined;
  if (!/^-?\d{1,20}(?:\.\d{1,20})?$/.test(text))
    refuse('lastModified must be a number of milliseconds since 1970.');
  const ms = Math.floor(Number(text));
  return ms >= 0 && ms < MAX_MODIFIED_MS ? ms : undefined;
}

/** Throws an `UploadRefusedError` that names the problem. */
export function parseCreation(headers: IncomingHttpHeaders): TusCreation {
  const length = parseByteCount(headers, 'Upload-Length');
  const metadata = String(headers['upload-metadata'] ?? '');
  const pairs = parsePairs(metadata);
  const filename = pairs.get('filename');
  if (!filename || filename === '.' || filename === '..')
    refuse('Give the name as "filename" in Upload-Metadata.');
  // `base` is a URL path. The page uses it, because a script cannot spell a folder name that is not UTF-8.
  const baseText = pairs.get('base') ?? '/';
  const base = baseText.startsWith('/') ? parseRequestPath(baseText) : undefined;
  if (!base) throw new UploadRefusedError(NO_SUCH_FOLDER);
  const below = (pairs.get('folder') ?? '').split('/').filter((name) => name !== '' && name !== '.');
  const segments = [...base, ...below];
  if (segments.length > MAX_FOLDER_DEPTH) refuse(`A file may be at most ${MAX_FOLDER_DEPTH} folders deep.`);
  const modifiedMs = parseModified(pairs.get('lastModified'));
  return { length, metadata, filename, segments, modifiedMs, hasKey: Boolean(pairs.get('key')) };
}
