// Turns what the user typed into a target, where the text alone does not decide: `2024/Summer` may be a folder or a
// page on port 2024, and a path may lead to a Unix socket.
import { lstat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PorchlightError } from '../common/index.js';
import type { Folders } from '../folders/index.js';
import { resolveSocketTarget } from '../proxy/index.js';
import { parseTarget, type ShareTarget } from '../store/index.js';

const STAT_TIMEOUT_MS = 5000;

/** A path that cannot be examined cannot be shared either, so any error means that it is not the one meant. */
async function exists(path: string): Promise<boolean> {
  const lookup = lstat(path).then(
    () => true,
    () => false,
  );
  const result = await Promise.race([lookup, sleep(STAT_TIMEOUT_MS, undefined, { ref: false })]);
  if (result !== undefined) return result;
  const message =
    "The current folder's disk is not answering. For an app, give its full address, such as http://localhost:3000.";
  throw new PorchlightError('not_answering', message);
}

async function parseUnambiguous(input: string, from: string | undefined): Promise<ShareTarget> {
  const text = input.trim().replace(/^(["'])(.*)\1$/, '$2');
  if (from === undefined || text === '' || text.includes('://')) return parseTarget(input, from);
  let target: ShareTarget;
  try {
    target = parseTarget(input, from);
  } catch (error) {
    // Not a usable address, such as `10:30 meeting`, so an existing path is the only meaning.
    if (await exists(resolve(from, text))) return parseTarget(`./${text}`, from);
    throw error;
  }
  // With the first segment, a typo further on does not turn a folder into a port.
  const [firstSegment = ''] = text.split('/');
  if (target.kind === 'folder' || !(await exists(resolve(from, firstSegment)))) return target;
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
