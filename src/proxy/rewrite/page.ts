// Adapts one HTML page: maps the addresses in its tags and styles, and adds our script and import map.
import { escapeHtml } from '../../common/index.js';
import {
  type Addresses,
  mapAttribute,
  mapRefresh,
  mapStyles,
  type ScriptSettings,
} from '../../mapping/index.js';
import { mapPolicy } from '../header-addresses.js';
import { importedPorts, mergedImportMap, ourImportMap } from './import-map.js';
import type { Policy } from './policy.js';
import type { Rewriter } from './stream.js';
import { type Attribute, type Tag, type TagReader, Tags } from './tags.js';

export interface PageOptions {
  addresses: Addresses;
  policy: Policy;
  companions: number[];
  settings: Pick<ScriptSettings, 'preserveHost' | 'ownPorts' | 'allowed'>;
  isXml: boolean;
  script: { source: string; url: string };
  memory: PageMemory;
  /** The policy lets no script of ours run. */
  onForbidden: () => void;
}

/** What one page shows of the app, for the responses after it. */
export interface PageMemory {
  hasOwnImportMap: boolean;
  /** A page checks the bytes at this address against a hash. */
  pin(url: string): void;
}

/** None of these runs a script. Ours comes after them, so that a charset stays where browsers look for it. */
const BEFORE_OUR_SCRIPT = new Set(['html', 'head', 'meta', 'title', 'base', 'link', 'style']);
/** A script inside these does not run, or is not HTML's. */
const INERT = new Set(['template', 'noscript', 'noembed', 'noframes', 'iframe']);
const CLASSIC = /^$|(java|ecma)script/;
/** What template engines write for the characters that addresses and policies are made of. */
const ENTITY = /&(?:#0*(\d{2})|#x0*([\da-f]{2})|(sol|colon|apos|quot));/gi;
const NAMED: Record<string, string> = { sol: '/', colon: ':', apos: "'", quot: '"' };

function decoded(value: string): string {
  if (!value.includes('&')) return value;
  return value.replace(ENTITY, (entity, decimal?: string, hex?: string, name?: string) => {
    const character = name
      ? NAMED[name.toLowerCase()]
      : String.fromCharCode(decimal ? Number(decimal) : parseInt(hex ?? '', 16));
    return character && `/:[]'"`.includes(character) ? character : entity;
  });
}

function valueOf(tag: Tag, name: string): string | undefined {
  return tag.attributes.find((attribute) => attribute.name === name)?.value;
}

function keywordOf(tag: Tag, name: string): string {
  return valueOf(tag, name)?.trim().toLowerCase() ?? '';
}

export class Page implements Rewriter, TagReader {
  readonly #tags = new Tags(this);
  #needsScript = true;
  #hasScript = false;
  #needsImportMap: boolean;
  #hasSeenTag = false;
  #isInBody = false;
  #inertDepth = 0;

  constructor(private readonly options: PageOptions) {
    this.#needsImportMap = !options.isXml;
  }

  write(text: string): string {
    return this.#tags.write(text);
  }

  finish(): string {
    return this.#tags.end();
  }

  wantsText(tag: Tag): boolean {
    if (tag.name !== 'script') return tag.name === 'style';
    const type = keywordOf(tag, 'type');
    return (
      type === 'importmap' ||
      (this.#needsImportMap && (type === 'module' || CLASSIC.test(type)) && valueOf(tag, 'src') === undefined)
    );
  }

  open(tag: Tag, text?: string): void {
    const { addresses, policy } = this.options;
    this.#hasSeenTag = true;
    if (this.#needsScript && !BEFORE_OUR_SCRIPT.has(tag.name)) this.#addScript(tag.start);
    if (this.#needsImportMap && this.#inertDepth === 0 && this.#mayImport(tag, text))
      this.#addImportMap(tag.start, text);
    if (tag.name === 'body') this.#isInBody = true;
    if (INERT.has(tag.name)) this.#inertDepth++;
    if (tag.name === 'link' || tag.name === 'meta' || tag.attributes.some(this.#mayHoldAddress))
      this.#mapAttributes(tag);
    if (text === undefined) return;
    if (tag.name === 'style' && !policy.pinsStyles) this.#replaceText(tag, text, mapStyles(text, addresses));
    else if (keywordOf(tag, 'type') === 'importmap') this.#mergeImportMap(tag, text);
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

  readonly #mayHoldAddress = ({ value }: Attribute): boolean =>
    value.includes(this.options.addresses.place.home ? '/' : '//') || value.includes('&');

  #replaceText({ end }: Tag, text: string, changed: string): void {
    if (changed !== text) this.#tags.replace(end, end + text.length, changed);
  }

  #addScript(at: number): void {
    const { addresses, policy, script, isXml, onForbidden } = this.options;
    this.#needsScript = false;
    const permit = policy.scripts;
    if (!permit) return onForbidden();
    this.#hasScript = true;
    const { appHost, appPort, home } = addresses.place;
    const settings: ScriptSettings = {
      appHost,
      appPort,
      home,
      ...this.options.settings,
      pinsStyles: policy.pinsStyles,
    };
    const nonce = permit.nonce ? ` nonce="${permit.nonce}"` : '';
    const start = `<script data-porchlight="${escapeHtml(JSON.stringify(settings))}"${nonce}`;
    const rest = permit.mayBeInline && !isXml ? `>${script.source}` : ` src="${script.url}">`;
    this.#tags.replace(at, at, `${start}${rest}</script>`);
  }

  /**
   * Whether an import could start at this element. Our map comes as late as it can, since older browsers take
   * only one, and that must be the page's own if it has one.
   */
  #mayImport(tag: Tag, text: string | undefined): boolean {
    if (tag.name === 'link') return keywordOf(tag, 'rel').includes('modulepreload');
    if (tag.name !== 'script') return false;
    const type = keywordOf(tag, 'type');
    if (!CLASSIC.test(type)) return type === 'module';
    if (text !== undefined) return /\bimport\s*\(/.test(text);
    const { companions, memory } = this.options;
    return !memory.hasOwnImportMap && (companions.length > 0 || this.#isInBody);
  }

  /** A port that `script` imports from is mapped even if it is not allowed, so that the owner is asked. */
  #addImportMap(at: number, script = ''): void {
    const { addresses, companions, policy } = this.options;
    if (this.#needsScript) this.#addScript(at);
    this.#needsImportMap = false;
    const permit = policy.scripts;
    if (!permit?.mayBeInline) return;
    const nonce = permit.nonce ? ` nonce="${permit.nonce}"` : '';
    const map = ourImportMap(addresses, [...new Set([...companions, ...importedPorts(script, addresses)])]);
    this.#tags.replace(at, at, `<script data-porchlight="" type="importmap"${nonce}>${map}</script>`);
  }

  #mergeImportMap(tag: Tag, text: string): void {
    const { addresses, companions, policy, memory } = this.options;
    memory.hasOwnImportMap = true;
    const permit = policy.scripts;
    // Any other map that the policy lets in is let in by its hash.
    if (!permit?.mayBeInline || (permit.nonce && valueOf(tag, 'nonce') !== permit.nonce)) return;
    const merged = mergedImportMap(text, addresses, companions);
    if (merged === undefined || this.#inertDepth > 0) return;
    this.#needsImportMap = false;
    this.#replaceText(tag, text, merged);
  }

  #mapped(tag: Tag, { name, value: written }: Attribute): string | undefined {
    const { addresses, policy } = this.options;
    const value = decoded(written);
    let mapped = value;
    if (name === 'content' && tag.name === 'meta') {
      const header = keywordOf(tag, 'http-equiv');
      if (header === 'refresh') mapped = mapRefresh(value, (url) => addresses.map(url));
      if (header === 'content-security-policy') policy.add((mapped = mapPolicy(value, addresses)));
    } else if (
      value.includes(addresses.place.home ? '/' : '//') &&
      !(name === 'style' && policy.pinsStyles)
    ) {
      mapped = mapAttribute(tag.name, name, value, addresses);
    }
    return mapped === value ? undefined : mapped;
  }

  #mapAttributes(tag: Tag): void {
    const { addresses, memory } = this.options;
    const link = tag.name === 'link' ? addresses.map(decoded(valueOf(tag, 'href') ?? '')) : undefined;
    if (link && valueOf(tag, 'integrity')) memory.pin(link);
    // Browsers send no cookie for a manifest unless its link says so. One on another site is not ours to change.
    const isManifest =
      link !== undefined &&
      keywordOf(tag, 'rel').split(/\s+/).includes('manifest') &&
      (link.startsWith(addresses.place.origin) || !/^\s*([a-z]+:|\/\/)/i.test(link));
    const changes = tag.attributes.map((attribute) => this.#mapped(tag, attribute));
    let added =
      isManifest && valueOf(tag, 'crossorigin') === undefined ? ' crossorigin="use-credentials"' : '';
    const first = tag.attributes[changes.findIndex((mapped) => mapped !== undefined)];
    if (first && this.#hasScript) added += spellingOf(decoded(first.value));
    if (added) this.#tags.replace(tag.nameEnd, tag.nameEnd, added);
    tag.attributes.forEach(({ name, value, start, valueStart, end }, i) => {
      const mapped = changes[i];
      if (isManifest && name === 'crossorigin')
        this.#tags.replace(start, end, 'crossorigin="use-credentials"');
      else if (mapped !== undefined)
        this.#tags.replace(valueStart, valueStart + value.length, withQuotesOf(value, mapped));
    });
  }
}

/** Puts back the entities that quotes were written as, so that the value cannot end its attribute. */
function withQuotesOf(written: string, mapped: string): string {
  if (!written.includes('&')) return mapped;
  const quotes = [...written.matchAll(/["']|&(?:#0*3[49]|#x0*2[27]|apos|quot);/gi)];
  return mapped.replace(/["']/g, (quote) => quotes.shift()?.[0] ?? quote);
}

/** Our script shows a hydrating framework the address as it was written, and assumes `http://localhost` unless told. */
function spellingOf(value: string): string {
  if (value.startsWith('http://localhost:')) return '';
  const start = /(?:\b\w{1,5}:)?\/\/(?:\[[\da-f:]+\]|[\w.-]+)/i.exec(value)?.[0];
  return start && start !== 'http://localhost' ? ` data-porchlight-was="${encodeURIComponent(start)}"` : '';
}
