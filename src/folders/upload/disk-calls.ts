// The operations that uploads run in the disk worker. None of them replaces a file.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { errorCode, ignore } from '../../common/index.js';
import { fs } from '../worker/fs.js';
import { isAccountData } from '../worker/hidden.js';
import { lstatPath, statRealPath } from '../worker/lookup.js';
import { toFsPath } from '../worker/names.js';
import { isSecretPath, type SecretFiles } from '../worker/secrets.js';
import type { ResolvedFile } from '../worker/stat.js';

const XATTR_TIMEOUT_MS = 10_000;
/** What a disk answers if it does not support an operation at all. */
const UNSUPPORTED = ['ENOTSUP', 'ENOSYS', 'EINVAL', 'EPERM'];
const ABSENT = ['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG'];

/** The `xattr` arguments that mark a file on macOS as downloaded and not yet approved by the user. */
export function quarantineArguments(path: string, now: number): string[] {
  return [
    '-s',
    '-w',
    'com.apple.quarantine',
    `0081;${Math.floor(now / 1000).toString(16)};Porchlight;`,
    path,
  ];
}

/** Not every disk can hold this mark, and the file is stored without it there. */
async function markAsDownloaded(path: string): Promise<void> {
  if (process.platform === 'darwin') {
    const args = quarantineArguments(path, Date.now());
    await new Promise((done) => execFile('/usr/bin/xattr', args, { timeout: XATTR_TIMEOUT_MS }, done));
  }
  if (process.platform === 'win32')
    await fs.promises.writeFile(`${path}:Zone.Identifier`, '[ZoneTransfer]\r\nZoneId=3\r\n').catch(ignore);
}

/** Marks a complete temporary file as downloaded, sets its modification time if one is given, and stats it. */
async function finishFile(path: string, modifiedMs: number | undefined): Promise<ResolvedFile> {
  await markAsDownloaded(path);
  if (modifiedMs !== undefined) {
    // The time is passed as a fraction of seconds and then truncated, which would turn .123 into .122999.
    const seconds = modifiedMs / 1000 + (modifiedMs % 1000 === 0 ? 0 : 5e-7);
    await fs.promises.lutimes(toFsPath(path), Date.now() / 1000, seconds).catch((error: unknown) => {
      if (!UNSUPPORTED.includes(errorCode(error) ?? '')) throw error;
    });
  }
  return lstatPath(path);
}

/** Also true for the same name in another Unicode form, whose URL a new file would take over. */
async function exists(path: string): Promise<boolean> {
  try {
    await statRealPath(path);
    return true;
  } catch (error) {
    const code = errorCode(error) ?? '';
    if (!ABSENT.includes(code) && code !== 'EACCES') throw error;
    // A link whose target is missing or unreadable still occupies its name.
    return lstatPath(path).then(Boolean, () => false);
  }
}

async function isNameTaken(folder: string, name: string, secrets: SecretFiles): Promise<boolean> {
  const path = join(folder, name);
  return isSecretPath(path, secrets) || (await isAccountData(folder, name)) || exists(path);
}

/** False if the name exists. Checking and claiming the name is one atomic step. */
async function claimName(from: string | Buffer, to: string | Buffer): Promise<boolean> {
  try {
    await fs.promises.link(from, to).catch(async (error: unknown) => {
      if (errorCode(error) === 'EEXIST') throw error;
      // This disk has no hard links. A rename would replace a file, so an empty one first takes the name.
      await (await fs.promises.open(to, 'wx', 0o666)).close();
      await fs.promises.rename(from, to).catch(async (failure: unknown) => {
        await fs.promises.unlink(to).catch(ignore);
        throw failure;
      });
    });
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  }
  await fs.promises.unlink(from).catch(ignore);
  return true;
}

/** A new name survives a power cut once its folder is synced. Not every system supports that. */
async function syncFolder(path: string): Promise<void> {
  const folder = await fs.promises.open(toFsPath(path), 'r').catch(ignore);
  await folder?.sync().catch(ignore);
  await folder?.close();
}

/** Moves a temporary file into `folder` under the first of these names that is free, and returns that name. */
async function moveToFreeName(
  path: string,
  folder: string,
  names: string[],
  secrets: SecretFiles,
): Promise<string | undefined> {
  for (const name of names) {
    const wanted = join(folder, name);
    // A site serves `about.html` at `/about`, unless there is a file of that name.
    if ((await isNameTaken(folder, name, secrets)) || (await exists(`${wanted}.html`))) continue;
    if (!(await claimName(toFsPath(path), toFsPath(wanted)))) continue;
    await syncFolder(folder);
    return name;
  }
  return undefined;
}

/** False if the name is taken. */
async function makeFolder(parent: string, name: string, secrets: SecretFiles): Promise<boolean> {
  if (await isNameTaken(parent, name, secrets)) return false;
  try {
    await fs.promises.mkdir(toFsPath(join(parent, name)));
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw error;
  }
  await syncFolder(parent);
  return true;
}

function removeEmptyFolder(path: string): Promise<void> {
  return fs.promises.rmdir(toFsPath(path));
}

/** Removes the temporary files of one batch of uploads. */
async function removeByPrefix(folder: string, prefix: string): Promise<void> {
  for await (const { name } of await fs.promises.opendir(toFsPath(folder), { bufferSize: 1024 }))
    if (name.startsWith(prefix)) await fs.promises.rm(toFsPath(join(folder, name)), { force: true });
}

export const UPLOAD_CALLS = {
  finishFile,
  isNameTaken,
  moveToFreeName,
  makeFolder,
  removeEmptyFolder,
  removeByPrefix,
};
