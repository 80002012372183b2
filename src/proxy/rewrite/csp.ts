// Works out which scripts a page's Content-Security-Policy lets us inject. The policy is never loosened.

type Directives = Map<string, string[]>;

const NONCE = /^'nonce-([\w+/=-]+)'$/i;
const DISABLES_UNSAFE_INLINE = /^'(nonce-|sha\d+-|strict-dynamic')/i;

/** How an injected script is allowed to run. */
export interface ScriptPermission {
  allowsInline: boolean;
  nonce?: string;
}

function sources(policy: Directives, ...names: string[]): string[] | undefined {
  return [...names, 'default-src'].map((name) => policy.get(name)).find(Boolean);
}

function allowsAnyInline(list: string[]): boolean {
  return (
    list.some((source) => /^'unsafe-inline'$/i.test(source)) &&
    !list.some((source) => DISABLES_UNSAFE_INLINE.test(source))
  );
}

export class ContentSecurityPolicy {
  readonly #policies: Directives[] = [];

  constructor(private readonly origin: string) {}

  /** Adds the policies in a header or `meta` element. A script must satisfy all of them. */
  add(value: string): void {
    for (const text of value.split(',')) {
      const policy: Directives = new Map();
      for (const directive of text.split(';')) {
        const [name = '', ...list] = directive.trim().split(/\s+/);
        if (!policy.has(name.toLowerCase())) policy.set(name.toLowerCase(), list);
      }
      this.#policies.push(policy);
    }
  }

  /** Undefined if no injected script may run. */
  get scriptPermission(): ScriptPermission | undefined {
    if (this.#policies.some((policy) => policy.get('sandbox')?.includes('allow-scripts') === false))
      return undefined;
    const lists = this.#policies.flatMap((policy) => {
      const list = sources(policy, 'script-src-elem', 'script-src');
      return list ? [list] : [];
    });
    const nonce = lists
      .flat()
      .map((source) => NONCE.exec(source)?.[1])
      .find(Boolean);
    const others = lists.filter(
      (list) => !nonce || !list.some((source) => NONCE.exec(source)?.[1] === nonce),
    );
    if (others.every(allowsAnyInline)) return { allowsInline: true, nonce };
    return others.every((list) => this.#allowsSameOrigin(list)) ? { allowsInline: false, nonce } : undefined;
  }

  /** Whether inline styles are allowed by their hashes, which any change would break. */
  get hasStyleHashes(): boolean {
    return this.#policies.some((policy) =>
      ['style-src-elem', 'style-src-attr'].some((name) =>
        sources(policy, name, 'style-src')?.some((source) => /^'sha\d+-/i.test(source)),
      ),
    );
  }

  #allowsSameOrigin(list: string[]): boolean {
    const has = (source: string): boolean => list.some((other) => other.toLowerCase() === source);
    return (
      !has("'strict-dynamic'") && ["'self'", '*', 'https:', 'http:', this.origin, `${this.origin}/`].some(has)
    );
  }
}
