// Chooses a file's Content-Type and charset from its name and its first bytes.
import { isAscii, isUtf8 } from 'node:buffer';
import { extname } from 'node:path';
import type { OpenFile } from './worker/open-file.js';
import { TYPESCRIPT_NAME, OCTET_STREAM, typeByName } from './file-types.js';

/** How much of a text file is searched for its first non-ASCII byte. */
const SEARCHED_BYTES = 8 * 2 ** 20;
const DECLARED_WITHIN_BYTES = 4096;

/** Types that are never sent as text. */
const BINARY = /^(image|audio|video|font)\/(?!svg)|^application\/(pdf|wasm|zip|gzip|postscript|rtf)$|mpegurl/;
/** Text types that a browser or an app on the phone renders or opens. All other text is sent as `text/plain`. */
const KEEPS_OWN_TYPE =
  /^text\/(html|css|javascript|vtt|calendar|(x-)?vcard)$|[/+](xml|json)$|^message\/|x509|aspen/;

/** Programs expect these types, but browsers download them. A navigation gets `text/plain` instead. */
export const PLAIN_TEXT_ON_NAVIGATION = /^text\/(csv|markdown|tab-separated-values)$/;

const CHARSET_DECLARATION = /<meta\s[^<>]*charset\s*=|^<\?xml\s[^>]*encoding\s*=|^@charset "/i;

function charsetFromBom(head: Buffer): string | undefined {
  return { fffe: 'utf-16le', feff: 'utf-16be' }[head.toString('hex', 0, 2)];
}

function isText(head: Buffer): boolean {
  // Tabs, line ends, form feeds, and the bells, backspaces and escapes of a terminal's log are text.
  const isControl = (byte: number): boolean =>
    byte < 7 || (byte > 13 && byte < 26) || (byte > 27 && byte < 32);
  return charsetFromBom(head) !== undefined || !head.subarray(0, 8192).some(isControl);
}

/** In Western text, non-ASCII letters come one or two at a time. In other scripts, whole words are non-ASCII. */
function isWestern(bytes: Buffer): boolean {
  const text = bytes.toString('latin1');
  const count = (pattern: RegExp): number => text.match(pattern)?.join('').length ?? 0;
  return count(/[\x80-\xff]{3,}/g) * 3 <= count(/[\x80-\xff]+/g) && !/[\x81\x8d\x8f\x90\x9d]/.test(text);
}

/** Undefined leaves the choice to the browser: the file's own declaration, the page that loads it, or a guess. */
async function charsetOf(file: OpenFile, type: string): Promise<string | undefined> {
  const head = await file.head();
  const marked = charsetFromBom(head);
  if (marked) return marked;
  const start = head.toString('latin1', 0, DECLARED_WITHIN_BYTES).replace(/<!--.*?(-->|$)/gs, '');
  if (/html|xml|css/.test(type) && CHARSET_DECLARATION.test(start)) return undefined;
  const isSubresource = /css|javascript|json/.test(type);
  let bytes = head;
  if (!isSubresource && isAscii(head))
    for await (bytes of file.chunks(head.length, Math.min(file.stat.size, SEARCHED_BYTES)))
      if (!isAscii(bytes)) break;
  // The sample may end inside a character, and so may a log that is being written.
  const cuts = bytes.length > DECLARED_WITHIN_BYTES ? [0, 1, 2, 3] : [0];
  if (cuts.some((cut) => isUtf8(bytes.subarray(0, bytes.length - cut)))) return 'utf-8';
  return !isSubresource && isWestern(bytes) ? 'windows-1252' : undefined;
}

async function withCharset(file: OpenFile, type: string): Promise<string> {
  const charset = await charsetOf(file, type);
  return charset ? `${type}; charset=${charset}` : type;
}

/** A type that a browser never runs: plain text for text, and `application/octet-stream` otherwise. */
export async function inertContentType(file: OpenFile): Promise<string> {
  return isText(await file.head()) ? withCharset(file, 'text/plain') : OCTET_STREAM;
}

/** `isNavigation` is true when a browser opens the file as a page of its own. */
export async function contentTypeOf(name: string, file: OpenFile, isNavigation: boolean): Promise<string> {
  const type = typeByName(name);
  if (BINARY.test(type) && !TYPESCRIPT_NAME.test(name)) return type;
  // The MIME table assigns an extension to every XML format, but `.rs`, for example, is far more often Rust.
  const isMisnamed =
    /\+xml$/.test(type) &&
    !/svg|html/.test(type) &&
    !/^\W*</.test((await file.head()).toString('utf8', 0, 256));
  if (KEEPS_OWN_TYPE.test(type) && !isMisnamed)
    return /^text\/|json$|xml$/.test(type) && !type.includes('svg') ? withCharset(file, type) : type;
  if (file.stat.size === 0 && extname(name) === '') return OCTET_STREAM;
  if (type !== 'text/plain' && !isText(await file.head())) return type;
  return withCharset(file, PLAIN_TEXT_ON_NAVIGATION.test(type) && !isNavigation ? type : 'text/plain');
}
