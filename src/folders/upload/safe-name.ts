import { displayName } from '../worker/names.js';
import { isServable } from '../paths.js';

/** Disks take 255 bytes. The rest is for a number and an ending of ours. */
const MAX_NAME_BYTES = 230;
const MAX_EXTENSION_BYTES = 32;

/** What some system refuses in a name, and what would disguise its ending. */
const UNSAFE = /[/\\:*?"<>|\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\p{Noncharacter_Code_Point}]/gu;

/** Windows hides these, or acts on them as soon as their folder is opened. */
const WINDOWS_SHELL_FILES =
  /^(desktop\.ini|autorun\.inf|thumbs\.db)$|\.(lnk|scf|url|local|library-ms|searchconnector-ms)$/i;

function splitExtension(name: string): [stem: string, ending: string] {
  const ending = /(?<=.)(\.tar)?\.[^.\s]+$/iu.exec(name)?.[0] ?? '';
  return Buffer.byteLength(ending) > MAX_EXTENSION_BYTES
    ? [name, '']
    : [name.slice(0, name.length - ending.length), ending];
}

function shorten(name: string): string {
  const [stem, ending] = splitExtension(name);
  const { read } = new TextEncoder().encodeInto(
    stem,
    new Uint8Array(MAX_NAME_BYTES - Buffer.byteLength(ending)),
  );
  return stem.slice(0, read) + ending;
}

/** A name that every system takes, shows and leaves alone, as close to the wanted one as can be. */
export function safeName(wanted: string): string {
  const plain = displayName(wanted).replace(UNSAFE, '_').normalize().slice(-4096).trim().replace(/^\./, '_');
  const name = shorten(plain).replace(/[.\s]+$/u, '') || 'file';
  // Any blank counts as a space here: a copy to a narrower character set may make it one.
  const servable = isServable(name.replace(/\s/gu, ' '), 'win32') ? name : `_${name}`;
  return WINDOWS_SHELL_FILES.test(servable) ? `${servable}.download` : servable;
}

/** `photo.jpg`, then `photo (2).jpg`. */
export function numberedName(name: string, number: number): string {
  const [stem, ending] = splitExtension(name);
  return number === 1 ? name : `${stem} (${number})${ending}`;
}
