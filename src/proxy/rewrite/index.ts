// Adapts what a browser shows or runs, so that the ports named in it can be reached from a phone.
import { createHash, randomUUID } from 'node:crypto';

import {
  type Exchange,
  type HeaderList,
  type Pages,
  type ResponseFilter,
  valueOf,
} from '../../http/index.js';
import type { Addresses } from '../../mapping/index.js';
import type { ShareRecord } from '../../store/index.js';
import { SCRIPT_PATH } from '../decision.js';
import { Page, type PageMemory } from './page.js';
import { Policy } from './policy.js';
import { canOpen, type Rewriter, rewritingSteps } from './stream.js';
import { ifItLooksLikeHtml, manifestRewriter, styleRewriter, workerRewriter } from './texts.js';
import { askAboutOriginal, confirmCopy, describeAdapted, varyByUse } from './validators.js';
import { isOfKind, type Kind, kindWanted } from './wanted.js';

const MAX_REMEMBERED = 256;
const MAX_REMEMBERED_LENGTH = 2048;
const WITHOUT_A_WHOLE_BODY = new Set([204, 205, 206, 304]);

interface Visit {
  addresses: Addresses;
  share: ShareRecord;
  /** The page's policy keeps our script out, though the share has companions. */
  onForbidden: () => void;
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 10);
}

function remember(set: Set<string>, text: string): void {
  if (text.length > MAX_REMEMBERED_LENGTH) return;
  set.delete(text);
  set.add(text);
  if (set.size > MAX_REMEMBERED) set.delete(set.values().next().value as string);
}

function fileName(url: string): string {
  return url.replace(/[?#].*/s, '').replace(/.*\//s, '');
}

function mayChange(status: number, headers: HeaderList): boolean {
  return (
    !WITHOUT_A_WHOLE_BODY.has(status) &&
    valueOf(headers, 'content-length') !== '0' &&
    !/^\s*attachment/i.test(valueOf(headers, 'content-disposition')) &&
    !/no-transform/i.test(valueOf(headers, 'cache-control')) &&
    // Its characters are pairs of bytes that look like markup.
    !/iso-2022/i.test(valueOf(headers, 'content-type'))
  );
}

/** One for each shared app. */
export class Adapter {
  /** The names of the styles that pages check against a hash. */
  readonly #pinned = new Set<string>();
  readonly #serviceWorkers = new Set<string>();
  readonly #memory: PageMemory = {
    hasOwnImportMap: false,
    pin: (url) => remember(this.#pinned, fileName(url)),
  };
  /** A page from an earlier run is sent afresh, since what it showed of the app is forgotten. */
  readonly #run = randomUUID();
  #script: { source: string; digest: string } | undefined;

  constructor(private readonly pages: Pages) {}

  /** For a page whose policy allows no inline script. */
  sendScript(exchange: Exchange): void {
    const headers = {
      'content-type': 'text/javascript',
      'cache-control': 'private, max-age=31536000, immutable',
    };
    exchange.send(200, headers, this.#ourScript.source);
  }

  /** For a request from a browser, before it goes to the app. Gives the filter for the app's response. */
  prepare(exchange: Exchange, visit: Visit): ResponseFilter | undefined {
    const { headers: asked } = exchange;
    if (asked['service-worker']) remember(this.#serviceWorkers, exchange.origin + exchange.url);
    const kinds = this.#kinds(exchange);
    if (kinds.length === 0) return asked['sec-fetch-dest'] === 'empty' ? keepApartFromAdapted : undefined;
    const { share, addresses } = visit;
    const version = digest(
      JSON.stringify([this.#run, addresses.place, share.with, share.preserveHost, share.ownPorts]),
    );
    const held = exchange.method === 'GET' ? askAboutOriginal(asked, version) : undefined;
    const accepted = asked['accept-encoding']
      ?.split(',')
      .filter((offer) => canOpen(offer.replace(/;.*|\s/g, '').toLowerCase()));
    if (accepted) asked['accept-encoding'] = accepted.join(',').trim() || 'identity';
    return (status, headers) => {
      if (status === 304 && held) confirmCopy(headers, held);
      const type = valueOf(headers, 'content-type');
      const isUntyped = !type && kinds[0] === 'page' && !valueOf(headers, 'x-content-type-options');
      const kind = isUntyped ? 'page' : kinds.find((wanted) => isOfKind(wanted, type));
      const coding = valueOf(headers, 'content-encoding').toLowerCase();
      if (!kind || !mayChange(status, headers) || !canOpen(coding)) return undefined;
      describeAdapted(headers, version);
      if (exchange.method === 'HEAD') return undefined;
      const rewriter = this.#rewriter(kind, headers, visit, exchange.method === 'GET');
      return rewritingSteps(isUntyped ? ifItLooksLikeHtml(rewriter) : rewriter, coding, type);
    };
  }

  get #ourScript(): { source: string; digest: string } {
    if (this.#script) return this.#script;
    const source = this.pages.asset('adapt.js').toString().trim();
    return (this.#script = { source, digest: digest(source) });
  }

  #kinds({ headers, url, webSocket }: Exchange): Kind[] {
    if (webSocket) return [];
    const kind = kindWanted(headers);
    // What a service worker fetches for itself, it keeps to show later.
    const isStocked =
      headers['sec-fetch-dest'] === 'empty' && this.#serviceWorkers.has(headers.referer ?? '');
    const kinds: Kind[] = kind ? [kind] : isStocked ? ['page', 'style'] : [];
    return kinds.filter((wanted) => wanted !== 'style' || !this.#pinned.has(fileName(url)));
  }

  #rewriter(kind: Kind, headers: HeaderList, visit: Visit, mayReload: boolean): Rewriter {
    const { addresses, share, onForbidden } = visit;
    const { origin } = addresses.place;
    const { source, digest: version } = this.#ourScript;
    if (kind === 'style') return styleRewriter(addresses);
    if (kind === 'manifest') return manifestRewriter(addresses);
    if (kind === 'worker') return workerRewriter(source, addresses);
    const policy = new Policy(origin);
    policy.add(valueOf(headers, 'content-security-policy'));
    return new Page({
      addresses,
      policy,
      companions: share.with,
      settings: {
        preserveHost: share.preserveHost,
        ownPorts: [...share.ownPorts],
        allowed: mayReload ? [addresses.place.appPort, ...share.with] : undefined,
      },
      isXml: /xml/i.test(valueOf(headers, 'content-type')),
      script: { source, url: `${origin}${SCRIPT_PATH}?${version}` },
      memory: this.#memory,
      onForbidden: () => share.with.length > 0 && onForbidden(),
    });
  }
}

function keepApartFromAdapted(_status: number, headers: HeaderList): undefined {
  const type = valueOf(headers, 'content-type');
  if (isOfKind('page', type) || isOfKind('style', type)) varyByUse(headers);
}
