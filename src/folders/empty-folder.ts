import { errorCode, sanitizeText, type Problem } from '../common/index.js';
import { isServable } from './paths.js';
import { accessDeniedError, isAccessDenied } from './permissions.js';
import type { RootedFs } from './rooted-fs.js';
import { HIDDEN_NAMES_UNKNOWN } from './worker/hidden.js';
import { type DirectoryEntry, isMissing } from './worker/lookup.js';
import { displayName } from './worker/names.js';
import type { ResolvedFile } from './worker/stat.js';

/** Nearly always, one of the first few names is served. A folder with more than the last sample gets no note. */
const SAMPLE_SIZES = [16, 4096];

/** Files that operating systems leave in folders that their users consider empty. */
const SYSTEM_FILES =
  /^(\.DS_Store|\.localized|\.directory|desktop\.ini|Thumbs\.db|lost\+found)$|^\.porchlight-/i;

/** All names in the folder, if none of them is served. */
async function namesIfNoneServed(
  rootedFs: RootedFs,
  folder: ResolvedFile,
): Promise<DirectoryEntry[] | undefined> {
  for (const size of SAMPLE_SIZES) {
    const sample = await rootedFs.disk.peek(folder.path, size);
    const names = sample.map(({ name }) => name);
    if ((await rootedFs.findAll(folder, names)).length > 0) return undefined;
    if (sample.length < size) return sample;
  }
  return undefined;
}

/** Tells the owner why a folder with contents looks empty on devices. Undefined if it does not look empty. */
export async function explainEmptyFolder(
  rootedFs: RootedFs,
  folder: ResolvedFile,
  segments: string[],
): Promise<Problem | undefined> {
  const subject = segments.length > 0 ? `"${sanitizeText(displayName(segments.join('/')))}"` : 'It';
  let entries: DirectoryEntry[] | undefined;
  try {
    entries = await namesIfNoneServed(rootedFs, folder);
  } catch (error) {
    if (isMissing(error)) return undefined;
    if (isAccessDenied(error))
      return {
        code: 'unreadable',
        message: accessDeniedError(sanitizeText(folder.path), process.platform).message,
      };
    if (errorCode(error) !== HIDDEN_NAMES_UNKNOWN) throw error;
    const message = `${subject} is not served, because Porchlight cannot tell which of its files are hidden. Check that its .hidden file can be read and is at most 1 MiB.`;
    return { code: 'unreadable', message };
  }
  if (!entries || entries.every(({ name }) => SYSTEM_FILES.test(name))) return undefined;
  const isLink = entries.map(({ name, kind }) => kind === 'link' && isServable(name));
  const reasons = [
    isLink.includes(true) && 'links that lead outside the shared folder or to something hidden',
    isLink.includes(false) && 'hidden files, such as those whose names start with a dot',
  ].filter(Boolean);
  const step = isLink.includes(true)
    ? 'Share the folder that the links lead to.'
    : 'Rename what you want to share.';
  const message = `${subject} looks empty on devices: it holds only ${reasons.join(', and ')}, which are never served. ${step}`;
  return { code: 'nothing_served', message };
}
