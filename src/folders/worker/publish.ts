// The operations that turn a finished upload into a file of the folder. None of them replaces a file.
import { execFile } from 'node:child_process';
import { dirname, join } from 'node:path';
import { errorCode, ignore } from '../../common/index.js';
import type { ResolvedFile } from './stat.js';
import { fs } from './fs.js';
import { isAccountData } from './hidden.js';
import { lstatPath, readNames, statRealPath } from './lookup.js';
import { toFsPath } from './names.js';
import { isSecretPath, type SecretFiles } from './secrets.js';

const XATTR_TIMEOUT_MS = 10_000;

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

/** Marks a file as downloaded where the system and the disk support that, and returns its new stat. */
export async function mark(path: string): Promise<ResolvedFile> {
  if (process.platform === 'darwin') {
    const args = quarantineArguments(path, Date.now());
    await new Promise((done) => execFile('/usr/bin/xattr', args, { timeout: XATTR_TIMEOUT_MS }, done));
  }
  if (process.platform === 'win32')
    await fs.promises.writeFile(`${path}:Zone.Identifier`, '[ZoneTransfer]\r\nZoneId=3\r\n').catch(ignore);
  return lstatPath(path);
}

async function exists(path: string): Promise<boolean> {
  return statRealPath(path).then(Boolean, () => false);
}

/** False if the name exists. Checking and claiming the name is one atomic step. */
async function claimName(from: string | Buffer, to: string | Buffer): Promise<boolean> {
  try {
    await fs.promises.link(from, to).catch(async (error: unknown) => {
      if (errorCode(error) === 'EEXIST') throw error;
      // This disk has no hard links. A rename would replace a file, so the name is first reserved with an empty
      // one.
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

/** Gives a finished temporary file the first of these names that is free, and returns that. */
export async function publish(
  path: string,
  names: string[],
  secrets: SecretFiles,
): Promise<string | undefined> {
  const folder = dirname(path);
  for (const name of names) {
    const wanted = join(folder, name);
    if (isSecretPath(wanted, secrets) || (await isAccountData(folder, name))) continue;
    // Skip a name that would shadow an existing URL: the same name in another Unicode form, or a site's page.
    if ((await exists(wanted)) || (await exists(`${wanted}.html`))) continue;
    if (!(await claimName(toFsPath(path), toFsPath(wanted)))) continue;
    await syncFolder(folder);
    return name;
  }
  return undefined;
}

/** Removes the temporary files of one batch of uploads. */
export async function sweep(folder: string, prefix: string): Promise<void> {
  for await (const batch of readNames(folder))
    for (const { name } of batch)
      if (name.startsWith(prefix)) await fs.promises.rm(toFsPath(join(folder, name)), { force: true });
}
