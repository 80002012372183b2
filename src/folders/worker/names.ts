// A Unix file name can be any bytes. Each byte that is not valid UTF-8 is represented as a lone surrogate, U+DC80
// to U+DCFF, as Python's `surrogateescape` does. Names are therefore strings that convert back to the same bytes.
import { isUtf8 } from 'node:buffer';

const STRAY_BYTE = /([\udc80-\udcff])/u;
const STRAY_BASE = 0xdc00;

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = '';
  for (let at = 0; at < bytes.length;) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)));
    name += length
      ? bytes.toString('utf8', at, at + length)
      : String.fromCharCode(STRAY_BASE + bytes.readUInt8(at));
    at += length ?? 1;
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
