import { isServable } from '../paths.js';
import type { FolderEntry, RootedFs } from '../rooted-fs.js';
import { CHUNK_BYTES } from '../worker/open-file.js';
import type { ResolvedFile } from '../worker/stat.js';
import { MAX_SEQUENTIAL_NUMBER, numberedName, safeName } from './safe-name.js';

/** Most names are new, so the first lookup is small. */
const NAMES_PER_LOOKUP = { first: 4, later: 100 };
/** The search ends after reading this many times the file's size, so that near copies cannot make it endless. */
const MAX_PASSES = 4;
const MIN_READ_ALLOWANCE = 64 * 2 ** 20;

/** The served files that an earlier upload of this name may have become: `a.jpg`, `a (2).jpg` and so on. */
async function* namesakes(
  rootedFs: RootedFs,
  folder: ResolvedFile,
  wanted: string,
): AsyncGenerator<FolderEntry> {
  const base = safeName(wanted);
  for (
    let from = 1, count = NAMES_PER_LOOKUP.first;
    from <= MAX_SEQUENTIAL_NUMBER;
    count = NAMES_PER_LOOKUP.later
  ) {
    const names = Array.from({ length: count }, (_, step) => numberedName(base, from + step));
    if (from === 1) names.unshift(wanted, base.normalize('NFD'));
    const entries = await rootedFs.findAll(
      folder,
      [...new Set(names)].filter((name) => isServable(name)),
    );
    if (entries.length === 0) return;
    yield* entries;
    from += count;
  }
}

/**
 * Returns the name of a served file in `folder` that has the upload's name, or a numbered form of it, and its bytes.
 * `checkpoint` is called between reads, and throws to end the search.
 */
export async function findDuplicate(
  rootedFs: RootedFs,
  folder: ResolvedFile,
  { wanted, file, checkpoint }: { wanted: string; file: ResolvedFile; checkpoint: () => void },
): Promise<string | undefined> {
  let allowance = Math.max(MAX_PASSES * file.size, MIN_READ_ALLOWANCE);
  const isCopy = async (other: ResolvedFile): Promise<boolean> => {
    const ours = await rootedFs.open(file);
    try {
      // A file that cannot be opened is not known to be a copy, so the upload is kept.
      const theirs = await rootedFs.open(other).catch(() => undefined);
      try {
        if (!ours || theirs?.stat.size !== file.size) return false;
        for (let position = 0; position < file.size; position += CHUNK_BYTES) {
          checkpoint();
          const length = Math.min(CHUNK_BYTES, file.size - position);
          const [a, b] = await Promise.all([ours.read(position, length), theirs.read(position, length)]);
          allowance -= length;
          if (a.length < length || !a.equals(b)) return false;
        }
        return true;
      } finally {
        theirs?.close();
      }
    } finally {
      ours?.close();
    }
  };
  for await (const { name, found: other } of namesakes(rootedFs, folder, wanted)) {
    if (allowance <= 0) break;
    if (other.kind === 'file' && other.size === file.size && (await isCopy(other))) return name;
  }
  return undefined;
}
