// Reads a listener's project files, which give its name and framework.
import { constants, realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, parse, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sanitizeName } from '../../common/index.js';
import type { ListeningProgram } from './socket-table.js';

export interface ProjectInfo {
  name: string;
  dependencies: string[];
}

const MAX_FILE_BYTES = 256 * 1024;
const READ_TIMEOUT_MS = 250;
/** Where systems put home folders. A program may have been started with another HOME than Porchlight's. */
const USUAL_HOME = /^(?:\/root|(?:\/var)?\/home\/[^/]+|\/Users\/[^/]+|[a-z]:\\Users\\[^\\]+)$/i;
const PYTHON_SCRIPT = /"([^"]{1,1024}\.py)"|(?:^|\s)([^\s"]{1,1024}\.py)(?=\s|$)/;
const PYTHON_IMPORT = /^[ \t]{0,16}(?:from[ \t]+(\w+)|import[ \t]+([\w., ]{1,200}))/gm;

/** A read that timed out and is still pending. No other starts meanwhile, so a hung disk blocks only one thread. */
let stalledRead: Promise<unknown> | undefined;

async function readStart(path: string): Promise<string> {
  // Without O_NONBLOCK, opening a FIFO would wait for a writer.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(MAX_FILE_BYTES), 0, MAX_FILE_BYTES, 0);
    return new TextDecoder().decode(buffer.subarray(0, bytesRead));
  } finally {
    await file.close();
  }
}

/** Empty if the file is missing, unreadable or slow. The listener is then described without it. */
async function readIfAvailable(path: string): Promise<string> {
  if (stalledRead) return '';
  const reading = readStart(path).catch(() => '');
  const text = await Promise.race([reading, sleep(READ_TIMEOUT_MS, undefined, { ref: false })]);
  if (text === undefined) stalledRead = reading.finally(() => (stalledRead = undefined));
  return text ?? '';
}

function parseManifest(text: string): Partial<Record<string, unknown>> {
  try {
    return Object(JSON.parse(text)) as Partial<Record<string, unknown>>;
  } catch {
    // A project with a missing or broken package.json is named after its folder.
    return {};
  }
}

/** The system reports working directories with symlinks resolved, and HOME may contain some. */
function ownHomePaths(): string[] {
  try {
    return [resolve(homedir()), realpathSync(homedir())];
  } catch {
    return [];
  }
}

function isHomeFolder(folder: string, { home }: ListeningProgram): boolean {
  return USUAL_HOME.test(folder) || (home && resolve(home)) === folder || ownHomePaths().includes(folder);
}

/** Returns undefined for a working directory that does not identify a project, such as the home folder. */
export async function readProject(program: ListeningProgram | undefined): Promise<ProjectInfo | undefined> {
  const folder = program?.folder;
  const folderName = folder?.split(/[/\\]/).at(-1);
  if (!folder || !folderName || folder === parse(folder).root || isHomeFolder(folder, program))
    return undefined;
  const { name, dependencies, devDependencies } = parseManifest(
    await readIfAvailable(join(folder, 'package.json')),
  );
  const packageName = typeof name === 'string' ? sanitizeName(name.replace(/^@[^/]+\//, '')) : '';
  return {
    name: packageName || sanitizeName(folderName),
    dependencies: [dependencies, devDependencies].flatMap((list) => Object.keys(Object(list) as object)),
  };
}

/** Gradio, Dash and Panel apps are started as `python app.py`, so only the script's imports identify them. */
export async function readPythonImports(program: ListeningProgram | undefined): Promise<string[]> {
  const { command = '', commandLine = '', folder = '' } = program ?? {};
  if (!/^python/i.test(command)) return [];
  // The folder is removed first, because it may contain spaces.
  const [, quoted, bare] =
    PYTHON_SCRIPT.exec(folder ? commandLine.replaceAll(`${folder}/`, '') : commandLine) ?? [];
  const script = quoted ?? bare;
  if (!script || !folder) return [];
  const source = await readIfAvailable(resolve(folder, script));
  return [...source.matchAll(PYTHON_IMPORT)].flatMap(([, from, list = '']) =>
    from ? [from] : list.split(',').map((module) => /\w+/.exec(module)?.[0] ?? ''),
  );
}
