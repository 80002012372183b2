// Maps the URLs in markup and CSS so that the original text can be recovered from the mapped text alone.
//
//   http://localhost:3000/a.png  ->  https://desk:7444/.porchlight-app-aHR0cDovL2xvY2FsaG9zdDozMDAw/../a.png
//
// The marker holds the original scheme, host and port in base64url. It is followed by `..`, so a browser drops it
// when it resolves the URL and no server ever sees it. Because it is part of the text, it survives whatever copies
// markup (cloning, serializing, editing, undo), and a share's URL that a page wrote itself is never mistaken for a
// mapped one.
import { type AddressMapper, isRootRelative, type PrefixMapping, type UrlMapper } from './address-mapper.js';
import { ORIGINAL_PARAMETER, splitCompanionPath } from './routes.js';

const MARKER = '/.porchlight-';

const MARKED_PREFIX =
  /((?:https|wss):\/\/[\w.:[\]-]{1,300})?\/\.porchlight-(?:app-([\w-]{1,400})\/\.\.|port-([\w-]{0,400})\/\.\.(\/\.porchlight\/port\/\d{1,5}))(?=[/\\?#\s"'(),;&>{}]|$)/g;
const BEFORE_URL = /^[\s"'(,;=]?$/;
const ORIGINAL_SUFFIX = new RegExp(`(?:\\?|&(?:amp;)?)${ORIGINAL_PARAMETER}(?=["#]|$)`, 'g');
/** WebKit escapes all punctuation in an unquoted URL when it serializes a custom property. */
const ESCAPED_MARKER = '\\/\\.porchlight-';
const UNQUOTED_CSS_URL = /url\(([^()]*)\)/g;

function encode(text: string): string {
  return btoa(text).replace(/[+/=]/g, (character) => ({ '+': '-', '/': '_' })[character] ?? '');
}

function decode(text: string): string | undefined {
  // No other text in the base64url alphabet is invalid.
  return text.length % 4 === 1 ? undefined : atob(text.replace(/-/g, '+').replace(/_/g, '/'));
}

export function isMarked(text: string): boolean {
  return text.includes('porchlight-');
}

export class ReversibleMapper implements UrlMapper {
  #last: { match: PrefixMapping; marked: string } | undefined;
  /** How each port was last written, by its path on the share. */
  readonly #spellings = new Map<string, string>();

  constructor(readonly addresses: AddressMapper) {}

  map(url: string): string {
    const trimmed = url.trimStart();
    const match = this.addresses.match(trimmed);
    if (!match || match.original === match.origin + match.path) return url;
    if (this.#last?.match !== match) {
      const { original, origin, path } = match;
      const marker = `${MARKER}${path ? 'port' : 'app'}-${encode(original)}/..`;
      this.#last = { match, marked: origin + marker + path };
    }
    const whitespace = url.slice(0, url.length - trimmed.length);
    return whitespace + this.#last.marked + trimmed.slice(match.original.length);
  }

  /** Undoes `map` for every URL in a text of any kind, and remembers their spellings for `unmap`. */
  restore(text: string): string {
    if (!isMarked(text)) return text;
    const restored = this.#restorePrefixes(text).replace(ORIGINAL_SUFFIX, '');
    if (!restored.includes(ESCAPED_MARKER)) return restored;
    return restored.replace(UNQUOTED_CSS_URL, (whole, escaped: string) => {
      if (!escaped.includes(ESCAPED_MARKER)) return whole;
      const url = this.#restorePrefixes(escaped.replace(/\\([!-/:-@[-`{-~])/g, '$1'));
      return `url(${url.replace(/[!-,./:-@[\]^`{-~]/g, '\\$&')})`;
    });
  }

  /**
   * Turns a URL that the browser has resolved, and that has therefore lost its marker, back into a local one. A URL
   * of the app is changed only if the page has named the app's origin, or if `appOrigin` is given.
   */
  unmap(url: string, appOrigin?: string): string {
    const { origin } = this.addresses.context;
    if (!url.startsWith(`${origin}/`)) return url;
    const path = url.slice(origin.length);
    const companion = splitCompanionPath(path);
    const rest = companion?.rest ?? path;
    const spelling =
      this.#spellings.get(path.slice(0, path.length - rest.length)) ??
      (companion ? `http://localhost:${companion.port}` : appOrigin);
    return spelling === undefined ? url : spelling + rest;
  }

  /**
   * A page can contain text from untrusted users that imitates a marker. Restoring it must not create markup or lead
   * to another site, so the result has to be a local origin, or a path in a place where a URL can start.
   */
  #restorePrefixes(text: string): string {
    return text.replace(MARKED_PREFIX, (marked: string, ...groups: unknown[]) => {
      const [origin, app, companion, path = ''] = groups as (string | undefined)[];
      const start = groups[4] as number;
      const original = decode(app ?? companion ?? '');
      if (original === undefined) return marked;
      if (!origin) {
        const end = start + marked.length;
        const isPath = BEFORE_URL.test(text.charAt(start - 1)) && isRootRelative(text.slice(end, end + 2));
        return original === '' && isPath ? '' : marked;
      }
      const match = this.addresses.match(original);
      if (match?.original !== original || match.origin !== origin) return marked;
      if (!/^ws/i.test(original)) this.#spellings.set(path, original.toLowerCase().replace(/^\//, 'http:/'));
      return original;
    });
  }
}
