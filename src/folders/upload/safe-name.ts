import { displayName } from '../worker/names.js';
import { isServable } from '../paths.js';

/** File systems allow 255 bytes. The rest is kept for a number and an extension that may be added. */
const MAX_NAME_BYTES = 230;
const MAX_EXTENSION_BYTES = 32;
/** Above this, a taken name gets a random number, because probing names in sequence would take ever longer. */
export const MAX_SEQUENTIAL_NUMBER = 2000;

/** Characters that some system forbids in a name, or that could disguise its extension. */
const UNSAFE = /[/\\:*?"<>|\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\p{Noncharacter_Code_Point}]/gu;

/** Windows hides these, or acts on them as soon as their folder is opened. */
const WINDOWS_SHELL_FILES =
  /^(desktop\.ini|autorun\.inf|thumbs\.db)$|\.(lnk|scf|url|local|library-ms|searchconnector-ms)$/i;

function splitExtension(name: string): [stem: string, extension: string] {
  const extension = /(?<=.)(\.tar)?\.[^.\s]+$/iu.exec(name)?.[0] ?? '';
  return Buffer.byteLength(extension) > MAX_EXTENSION_BYTES
    ? [name, '']
    : [name.slice(0, name.length - extension.length), extension];
}

function shorten(name: string): string {
  const [stem, extension] = splitExtension(name);
  const { read } = new TextEncoder().encodeInto(
    stem,
    new Uint8Array(MAX_NAME_BYTES - Buffer.byteLength(extension)),
  );
  return stem.slice(0, read) + extension;
}

/** The closest name to `wanted` that every system accepts, does not hide and does not act on. */
export function safeName(wanted: string): string {
  const plain = displayName(wanted).replace(UNSAFE, '_').normalize().slice(-4096).trim().replace(/^\./, '_');
  const name = shorten(plain).replace(/(?<![.\s])[.\s]+$/u, '') || 'file';
  // All whitespace counts as a space here, because conversion to a legacy code page can turn it into one.
  const servable = isServable(name.replace(/\s/gu, ' '), 'win32') ? name : `_${name}`;
  return WINDOWS_SHELL_FILES.test(servable) ? `${servable}.download` : servable;
}

/** `photo.jpg`, then `photo (2).jpg`. */
export function numberedName(name: string, number: number): string {
  const [stem, extension] = splitExtension(name);
  return number === 1 ? name : `${stem} (${number})${extension}`;
}
