import { errorCode, sanitizeText, type Problem } from '../common/index.js';
import { accessDeniedError } from './permissions.js';
import { NOT_ANSWERING } from './worker/protocol.js';
import type { ResolvedFile } from './worker/stat.js';
import { displayName } from './worker/names.js';
import type { RootedFs } from './rooted-fs.js';

const SAMPLE_SIZE = 64;

/** Files that operating systems leave in folders that their users consider empty. */
const SYSTEM_FILES =
  /^(\.DS_Store|\.localized|\.directory|desktop\.ini|Thumbs\.db|lost\+found)$|^\.porchlight-/i;

/** Tells the owner why a folder with contents looks empty on devices. Undefined if it does not look empty. */
export async function explainEmptyFolder(
  rootedFs: RootedFs,
  folder: ResolvedFile,
  segments: string[],
): Promise<Problem | undefined> {
  const first = await rootedFs.disk.peek(folder.path, SAMPLE_SIZE).catch((error: unknown) => {
    if (errorCode(error) === NOT_ANSWERING) throw error;
    return ['EPERM', 'EACCES'].includes(errorCode(error) ?? '') ? undefined : [];
  });
  if (!first)
    return { code: 'unreadable', message: accessDeniedError(folder.path, process.platform).message };
  const servesAny = async (names: string[]): Promise<boolean> => {
    for await (const some of rootedFs.findAll(folder, names)) if (some.length > 0) return true;
    return false;
  };
  if (first.every((name) => SYSTEM_FILES.test(name)) || (await servesAny(first))) return undefined;
  const { names, kinds } = await rootedFs.disk.list(folder.path);
  const all = names.split('/');
  if (all.length > first.length && (await servesAny(all))) return undefined;
  const isLink = all.map((name, at) => kinds[at] === 'l' && rootedFs.allowsName(folder, name));
  const reasons = [
    isLink.includes(true) && 'links that lead outside the shared folder or to something hidden',
    isLink.includes(false) && 'hidden files, such as those whose names start with a dot',
  ].filter(Boolean);
  const subject = segments.length > 0 ? `"${sanitizeText(displayName(segments.join('/')))}"` : 'It';
  const step = isLink.includes(true)
    ? 'Share the folder that the links lead to.'
    : 'Rename what you want to share.';
  const message = `${subject} looks empty on devices: it holds only ${reasons.join(', and ')}, which are never served. ${step}`;
  return { code: 'nothing_served', message };
}
