// Works out what a page's Content-Security-Policy lets the page script do. The policy is never loosened.

type Directives = Map<string, string[]>;

const NONCE = /^'nonce-([\w+/=-]+)'$/i;
const DISABLES_UNSAFE_INLINE = /^'(?:nonce-|sha\d+-|strict-dynamic')/i;
/** A page with more policies that restrict scripts is treated as allowing none, which bounds the work per page. */
const MAX_SCRIPT_RULES = 64;

/** How an injected script is allowed to run. */
export interface ScriptPermission {
  allowsInline: boolean;
  nonce?: string;
}

/** What one policy allows. */
interface ScriptRule {
  nonces: Set<string>;
  allowsAnyInline: boolean;
  allowsSameOrigin: boolean;
}

function parseDirectives(policy: string): Directives {
  const directives: Directives = new Map();
  for (const directive of policy.split(';')) {
    const [name = '', ...list] = directive.trim().split(/\s+/);
    if (!directives.has(name.toLowerCase())) directives.set(name.toLowerCase(), list);
  }
  return directives;
}

/** The sources of the first directive that is present. Undefined if the policy does not restrict this. */
function sources(directives: Directives, ...names: string[]): string[] | undefined {
  return [...names, 'default-src'].map((name) => directives.get(name)).find(Boolean);
}

function includesAny(list: string[], wanted: string[]): boolean {
  return list.some((source) => wanted.includes(source.toLowerCase()));
}

export class ContentSecurityPolicy {
  /** Whether inline styles are allowed by their hashes, which any change would break. */
  hasStyleHashes = false;
  /** Whether scripts may send requests to any path of the page's own origin. */
  canConnect = true;
  #blocksAllScripts = false;
  readonly #scriptRules: ScriptRule[] = [];
  readonly #sameOriginSources: string[];

  constructor(origin: string) {
    this.#sameOriginSources = ["'self'", '*', 'https:', 'http:', origin, `${origin}/`];
  }

  /** Adds the policies in a header or `meta` element. A script must satisfy all of them. */
  add(value: string): void {
    for (const policy of value.split(',')) this.#addPolicy(parseDirectives(policy));
  }

  /** Undefined if no injected script may run. */
  get scriptPermission(): ScriptPermission | undefined {
    if (this.#blocksAllScripts) return undefined;
    const [nonce] = this.#scriptRules.find(({ nonces }) => nonces.size > 0)?.nonces ?? [];
    const others = this.#scriptRules.filter(({ nonces }) => !nonces.has(nonce ?? ''));
    if (others.every((rule) => rule.allowsAnyInline)) return { allowsInline: true, nonce };
    return others.every((rule) => rule.allowsSameOrigin) ? { allowsInline: false, nonce } : undefined;
  }

  #addPolicy(directives: Directives): void {
    const styles = ['style-src-elem', 'style-src-attr'].flatMap(
      (name) => sources(directives, name, 'style-src') ?? [],
    );
    if (styles.some((source) => /^'sha\d+-/i.test(source))) this.hasStyleHashes = true;

    const connections = sources(directives, 'connect-src');
    if (connections && !includesAny(connections, this.#sameOriginSources)) this.canConnect = false;

    const sandbox = directives.get('sandbox');
    if (sandbox && !includesAny(sandbox, ['allow-scripts'])) this.#blocksAllScripts = true;
    // An opaque origin sends no session cookie.
    if (sandbox && !includesAny(sandbox, ['allow-same-origin'])) this.canConnect = false;

    const scripts = sources(directives, 'script-src-elem', 'script-src');
    if (!scripts) return;
    if (this.#scriptRules.length === MAX_SCRIPT_RULES) this.#blocksAllScripts = true;
    else this.#scriptRules.push(this.#scriptRule(scripts));
  }

  #scriptRule(list: string[]): ScriptRule {
    return {
      nonces: new Set(list.flatMap((source) => NONCE.exec(source)?.[1] ?? [])),
      allowsAnyInline:
        includesAny(list, ["'unsafe-inline'"]) && !list.some((source) => DISABLES_UNSAFE_INLINE.test(source)),
      allowsSameOrigin:
        includesAny(list, this.#sameOriginSources) && !includesAny(list, ["'strict-dynamic'"]),
    };
  }
}
