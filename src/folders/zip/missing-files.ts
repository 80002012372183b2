import { sanitizeText } from '../../common/index.js';
import { displayName } from '../worker/names.js';

const REPORT_STEM = 'MISSING FILES';
const MAX_LISTED = 1000;
const MAX_SHOWN_PATH_LENGTH = 80;

/** The reason for a selected name that is hidden or does not exist. */
export const NOT_SHARED = 'not_shared';

const REASONS: Partial<Record<string, string>> = {
  EACCES: 'Porchlight is not allowed to read it',
  EPERM: 'Porchlight is not allowed to read it',
  EBUSY: 'another program has locked it',
  EIO: 'the disk gave an error',
  ENAMETOOLONG: 'its path is too long',
  ENOENT: 'it was moved, replaced or removed',
  ENOTDIR: 'it was moved, replaced or removed',
  ELOOP: 'it was moved, replaced or removed',
  [NOT_SHARED]: 'no such file is shared',
  hidden_names_unknown: 'its .hidden file cannot be read',
};

/** Whether this error concerns one file or folder, so that the rest of the zip can still be sent. */
export function affectsOneEntry(code: string | undefined): code is string {
  return REASONS[code ?? ''] !== undefined;
}

interface MissingEntry {
  path: string;
  reason: string;
}

/** Collects what a zip had to leave out, for a report inside the zip and a line in the panel. */
export class MissingFiles {
  /** The first entry that could not be read. Names that a visitor made up never reach the owner. */
  #firstFailure: MissingEntry | undefined;
  #count = 0;
  readonly #listed: MissingEntry[] = [];
  /** In lower case, because many disks ignore case. */
  readonly #takenNames = new Set<string>();

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  add(path: string, code: string): void {
    const entry = { path: sanitizeText(displayName(path)), reason: REASONS[code] ?? `the error was ${code}` };
    if (code !== NOT_SHARED) this.#firstFailure ??= entry;
    if (++this.#count <= MAX_LISTED) this.#listed.push(entry);
  }

  /** Call for every entry of the zip, so that the report does not take the name of one. */
  avoidName(path: string): void {
    const top = (path.split('/', 1)[0] ?? '').toLowerCase();
    if (top.startsWith(REPORT_STEM.toLowerCase())) this.#takenNames.add(top);
  }

  get reportName(): string {
    for (let number = 1; ; number++) {
      const name = `${REPORT_STEM}${number > 1 ? ` (${number})` : ''}.txt`;
      if (!this.#takenNames.has(name.toLowerCase())) return name;
    }
  }

  get report(): string {
    const lines = this.#listed.map(({ path, reason }) => `${path}: ${reason}`);
    if (this.#count > lines.length) lines.push(`and ${this.#count - lines.length} more`);
    return `This zip is incomplete. These files and folders are missing from it:\n\n${lines.join('\n')}\n`;
  }

  /** For the owner. Undefined if the request only named entries that are not shared. */
  get summary(): string | undefined {
    if (!this.#firstFailure) return undefined;
    const { path, reason } = this.#firstFailure;
    const shown = path.length > MAX_SHOWN_PATH_LENGTH ? `…${path.slice(-MAX_SHOWN_PATH_LENGTH)}` : path;
    const others = this.#count > 1 ? ` and ${this.#count - 1} more` : '';
    return `The zip is missing "${shown}" (${reason})${others}. ${this.reportName} in the zip has the list.`;
  }
}
