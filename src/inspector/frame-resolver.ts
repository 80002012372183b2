// Finds the source map of each script in a stack. Scripts and maps come only from the app and its companions.
import { LRUCache } from 'lru-cache';
import { SerialQueue } from '../common/index.js';
import type { ShareSite } from '../http/index.js';
import { companionPath, splitCompanionPath } from '../mapping/index.js';
import type { PageReport } from './entries.js';
import type { SourceMapClient } from './source-map-client.js';
import type { MapQuery, OriginalPosition } from './source-map-worker.js';
import type { StackFrame } from './stack.js';
import { pathWithoutValues } from './text.js';

const MAX_FILE_BYTES = 32 * 1024 * 1024;
const MAX_SCRIPTS_PER_REPORT = 24;
const MAX_POSITIONS_PER_SCRIPT = 500;
const TIMEOUT_MS = 10_000;
/** How long to wait before another attempt at a script or map that could not be fetched. */
const RETRY_MS = 3000;
const MAP_COMMENT = '# sourceMappingURL=';
/** webpack's development builds run each module through `eval()`, and name it like this. */
const EVAL_MODULE = /^webpack(-internal)?:\/\//;

export type FetchFromShare = NonNullable<ShareSite['fetch']>;

type ReportingPage = Pick<PageReport, 'page' | 'loadId' | 'scripts'> & { origin: string };

/** Reads a file of the share. Undefined if there is none; rejects if another attempt may succeed. */
type ReadFile = (path: string) => Promise<{ body: Buffer; mapHeader?: string } | undefined>;

/** A map as JSON or as a `data:` URL, and the share path against which its sources are resolved. */
interface FoundMap {
  content: Buffer;
  path: string;
}

function pathOnShare(url: string, origin: string): string | undefined {
  return url.startsWith(`${origin}/`) ? url.slice(origin.length).replace(/#.*/s, '') : undefined;
}

/** A file's name as its author would write it: relative to the project, with no scheme, companion prefix or query. */
function displayName(url: string): string {
  const path = pathWithoutValues(splitCompanionPath(url)?.rest ?? url);
  const isBundlerUrl = /^(webpack(-internal)?|turbopack):\/\//.test(path);
  if (!isBundlerUrl && !path.startsWith('/')) return path.replace(/^file:\/\//, '');
  const name = path
    .replace(/^[\w-]+:\/\/[^/]*/, '')
    .replace(/^\/(\([\w-]+\)\/|\[project\]\/|@fs(?=\/))?(\.\/)?/, '');
  try {
    return decodeURI(name) || '/';
  } catch {
    return name;
  }
}

/** A frame that has no source map, with its URL shortened. */
export function describeFrame(frame: StackFrame, origin: string): StackFrame {
  // The lines of a module in `eval()` are not those of the file that it is named after.
  if (EVAL_MODULE.test(frame.url)) return { name: frame.name, url: displayName(frame.url) };
  if (frame.url.startsWith('data:')) return { ...frame, url: 'data:' };
  return { ...frame, url: displayName(pathOnShare(frame.url, origin) ?? frame.url) };
}

/** The share path of a map that the script at `scriptPath` names. Undefined if it is on another computer. */
function resolveMapPath(reference: string, scriptPath: string, origin: string): string | undefined {
  const companion = splitCompanionPath(scriptPath);
  let url: URL;
  try {
    url = new URL(reference, origin + (companion?.rest ?? scriptPath));
  } catch {
    return undefined;
  }
  const path = url.pathname + url.search;
  if (url.origin === origin) return companion ? companionPath(companion.port) + path : path;
  // The share's `fetch` refuses every port but the app's and its companions'.
  const isLocal = ['localhost', '127.0.0.1', '[::1]'].includes(url.hostname);
  return isLocal ? companionPath(Number(url.port || 80)) + path : undefined;
}

async function findScriptMap(path: string, origin: string, read: ReadFile): Promise<FoundMap | undefined> {
  const script = await read(path);
  if (!script) return undefined;
  const { body, mapHeader } = script;
  const start = body.lastIndexOf(`//${MAP_COMMENT}`);
  const lineEnd = body.indexOf('\n', start);
  const comment = body.subarray(start + MAP_COMMENT.length + 2, lineEnd < 0 ? undefined : lineEnd);
  if (!mapHeader && start < 0) return undefined;
  if (!mapHeader && comment.toString('latin1', 0, 5) === 'data:') return { content: comment, path };
  const mapPath = resolveMapPath(mapHeader ?? comment.toString('utf8', 0, 2048).trim(), path, origin);
  const map = mapPath === undefined ? undefined : await read(mapPath);
  return map && { content: map.body, path: mapPath as string };
}

/** Such a module's map is inside the bundle's string literal, directly before the comment that names the module. */
async function findEvalMap(url: string, bundles: string[], read: ReadFile): Promise<FoundMap | undefined> {
  for (const path of bundles) {
    const body = (await read(path))?.body;
    const end = body?.indexOf(`\\n//# sourceURL=${url}\\n`) ?? -1;
    if (!body || end < 0) continue;
    const lineStart = body.lastIndexOf('\\n', end - 1);
    const start = body.subarray(lineStart, end).lastIndexOf(`${MAP_COMMENT}data:`);
    return start < 0
      ? undefined
      : { content: body.subarray(lineStart + start + MAP_COMMENT.length, end), path };
  }
  return undefined;
}

/** Maps the stack frames of one share's pages to their original sources. */
export class FrameResolver {
  /** One report at a time, so that only one copy of a large bundle is in memory. */
  readonly #queue = new SerialQueue();
  /** By page load, URL and position, since a script can change between loads. `false` means no mapping. */
  readonly #recent = new LRUCache<string, OriginalPosition | false>({ max: 2000 });

  constructor(
    private readonly fetch: FetchFromShare,
    private readonly sourceMaps: SourceMapClient,
  ) {}

  /** The frames that could be mapped. Never rejects: a frame without a usable map is shown as the browser gave it. */
  resolve(frames: StackFrame[], page: ReportingPage): Promise<Map<StackFrame, StackFrame>> {
    const read = this.#createReader();
    return this.#queue.run(() => this.#resolve(frames, page, read));
  }

  async #resolve(
    frames: StackFrame[],
    page: ReportingPage,
    read: ReadFile,
  ): Promise<Map<StackFrame, StackFrame>> {
    // A hot update by webpack replaces a module under the same URL, and arrives as a new script.
    const version = `${page.loadId} ${page.scripts[0] ?? ''}`;
    const keyOf = ({ url, line = 0, column = 0 }: StackFrame): string =>
      `${version} ${line}:${column} ${url}`;
    const known = new Map<string, OriginalPosition | false | undefined>();
    const unknownByUrl = new Map<string, StackFrame[]>();
    for (const frame of frames) {
      const key = keyOf(frame);
      if (frame.line === undefined || key.length > 2048 || known.has(key)) continue;
      known.set(key, this.#recent.get(key));
      if (known.get(key) !== undefined) continue;
      const sameUrl = unknownByUrl.get(frame.url) ?? [];
      if (sameUrl.length < MAX_POSITIONS_PER_SCRIPT) sameUrl.push(frame);
      unknownByUrl.set(frame.url, sameUrl);
    }

    for (const [url, unknown] of [...unknownByUrl].slice(0, MAX_SCRIPTS_PER_REPORT)) {
      const positions = await this.#lookUp(url, unknown, page, read).catch(() => undefined);
      unknown.forEach((frame, i) => {
        known.set(keyOf(frame), positions?.[i] ?? false);
        this.#recent.set(keyOf(frame), positions?.[i] ?? false, { ttl: positions ? 0 : RETRY_MS });
      });
    }

    return new Map(
      frames.flatMap((frame) => {
        const found = known.get(keyOf(frame));
        return found ? [[frame, { ...found, name: frame.name, url: displayName(found.url) }] as const] : [];
      }),
    );
  }

  /** Remembers the last file, since several `eval()` modules are usually in one bundle. */
  #createReader(): ReadFile {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    let last: { path: string; file: ReturnType<ReadFile> } | undefined;
    const read: ReadFile = async (path) => {
      const response = await this.fetch(path, { maxBytes: MAX_FILE_BYTES, signal });
      if (response && response.status >= 500) throw new Error(`The app answered ${response.status}.`);
      if (response?.status !== 200) return undefined;
      const { body, headers } = response;
      return { body, mapHeader: (headers.sourcemap ?? headers['x-sourcemap'])?.toString() };
    };
    return (path) => (last?.path === path ? last : (last = { path, file: read(path) })).file;
  }

  async #lookUp(
    url: string,
    frames: StackFrame[],
    { origin, page, scripts }: ReportingPage,
    read: ReadFile,
  ): Promise<(OriginalPosition | undefined)[]> {
    const path = pathOnShare(url, origin);
    let map: FoundMap | undefined;
    if (url.startsWith('webpack-internal://')) {
      // A script's `src` reads as the page wrote it, which may be as a local URL.
      const bundles = scripts.flatMap((script) => resolveMapPath(script, '/', origin) ?? []);
      map = await findEvalMap(url, bundles, read);
    } else if (path !== undefined && path.replace(/\?.*/s, '') !== page) {
      // An inline script has the page's URL. The page is not requested again, since that could repeat an action.
      map = await findScriptMap(path, origin, read);
    }
    if (!map) return [];
    const query: MapQuery = {
      content: new Uint8Array(map.content),
      path: map.path,
      positions: frames.map(({ line = 1, column = 1 }) => ({ line, column })),
    };
    return this.sourceMaps.lookUp(query);
  }
}
