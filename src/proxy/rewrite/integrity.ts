// Remembers which files an app's pages load with `integrity`. Changing one byte of those would make them fail.
import { ORIGINAL_PARAMETER } from '../../mapping/index.js';

const MAX_FILES = 4096;
/** Longer names are compared by their start, which can only err towards leaving a file unchanged. */
const MAX_NAME_LENGTH = 128;

/** Pages name files relative to many bases, so only the last segment is compared. Returns bytes, as Latin-1. */
function fileName(url: string): string {
  const [path = ''] = url.split(/[?#]/, 1);
  return path
    .slice(path.lastIndexOf('/') + 1)
    .trim()
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    .slice(0, MAX_NAME_LENGTH);
}

export class IntegrityRegistry {
  readonly #names = new Set<string>();

  add(url: string): void {
    // The copy keeps a substring from holding the whole page in memory.
    if (this.#names.size < MAX_FILES)
      this.#names.add(Buffer.from(fileName(url), 'latin1').toString('latin1'));
  }

  /** Adds the preloads in a Link header. */
  addLinkHeader(value: string): void {
    for (const link of value.split('<'))
      if (/;\s*integrity\b/i.test(link)) this.add(link.split('>', 1)[0] ?? '');
  }

  /** Takes a request's path and query. */
  has(url: string): boolean {
    return url.endsWith(ORIGINAL_PARAMETER) || this.#names.has(fileName(url));
  }

  /** Whether some files may be missing from the registry. */
  get isFull(): boolean {
    return this.#names.size >= MAX_FILES;
  }
}
