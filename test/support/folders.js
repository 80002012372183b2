import {
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { tempDir } from './tools.js';

/** Creates files, and symbolic links for `{to}`. A name that ends in a slash is an empty folder. */
export function createFolder(files, root = tempDir()) {
  for (const [name, contents] of Object.entries(files)) {
    const path = join(root, name);
    mkdirSync(name.endsWith('/') ? path : dirname(path), { recursive: true });
    if (contents.to) symlinkSync(contents.to, path);
    else if (!name.endsWith('/')) writeFileSync(path, contents);
  }
  return root;
}

/** The addresses of a listing's entries. */
export const entryLinks = (html) =>
  Array.from(html.matchAll(/<li><a href="([^"]+)"/g), ([, href]) => href.replaceAll('&#39;', "'"));

/** All the names in a folder, hidden ones too. */
export const listNames = (folder) => readdirSync(folder).sort();

/** The ids of a server's child processes. */
export const childPids = ({ child: { pid } }) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);

/** The headers of a browser's navigation, and of a page's request for a script. */
export const NAVIGATION = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };
export const SUBRESOURCE = { 'sec-fetch-mode': 'no-cors', 'sec-fetch-dest': 'script' };

/** A WAV file. */
export function silentWav(seconds) {
  const format = 'RIFF....WAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\x40\x1f\0\0\x01\0\x08\0data....';
  const file = Buffer.concat([Buffer.from(format, 'latin1'), Buffer.alloc(8000 * seconds, 128)]);
  file.writeUInt32LE(file.length - 8, 4);
  file.writeUInt32LE(file.length - 44, 40);
  return file;
}

/** Adds empty files to a folder, and returns their names in numeric order. Hard links are the cheapest way. */
export function createManyFiles(folder, count, nameOf = (i) => `file ${i}.txt`) {
  const names = Array.from({ length: count }, (_, i) => nameOf(i));
  for (const [i, name] of names.entries()) {
    if (i % 1000 === 0) writeFileSync(join(folder, name), '');
    else linkSync(join(folder, names[i - (i % 1000)]), join(folder, name));
  }
  return names;
}

/** How many files and folders this process has open at or below a path. Linux only. */
export function openFilesUnder(folder) {
  const isInside = (fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(folder);
    } catch {
      // It has been closed meanwhile.
      return false;
    }
  };
  return readdirSync('/proc/self/fd').filter(isInside).length;
}

/** A command prefix under which file permissions apply, even to root. */
export const WITHOUT_ROOT_ACCESS = [
  'setpriv',
  ...(process.getuid?.() === 0 ? ['--bounding-set=-dac_override,-dac_read_search'] : []),
];

/** The texts of the problems that the panel and `porchlight logs` show for a share. */
export async function reportedProblems(server, { name }) {
  return (await server.cli('logs', name)).filter(({ kind }) => kind !== 'request').map(({ text }) => text);
}
