// A module's imports cannot be mapped by a script, so an import map does it.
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

/** Stands for `\u` while a map is parsed, since its text is bytes of an encoding that we do not know. */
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
    // The second keeps `./x.js`, which is already under the root, from being moved again.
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

/** The page's own map, with ours inside it. Undefined if it cannot be read, or has no need of ours. */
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
