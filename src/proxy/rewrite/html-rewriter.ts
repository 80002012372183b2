// Rewrites one HTML page: maps the URLs in its tags and styles, and injects the page script and an import map.
import { escapeHtml } from '../../common/index.js';
import {
  type AddressMapper,
  mapAttribute,
  mapRefresh,
  mapCss,
  type PageScriptConfig,
} from '../../mapping/index.js';
import { mapCspSources } from '../header-urls.js';
import { importedPorts, mergeImportMap, createImportMap } from './import-map.js';
import type { ContentSecurityPolicy } from './csp.js';
import type { TextRewriter } from './rewrite-stream.js';
import { type HtmlAttribute, type HtmlTag, type TagHandler, TagScanner } from './tag-scanner.js';

export interface HtmlRewriterOptions {
  mapper: AddressMapper;
  policy: ContentSecurityPolicy;
  companions: number[];
  config: Pick<PageScriptConfig, 'preserveHost' | 'ownPorts' | 'allowedPorts'>;
  isXml: boolean;
  script: { source: string; url: string };
  hints: AppHints;
  /** Called if the page's CSP blocks the page script. */
  onScriptBlocked: () => void;
}

/** What earlier pages revealed about the app, for use in later responses. */
export interface AppHints {
  hasOwnImportMap: boolean;
  /** Records that a page loads this URL with an `integrity` attribute. */
  markIntegrityChecked(url: string): void;
}

/**
 * These run no script. Ours is injected after them, so that the charset stays within the first 1,024 bytes.
 */
const BEFORE_OUR_SCRIPT = new Set(['html', 'head', 'meta', 'title', 'base', 'link', 'style']);
/** A script inside these elements does not run. */
const INERT = new Set(['template', 'noscript', 'noembed', 'noframes', 'iframe']);
const CLASSIC = /^$|(java|ecma)script/;
/** Entities that template engines produce for the punctuation in URLs and policies. */
const ENTITY = /&(?:#0*(\d{2})|#x0*([\da-f]{2})|(sol|colon|apos|quot));/gi;
const NAMED: Record<string, string> = { sol: '/', colon: ':', apos: "'", quot: '"' };

function decodeUrlEntities(value: string): string {
  if (!value.includes('&')) return value;
  return value.replace(ENTITY, (entity, decimal?: string, hex?: string, name?: string) => {
    const character = name
      ? NAMED[name.toLowerCase()]
      : String.fromCharCode(decimal ? Number(decimal) : parseInt(hex ?? '', 16));
    return character && `/:[]'"`.includes(character) ? character : entity;
  });
}

function attributeValue(tag: HtmlTag, name: string): string | undefined {
  return tag.attributes.find((attribute) => attribute.name === name)?.value;
}

function attributeKeyword(tag: HtmlTag, name: string): string {
  return attributeValue(tag, name)?.trim().toLowerCase() ?? '';
}

export class HtmlRewriter implements TextRewriter, TagHandler {
  readonly #scanner = new TagScanner(this);
  #needsScript = true;
  #hasScript = false;
  #needsImportMap: boolean;
  #hasSeenTag = false;
  #isInBody = false;
  #inertDepth = 0;

  constructor(private readonly options: HtmlRewriterOptions) {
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
    const { mapper, policy } = this.options;
    this.#hasSeenTag = true;
    if (this.#needsScript && !BEFORE_OUR_SCRIPT.has(tag.name)) this.#addScript(tag.start);
    if (this.#needsImportMap && this.#inertDepth === 0 && this.#mayImport(tag, text))
      this.#addImportMap(tag.start, text);
    if (tag.name === 'body') this.#isInBody = true;
    if (INERT.has(tag.name)) this.#inertDepth++;
    if (tag.name === 'link' || tag.name === 'meta' || tag.attributes.some(this.#mayHoldAddress))
      this.#mapAttributes(tag);
    if (text === undefined) return;
    if (tag.name === 'style' && !policy.hasStyleHashes) this.#replaceText(tag, text, mapCss(text, mapper));
    else if (attributeKeyword(tag, 'type') === 'importmap') this.#mergeImportMap(tag, text);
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

  readonly #mayHoldAddress = ({ value }: HtmlAttribute): boolean =>
    value.includes(this.options.mapper.context.companionPort ? '/' : '//') || value.includes('&');

  #replaceText({ end }: HtmlTag, text: string, changed: string): void {
    if (changed !== text) this.#scanner.replace(end, end + text.length, changed);
  }

  #addScript(at: number): void {
    const { mapper, policy, script, isXml, onScriptBlocked } = this.options;
    this.#needsScript = false;
    const permission = policy.scriptPermission;
    if (!permission) return onScriptBlocked();
    this.#hasScript = true;
    const { appHost, appPort, companionPort } = mapper.context;
    const config: PageScriptConfig = {
      appHost,
      appPort,
      companionPort,
      ...this.options.config,
      hasStyleHashes: policy.hasStyleHashes,
    };
    const nonce = permission.nonce ? ` nonce="${permission.nonce}"` : '';
    const start = `<script data-porchlight="${escapeHtml(JSON.stringify(config))}"${nonce}`;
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
    const map = createImportMap(mapper, [...new Set([...companions, ...importedPorts(script, mapper)])]);
    this.#scanner.replace(at, at, `<script data-porchlight="" type="importmap"${nonce}>${map}</script>`);
  }

  #mergeImportMap(tag: HtmlTag, text: string): void {
    const { mapper, companions, policy, hints } = this.options;
    hints.hasOwnImportMap = true;
    const permission = policy.scriptPermission;
    // Otherwise the CSP can only be allowing this import map by its hash, which a change would break.
    if (!permission?.allowsInline || (permission.nonce && attributeValue(tag, 'nonce') !== permission.nonce))
      return;
    const merged = mergeImportMap(text, mapper, companions);
    if (merged === undefined || this.#inertDepth > 0) return;
    this.#needsImportMap = false;
    this.#replaceText(tag, text, merged);
  }

  #mapped(tag: HtmlTag, { name, value: written }: HtmlAttribute): string | undefined {
    const { mapper, policy } = this.options;
    const value = decodeUrlEntities(written);
    let mapped = value;
    if (name === 'content' && tag.name === 'meta') {
      const header = attributeKeyword(tag, 'http-equiv');
      if (header === 'refresh') mapped = mapRefresh(value, (url) => mapper.map(url));
      if (header === 'content-security-policy') policy.add((mapped = mapCspSources(value, mapper)));
    } else if (
      value.includes(mapper.context.companionPort ? '/' : '//') &&
      !(name === 'style' && policy.hasStyleHashes)
    ) {
      mapped = mapAttribute(tag.name, name, value, mapper);
    }
    return mapped === value ? undefined : mapped;
  }

  #mapAttributes(tag: HtmlTag): void {
    const { mapper, hints } = this.options;
    const link =
      tag.name === 'link' ? mapper.map(decodeUrlEntities(attributeValue(tag, 'href') ?? '')) : undefined;
    if (link && attributeValue(tag, 'integrity')) hints.markIntegrityChecked(link);
    // Browsers fetch a manifest without cookies unless its link asks for them. Another site's is left alone.
    const isManifest =
      link !== undefined &&
      attributeKeyword(tag, 'rel').split(/\s+/).includes('manifest') &&
      (link.startsWith(mapper.context.origin) || !/^\s*([a-z]+:|\/\/)/i.test(link));
    const changes = tag.attributes.map((attribute) => this.#mapped(tag, attribute));
    let added =
      isManifest && attributeValue(tag, 'crossorigin') === undefined ? ' crossorigin="use-credentials"' : '';
    const first = tag.attributes[changes.findIndex((mapped) => mapped !== undefined)];
    if (first && this.#hasScript) added += spellingOf(decodeUrlEntities(first.value));
    if (added) this.#scanner.replace(tag.nameEnd, tag.nameEnd, added);
    tag.attributes.forEach(({ name, value, start, valueStart, end }, i) => {
      const mapped = changes[i];
      if (isManifest && name === 'crossorigin')
        this.#scanner.replace(start, end, 'crossorigin="use-credentials"');
      else if (mapped !== undefined)
        this.#scanner.replace(valueStart, valueStart + value.length, withQuotesOf(value, mapped));
    });
  }
}

/** Encodes quotes again as they were written, so that the value cannot end its attribute. */
function withQuotesOf(written: string, mapped: string): string {
  if (!written.includes('&')) return mapped;
  const quotes = [...written.matchAll(/["']|&(?:#0*3[49]|#x0*2[27]|apos|quot);/gi)];
  return mapped.replace(/["']/g, (quote) => quotes.shift()?.[0] ?? quote);
}

/** Records the original scheme and host for the page script, which otherwise assumes `http://localhost`. */
function spellingOf(value: string): string {
  if (value.startsWith('http://localhost:')) return '';
  const start = /(?:\b\w{1,5}:)?\/\/(?:\[[\da-f:]+\]|[\w.-]+)/i.exec(value)?.[0];
  return start && start !== 'http://localhost' ? ` data-porchlight-was="${encodeURIComponent(start)}"` : '';
}
