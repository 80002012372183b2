// Rewrites one HTML page: maps the URLs in its tags and styles, and injects the page script and an import map.
import { escapeHtml } from '../../common/index.js';
import {
  type AddressMapper,
  decodeUrlEntities,
  mapAttribute,
  mapAttributeSource,
  mapCss,
  mapRefresh,
  type PageScriptConfig,
  ReversibleMapper,
} from '../../mapping/index.js';
import { mapCspSources } from '../header-urls.js';
import {
  createImportMap,
  importedPorts,
  mergeImportMap,
  parseImportMap,
  serializeImportMap,
} from './import-map.js';
import type { IntegrityRegistry } from './integrity.js';
import type { ContentSecurityPolicy } from './csp.js';
import type { TextRewriter } from './rewrite-stream.js';
import { type HtmlTag, type TagHandler, TagScanner } from './tag-scanner.js';

export interface HtmlRewriterOptions {
  mapper: AddressMapper;
  policy: ContentSecurityPolicy;
  companions: number[];
  /** Called where the page script is injected, when `policy` includes the `meta` elements before it. */
  createConfig: () => PageScriptConfig;
  isXml: boolean;
  script: { source: string; url: string };
  hints: AppHints;
  /** Called if the page's CSP blocks the page script. */
  onScriptBlocked: () => void;
}

/** What earlier pages revealed about the app, for use in later responses. */
export interface AppHints {
  hasOwnImportMap: boolean;
  integrity: IntegrityRegistry;
}

/**
 * These run no script. Ours is injected after them, so that the charset stays within the first 1,024 bytes.
 */
const BEFORE_OUR_SCRIPT = new Set(['html', 'head', 'meta', 'title', 'base', 'link', 'style']);
/** A script inside these elements does not run. */
const INERT = new Set(['template', 'noscript', 'noembed', 'noframes', 'iframe']);
const CLASSIC = /^$|(java|ecma)script/;

function attributeValue(tag: HtmlTag, name: string): string | undefined {
  return tag.attributes.find((attribute) => attribute.name === name)?.value;
}

function attributeKeyword(tag: HtmlTag, name: string): string {
  return attributeValue(tag, name)?.trim().toLowerCase() ?? '';
}

export class HtmlRewriter implements TextRewriter, TagHandler {
  readonly #scanner = new TagScanner(this);
  readonly #reversible: ReversibleMapper;
  #needsScript = true;
  #needsImportMap: boolean;
  #hasSeenTag = false;
  #isInBody = false;
  #inertDepth = 0;

  constructor(private readonly options: HtmlRewriterOptions) {
    this.#reversible = new ReversibleMapper(options.mapper);
    this.#needsImportMap = !options.isXml;
  }

  write(text: string): string {
    return this.#scanner.write(text);
  }

  finish(): string {
    return this.#scanner.end();
  }

  wantsText(tag: HtmlTag): boolean {
    if (tag.name !== 'script') return tag.name === 'style';
    const type = attributeKeyword(tag, 'type');
    return (
      type === 'importmap' ||
      (this.#needsImportMap &&
        (type === 'module' || CLASSIC.test(type)) &&
        attributeValue(tag, 'src') === undefined)
    );
  }

  open(tag: HtmlTag, text?: string): void {
    const { mapper, policy, hints } = this.options;
    this.#hasSeenTag = true;
    if (this.#needsScript && !BEFORE_OUR_SCRIPT.has(tag.name)) this.#addScript(tag.start);
    if (this.#needsImportMap && this.#inertDepth === 0 && this.#mayImport(tag, text))
      this.#addImportMap(tag.start, text);
    if (tag.name === 'body') this.#isInBody = true;
    if (INERT.has(tag.name)) this.#inertDepth++;
    if ((tag.name === 'link' || tag.name === 'script') && attributeValue(tag, 'integrity'))
      hints.integrity.add(decodeUrlEntities(attributeValue(tag, tag.name === 'link' ? 'href' : 'src') ?? ''));
    if (text !== undefined && tag.name === 'script' && attributeKeyword(tag, 'type') === 'importmap')
      return this.#mergeImportMap(tag, text);
    if (
      tag.name === 'link' ||
      tag.name === 'meta' ||
      tag.attributes.some(({ value }) => mapper.mayContainUrl(value))
    )
      this.#mapAttributes(tag);
    if (text !== undefined && tag.name === 'style' && !policy.hasStyleHashes)
      this.#replaceText(tag, text, mapCss(text, this.#reversible));
  }

  close(name: string, start: number): void {
    if (INERT.has(name) && this.#inertDepth > 0) this.#inertDepth--;
    if (name === 'head' && this.#needsScript) this.#addScript(start);
    if (name === 'body' || name === 'html') this.end(start);
  }

  end(at: number): void {
    if (!this.#hasSeenTag || this.#inertDepth > 0) return;
    if (this.#needsScript) this.#addScript(at);
    if (this.#needsImportMap) this.#addImportMap(at);
  }

  #replaceText({ end }: HtmlTag, text: string, changed: string): void {
    if (changed !== text) this.#scanner.replace(end, end + text.length, changed);
  }

  #addScript(at: number): void {
    const { policy, script, isXml, createConfig, onScriptBlocked } = this.options;
    this.#needsScript = false;
    const permission = policy.scriptPermission;
    if (!permission) return onScriptBlocked();
    const nonce = permission.nonce ? ` nonce="${permission.nonce}"` : '';
    const start = `<script data-porchlight="${escapeHtml(JSON.stringify(createConfig()))}"${nonce}`;
    const rest = permission.allowsInline && !isXml ? `>${script.source}` : ` src="${script.url}">`;
    this.#scanner.replace(at, at, `${start}${rest}</script>`);
  }

  /**
   * Whether this element could start a module import. Our import map is injected as late as possible, because older
   * browsers accept only one, and that must be the page's own if it has one.
   */
  #mayImport(tag: HtmlTag, text: string | undefined): boolean {
    if (tag.name === 'link') return attributeKeyword(tag, 'rel').includes('modulepreload');
    if (tag.name !== 'script') return false;
    const type = attributeKeyword(tag, 'type');
    if (!CLASSIC.test(type)) return type === 'module';
    if (text !== undefined) return /\bimport\s*\(/.test(text);
    const { companions, hints } = this.options;
    return !hints.hasOwnImportMap && (companions.length > 0 || this.#isInBody);
  }

  /** Ports that `script` imports from are mapped even if not allowed, so that the owner is asked about them. */
  #addImportMap(at: number, script = ''): void {
    const { mapper, companions, policy } = this.options;
    if (this.#needsScript) this.#addScript(at);
    this.#needsImportMap = false;
    const permission = policy.scriptPermission;
    if (!permission?.allowsInline) return;
    const nonce = permission.nonce ? ` nonce="${permission.nonce}"` : '';
    const map = serializeImportMap(
      createImportMap(mapper, [...new Set([...companions, ...importedPorts(script, mapper)])]),
    );
    this.#scanner.replace(at, at, `<script data-porchlight="" type="importmap"${nonce}>${map}</script>`);
  }

  #mergeImportMap(tag: HtmlTag, text: string): void {
    const { mapper, companions, policy, hints } = this.options;
    hints.hasOwnImportMap = true;
    const own = parseImportMap(text);
    if (!own) return;
    for (const url of Object.keys(own.integrity ?? {})) hints.integrity.add(url);
    const permission = policy.scriptPermission;
    // Otherwise the CSP can only be allowing this import map by its hash, which a change would break.
    if (!permission?.allowsInline || (permission.nonce && attributeValue(tag, 'nonce') !== permission.nonce))
      return;
    if (this.#inertDepth > 0) return;
    const base = this.#needsImportMap ? createImportMap(mapper, companions) : {};
    const { map, hasLocalUrls } = mergeImportMap(own, base, mapper);
    if (!hasLocalUrls && !(this.#needsImportMap && companions.length > 0)) return;
    this.#needsImportMap = false;
    // The page script puts the original text back once the browser has read the map.
    this.#scanner.replace(tag.nameEnd, tag.nameEnd, ` data-porchlight-original="${escapeHtml(text)}"`);
    this.#replaceText(tag, text, serializeImportMap(map));
  }

  #mapValue(tag: HtmlTag, name: string, value: string): string {
    const { mapper, policy } = this.options;
    if (name === 'style' && policy.hasStyleHashes) return value;
    if (name !== 'content' || tag.name !== 'meta')
      return mapAttribute(tag.name, name, value, this.#reversible);
    const header = attributeKeyword(tag, 'http-equiv');
    if (header === 'refresh') return mapRefresh(value, (url) => this.#reversible.map(url));
    if (header !== 'content-security-policy') return value;
    // A CSP source is compared as text, so it cannot carry a marker.
    const mapped = mapCspSources(value, mapper);
    policy.add(mapped);
    return mapped;
  }

  /** Whether the tag links to a manifest on the share. */
  #isManifestLink(tag: HtmlTag): boolean {
    if (tag.name !== 'link' || !attributeKeyword(tag, 'rel').split(/\s+/).includes('manifest')) return false;
    const { mapper } = this.options;
    const url = mapper.map(decodeUrlEntities(attributeValue(tag, 'href') ?? ''));
    return url.startsWith(mapper.context.origin) || !/^\s*(?:[a-z]+:|\/\/)/i.test(url);
  }

  #mapAttributes(tag: HtmlTag): void {
    // Browsers fetch a manifest without cookies unless its link asks for them.
    const isManifest = this.#isManifestLink(tag);
    if (isManifest && attributeValue(tag, 'crossorigin') === undefined)
      this.#scanner.replace(tag.nameEnd, tag.nameEnd, ' crossorigin="use-credentials"');
    let hasSeenContent = false;
    for (const { name, value: source, start, valueStart, end } of tag.attributes) {
      // Browsers ignore a repeated attribute, so a second policy in one element must not count.
      if (name === 'content' && hasSeenContent) continue;
      hasSeenContent ||= name === 'content';
      const mapped = mapAttributeSource(source, (value) => this.#mapValue(tag, name, value));
      if (isManifest && name === 'crossorigin')
        this.#scanner.replace(start, end, 'crossorigin="use-credentials"');
      else if (mapped !== source) this.#scanner.replace(valueStart, valueStart + source.length, mapped);
    }
  }
}
