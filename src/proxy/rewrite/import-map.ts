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

export interface ImportMap {
  imports?: Specifiers;
  scopes?: Record<string, Specifiers>;
  integrity?: Specifiers;
}

/** Replaces `\u` during parsing. The text is bytes in an unknown encoding, so its escapes must stay escapes. */
const ESCAPE = '\ue000';

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function hasOnlyStrings(specifiers: unknown): boolean {
  return (
    isObject(specifiers) && Object.values(specifiers).every((url) => url === null || typeof url === 'string')
  );
}

/** Undefined for text that is not an import map. The browser reports that to the developer itself. */
export function parseImportMap(text: string): ImportMap | undefined {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text.replace(/\\[\\u]/g, (found) => (found === '\\u' ? ESCAPE : found)));
  } catch {
    return undefined;
  }
  if (!isObject(parsed)) return undefined;
  const { imports = {}, scopes = {}, integrity = {} } = parsed;
  const isValid = isObject(scopes) && [imports, integrity, ...Object.values(scopes)].every(hasOnlyStrings);
  return isValid ? ({ imports, scopes, integrity: parsed.integrity } as ImportMap) : undefined;
}

export function serializeImportMap(map: ImportMap): string {
  return JSON.stringify(map).replaceAll(ESCAPE, '\\u').replaceAll('<', '\\u003c');
}

/** The entries that send imports of the app's port and its companions' to the share. */
export function createImportMap(mapper: AddressMapper, companions: number[]): ImportMap {
  const { origin, appHost, appPort, companionPort } = mapper.context;
  const hosts = [...new Set(['localhost', '127.0.0.1', '[::1]', appHost, mapper.host])];
  const ports = [appPort, ...companions];
  const authorities = ports.flatMap((port) => hosts.map((host) => `${host}:${port}`));
  if (mapper.isVirtualHost) authorities.push(appHost);
  const imports: Specifiers = {};
  for (const authority of authorities)
    for (const url of [`http://${authority}/`, `https://${authority}/`]) imports[url] = mapper.map(url);
  const scopes: Record<string, Specifiers> = {};
  for (const port of companionPort ? ports : ports.filter((other) => other !== appPort)) {
    const root = `${origin}${companionPath(port)}/`;
    // The second entry keeps `./x.js`, which already resolves under the companion's path, from being prefixed twice.
    scopes[root] = { [`${origin}/`]: root, [origin + RESERVED_PATH]: origin + RESERVED_PATH };
  }
  return { imports, scopes };
}

/** The other local ports that a script imports from. */
export function importedPorts(script: string, mapper: AddressMapper): number[] {
  const ports = new Set<number>();
  mapImports(script, (url) => {
    const mapped = mapper.map(url);
    const port = mapped !== url && splitCompanionPath(mapped.slice(mapper.context.origin.length))?.port;
    if (port && ports.size < LIMITS.companions) ports.add(port);
    return url;
  });
  return [...ports];
}

/** Maps the URLs in a page's own import map, and adds the entries of `base` that the page does not override. */
export function mergeImportMap(
  own: ImportMap,
  base: ImportMap,
  mapper: AddressMapper,
): { map: ImportMap; hasLocalUrls: boolean } {
  let hasLocalUrls = false;
  const mapUrl = (url: string): string => {
    const mapped = mapper.map(url);
    hasLocalUrls ||= mapped !== url;
    return mapped;
  };
  const mapValues = (specifiers: Specifiers = {}): Specifiers =>
    Object.fromEntries(
      Object.entries(specifiers).map(([name, url]) => [name, typeof url === 'string' ? mapUrl(url) : url]),
    );
  const imports = { ...base.imports, ...mapValues(own.imports) };
  const scopes = new Map(Object.entries(base.scopes ?? {}));
  for (const [scope, specifiers] of Object.entries(own.scopes ?? {})) {
    const url = mapUrl(scope);
    scopes.set(url, Object.assign(scopes.get(url) ?? {}, mapValues(specifiers)));
  }
  const integrity =
    own.integrity &&
    Object.fromEntries(Object.entries(own.integrity).map(([url, hash]) => [mapUrl(url), hash]));
  return { map: { imports, scopes: Object.fromEntries(scopes), integrity }, hasLocalUrls };
}
