// Builds the import map that redirects module imports, which the page script cannot intercept.
import { LIMITS } from '../../common/index.js';
import {
  type AddressMapper,
  companionPath,
  mapImports,
  RESERVED_PATH,
  splitCompanionPath,
} from '../../mapping/index.js';

type Specifiers = Record<string, unknown>;

interface ImportMap {
  imports?: Specifiers;
  scopes?: Record<string, Specifiers>;
}

/**
 * Replaces `\u` during parsing. The text is bytes in an unknown encoding, so its escapes must stay escapes.
 */
const ESCAPE = '\ue000';

function buildImportMap(mapper: AddressMapper, companions: number[]): Required<ImportMap> {
  const { origin, appHost, appPort, companionPort: home } = mapper.context;
  const hosts = new Set(['localhost', '127.0.0.1', '[::1]', appHost, mapper.host]);
  const map: Required<ImportMap> = { imports: {}, scopes: {} };
  for (const port of [appPort, ...companions]) {
    for (const host of hosts)
      for (const url of [`http://${host}:${port}/`, `https://${host}:${port}/`])
        map.imports[url] = mapper.map(url);
    if (port === appPort && !home) continue;
    const root = `${origin}${companionPath(port)}/`;
    // The second entry keeps `./x.js`, which already resolves under the companion's path, from being prefixed twice.
    map.scopes[root] = { [`${origin}/`]: root, [origin + RESERVED_PATH]: origin + RESERVED_PATH };
  }
  return map;
}

export function importedPorts(script: string, mapper: AddressMapper): number[] {
  const ports = new Set<number>();
  mapImports(script, (url) => {
    const port = splitCompanionPath(mapper.map(url).slice(mapper.context.origin.length))?.port;
    if (port && ports.size < LIMITS.companions) ports.add(port);
    return url;
  });
  return [...ports];
}

export function createImportMap(mapper: AddressMapper, companions: number[]): string {
  return JSON.stringify(buildImportMap(mapper, companions));
}

/** Merges our entries into the page's own import map. Undefined if that is invalid or needs no change. */
export function mergeImportMap(
  text: string,
  mapper: AddressMapper,
  companions: number[],
): string | undefined {
  let changes = companions.length;
  const mapUrl = (url: string): string => {
    const mapped = mapper.map(url);
    if (mapped !== url) changes++;
    return mapped;
  };
  const mapValues = (specifiers: Specifiers = {}): Specifiers =>
    Object.fromEntries(
      Object.entries(specifiers).map(([name, url]) => [name, typeof url === 'string' ? mapUrl(url) : url]),
    );
  try {
    const own = JSON.parse(
      text.replace(/\\[\\u]/g, (found) => (found === '\\u' ? ESCAPE : found)),
    ) as ImportMap;
    const { imports, scopes } = buildImportMap(mapper, companions);
    Object.assign(imports, mapValues(own.imports));
    for (const [scope, specifiers] of Object.entries(own.scopes ?? {})) {
      const at = mapUrl(scope);
      scopes[at] = { ...scopes[at], ...mapValues(specifiers) };
    }
    if (changes === 0) return undefined;
    return JSON.stringify({ ...own, imports, scopes })
      .replaceAll(ESCAPE, '\\u')
      .replaceAll('<', '\\u003c');
  } catch {
    return undefined;
  }
}
