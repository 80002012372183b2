// A worker thread that reads source maps. Decoding a large one takes longer than any request should have to wait.
import { createHash } from 'node:crypto';
import { parentPort } from 'node:worker_threads';
import {
  AnyMap,
  isIgnored,
  LEAST_UPPER_BOUND,
  originalPositionFor,
  type TraceMap,
} from '@jridgewell/trace-mapping';
import { LRUCache } from 'lru-cache';

const MAX_CACHED_BYTES = 32 * 1024 * 1024;

export interface MapQuery {
  /** The map as JSON, or as a `data:` URL. */
  content: Uint8Array<ArrayBuffer>;
  /** Relative sources are resolved against this. */
  path: string;
  /** Lines and columns start at 1, as in a stack trace. */
  positions: { line: number; column: number }[];
}

export interface OriginalPosition {
  url: string;
  line: number;
  column: number;
  isLibrary: boolean;
}

const maps = new LRUCache<string, TraceMap>({ max: 200, maxSize: MAX_CACHED_BYTES });

function decodeDataUrl(url: string): string {
  const comma = url.indexOf(',');
  const data = url.slice(comma + 1).trim();
  return url.slice(0, comma).endsWith(';base64')
    ? Buffer.from(data, 'base64').toString()
    : decodeURIComponent(data);
}

function loadMap({ content, path }: MapQuery): TraceMap {
  const key = createHash('sha256').update(path).update(content).digest('hex');
  const cached = maps.get(key);
  if (cached) return cached;
  const text = new TextDecoder().decode(content);
  const json = text.startsWith('data:') ? decodeDataUrl(text) : text;
  // The format allows a first line that keeps the map from being run as a script.
  const map = new AnyMap(json.replace(/^\)\]\}.*/, ''), path);
  map.sourcesContent = undefined;
  maps.set(key, map, { size: content.length });
  return map;
}

function findOriginal(map: TraceMap, line: number, column: number): OriginalPosition | undefined {
  const needle = { line, column: Math.max(column - 1, 0) };
  let found = originalPositionFor(map, needle);
  // A frame may point at the indentation before the line's first mapping.
  if (found.source === null) found = originalPositionFor(map, { ...needle, bias: LEAST_UPPER_BOUND });
  if (found.source === null) return undefined;
  const { source: url } = found;
  return { url, line: found.line, column: found.column + 1, isLibrary: isIgnored(map, url) };
}

parentPort?.on('message', (query: MapQuery) => {
  let results: (OriginalPosition | undefined)[] = [];
  try {
    const map = loadMap(query);
    results = query.positions.map(({ line, column }) => findOriginal(map, line, column));
  } catch {
    // The map is malformed, so the frames keep the positions that the browser gave.
  }
  parentPort?.postMessage(results);
});
