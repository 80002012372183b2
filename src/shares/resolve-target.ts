// Turns what the user typed into a target, where the text alone does not decide: `2024/Summer` may be a folder or a
// page on port 2024, and a path may lead to a Unix socket.
import { lstat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, PorchlightError } from '../common/index.js';
import type { Folders } from '../folders/index.js';
import { resolveSocketTarget } from '../proxy/index.js';
import { parseTarget, type ShareTarget } from '../store/index.js';

const STAT_TIMEOUT_MS = 1000;

/** Unless the disk clearly says that there is no such entry, there may be one. */
function mayExist(path: string): Promise<boolean> {
  const result = lstat(path).then(
    () => true,
    (error: unknown) =>
      !['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'EINVAL', 'ERR_INVALID_ARG_VALUE'].includes(
        errorCode(error) ?? '',
      ),
  );
  return Promise.race([result, sleep(STAT_TIMEOUT_MS, true, { ref: false })]);
}

async function parseUnambiguous(input: string, from: string | undefined): Promise<ShareTarget> {
  const text = input.trim().replace(/^(["'])(.*)\1$/, '$2');
  if (from === undefined || text === '' || text.includes('://')) return parseTarget(input, from);
  let target: ShareTarget;
  try {
    target = parseTarget(input, from);
  } catch (error) {
    // Not a usable address, such as `10:30 meeting`, so an existing path is the only meaning.
    if (await mayExist(resolve(from, text))) return parseTarget(`./${text}`, from);
    throw error;
  }
  // With the first segment, a typo further on does not turn a folder into a port.
  const [firstSegment = ''] = text.split('/');
  if (target.kind === 'folder' || !(await mayExist(resolve(from, firstSegment)))) return target;
  const address = target.socketPath ? `unix://${target.socketPath}` : target.text;
  const message = `"${text}" can be a path here or an address. Write ./${text} for the path, or ${address} for the app.`;
  throw new PorchlightError('ambiguous_target', message);
}

/** `from` is the base directory of a relative path. */
export async function resolveTarget(
  text: string,
  from: string | undefined,
  folders: Folders,
): Promise<ShareTarget> {
  const target = await parseUnambiguous(text, from);
  // The disk worker must be the first to touch a shared path, because its disk may hang.
  const isFolder = target.kind === 'folder' && !(await folders.isSpecialFile(target));
  return isFolder ? target : resolveSocketTarget(target);
}
