// A Unix file name can be any bytes. Each byte that is not valid UTF-8 is represented as a lone surrogate, U+DC80
// to U+DCFF, as Python's `surrogateescape` does. Names are therefore strings that convert back to the same bytes.
import { isUtf8 } from 'node:buffer';

const STRAY_BYTE = /([\udc80-\udcff])/u;
const STRAY_BASE = 0xdc00;

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = '';
  for (let at = 0; at < bytes.length;) {
    const first = bytes.readUInt8(at);
    // The first byte of a UTF-8 sequence gives its length.
    const length = first < 0xc2 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
    const isSequence = length > 1 && isUtf8(bytes.subarray(at, at + length));
    if (isSequence) name += bytes.toString('utf8', at, at + length);
    else name += String.fromCharCode(first < 0x80 ? first : STRAY_BASE + first);
    at += isSequence ? length : 1;
  }
  return name;
}

export function nameToBytes(name: string): Buffer {
  const parts = name.split(STRAY_BYTE);
  return Buffer.concat(
    parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) - STRAY_BASE) : Buffer.from(part))),
  );
}

/** Converts a path to the form that Node's `fs` needs. */
export function toFsPath(path: string): string | Buffer {
  return STRAY_BYTE.test(path) ? nameToBytes(path) : path;
}

/** Converts a name to valid Unicode. Invalid bytes are read as Latin-1, the most common cause. */
export function displayName(name: string): string {
  return name.replace(/[\udc80-\udcff]/gu, (stray) => String.fromCharCode(stray.charCodeAt(0) - STRAY_BASE));
}
