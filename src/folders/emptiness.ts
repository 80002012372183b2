import { errorCode, printable, type Problem } from '../common/index.js';
import { refusedAccess } from './consent.js';
import { NOT_ANSWERING } from './worker/disk.js';
import type { Found } from './worker/facts.js';
import { shownName } from './worker/names.js';
import type { Fence } from './fence.js';

const NAMES_LOOKED_AT = 64;

/** What systems leave in folders that their users think of as empty. */
const LITTER = /^(\.DS_Store|\.localized|\.directory|desktop\.ini|Thumbs\.db|lost\+found)$|^\.porchlight-/i;

/** For the owner: why a folder that holds something looks empty on a device. Undefined if it does not. */
export async function whyEmpty(fence: Fence, folder: Found, way: string[]): Promise<Problem | undefined> {
  const first = await fence.disk.peek(folder.path, NAMES_LOOKED_AT).catch((error: unknown) => {
    if (errorCode(error) === NOT_ANSWERING) throw error;
    return ['EPERM', 'EACCES'].includes(errorCode(error) ?? '') ? undefined : [];
  });
  if (!first) return { code: 'unreadable', message: refusedAccess(folder.path, process.platform).message };
  const servesAny = async (names: string[]): Promise<boolean> => {
    for await (const some of fence.findAll(folder, names)) if (some.length > 0) return true;
    return false;
  };
  if (first.every((name) => LITTER.test(name)) || (await servesAny(first))) return undefined;
  const { names, kinds } = await fence.disk.list(folder.path);
  const all = names.split('/');
  if (all.length > first.length && (await servesAny(all))) return undefined;
  const isLink = all.map((name, at) => kinds[at] === 'l' && fence.admits(folder, name));
  const reasons = [
    isLink.includes(true) && 'links that lead outside the shared folder or to something hidden',
    isLink.includes(false) && 'hidden files, such as those whose names start with a dot',
  ].filter(Boolean);
  const subject = way.length > 0 ? `"${printable(shownName(way.join('/')))}"` : 'It';
  const step = isLink.includes(true)
    ? 'Share the folder that the links lead to.'
    : 'Rename what you want to share.';
  const message = `${subject} looks empty on devices: it holds only ${reasons.join(', and ')}, which are never served. ${step}`;
  return { code: 'nothing_served', message };
}
