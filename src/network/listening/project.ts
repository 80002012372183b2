import { open } from 'node:fs/promises';
import { constants } from 'node:fs';
import { homedir } from 'node:os';
import { join, parse } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sanitizeName } from '../../common/index.js';

export interface ProjectInfo {
  name: string;
  dependencies: string[];
}

const MAX_MANIFEST_BYTES = 256 * 1024;
const READ_TIMEOUT_MS = 100;

/** A read that timed out and is still pending. No other starts meanwhile, so a hung disk blocks only one thread. */
let stalledRead: Promise<unknown> | undefined;

async function readManifest(folder: string): Promise<unknown> {
  const file = await open(join(folder, 'package.json'), constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const { buffer, bytesRead } = await file.read(
      Buffer.allocUnsafe(MAX_MANIFEST_BYTES),
      0,
      MAX_MANIFEST_BYTES,
      0,
    );
    return JSON.parse(new TextDecoder().decode(buffer.subarray(0, bytesRead)));
  } finally {
    await file.close();
  }
}

async function manifestIn(folder: string): Promise<Partial<Record<string, unknown>>> {
  if (stalledRead) return {};
  const reading = readManifest(folder).then(
    (json) => Object(json) as Partial<Record<string, unknown>>,
    () => ({}),
  );
  const manifest = await Promise.race([reading, sleep(READ_TIMEOUT_MS, undefined, { ref: false })]);
  if (!manifest) stalledRead = reading.finally(() => (stalledRead = undefined));
  return manifest ?? {};
}

/** Returns undefined for a working directory that does not identify a project, such as the home folder. */
export async function readProject(folder: string | undefined): Promise<ProjectInfo | undefined> {
  const lastName = folder?.split(/[/\\]/).at(-1);
  if (!folder || !lastName || folder === homedir() || folder === parse(folder).root) return undefined;
  const { name, dependencies, devDependencies } = await manifestIn(folder);
  const given = typeof name === 'string' ? sanitizeName(name.replace(/^@[^/]+\//, '')) : '';
  return {
    name: given || sanitizeName(lastName),
    dependencies: [dependencies, devDependencies].flatMap((list) => Object.keys(Object(list) as object)),
  };
}
