// Adapts what a browser shows or runs, so that the ports named in it can be reached from a phone.
import { createHash, randomUUID } from 'node:crypto';

import {
  type Exchange,
  type HeaderList,
  type PageRenderer,
  type ResponseFilter,
  getHeader,
} from '../../http/index.js';
import type { AddressMapper } from '../../mapping/index.js';
import type { ShareRecord } from '../../store/index.js';
import { SCRIPT_PATH } from '../routing.js';
import { HtmlRewriter, type AppHints } from './html-rewriter.js';
import { ContentSecurityPolicy } from './csp.js';
import { canDecode, type TextRewriter, createRewriteStreams } from './rewrite-stream.js';
import { htmlSniffingRewriter, manifestRewriter, cssRewriter, workerRewriter } from './text-rewriters.js';
import {
  translateConditionalRequest,
  setNotModifiedValidators,
  setRewrittenValidators,
  varyByDestination,
} from './validators.js';
import { matchesContentType, type ResourceKind, requestedKind } from './resource-kind.js';

const MAX_REMEMBERED = 256;
const MAX_REMEMBERED_LENGTH = 2048;
const STATUSES_WITHOUT_FULL_BODY = new Set([204, 205, 206, 304]);

interface RewriteContext {
  mapper: AddressMapper;
  share: ShareRecord;
  /** The page's policy keeps our script out, though the share has companions. */
  onScriptBlocked: () => void;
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

function isRewritable(status: number, headers: HeaderList): boolean {
  return (
    !STATUSES_WITHOUT_FULL_BODY.has(status) &&
    getHeader(headers, 'content-length') !== '0' &&
    !/^\s*attachment/i.test(getHeader(headers, 'content-disposition')) &&
    !/no-transform/i.test(getHeader(headers, 'cache-control')) &&
    // Its characters are pairs of bytes that look like markup.
    !/iso-2022/i.test(getHeader(headers, 'content-type'))
  );
}

/** One for each shared app. */
export class ResponseRewriter {
  /** The names of the styles that pages check against a hash. */
  readonly #integrityChecked = new Set<string>();
  readonly #serviceWorkers = new Set<string>();
  readonly #hints: AppHints = {
    hasOwnImportMap: false,
    markIntegrityChecked: (url) => remember(this.#integrityChecked, fileName(url)),
  };
  /** A page from an earlier run is sent afresh, since what it showed of the app is forgotten. */
  readonly #instanceId = randomUUID();
  #script: { source: string; digest: string } | undefined;

  constructor(private readonly pages: PageRenderer) {}

  /** For a page whose policy allows no inline script. */
  sendScript(exchange: Exchange): void {
    const headers = {
      'content-type': 'text/javascript',
      'cache-control': 'private, max-age=31536000, immutable',
    };
    exchange.send(200, headers, this.#pageScript.source);
  }

  /** For a request from a browser, before it goes to the app. Gives the filter for the app's response. */
  prepare(exchange: Exchange, context: RewriteContext): ResponseFilter | undefined {
    const { headers: asked } = exchange;
    if (asked['service-worker']) remember(this.#serviceWorkers, exchange.origin + exchange.url);
    const kinds = this.#kinds(exchange);
    if (kinds.length === 0) return asked['sec-fetch-dest'] === 'empty' ? varyIfRewritable : undefined;
    const { share, mapper } = context;
    const version = digest(
      JSON.stringify([this.#instanceId, mapper.context, share.with, share.preserveHost, share.ownPorts]),
    );
    const held = exchange.method === 'GET' ? translateConditionalRequest(asked, version) : undefined;
    const accepted = asked['accept-encoding']
      ?.split(',')
      .filter((offer) => canDecode(offer.replace(/;.*|\s/g, '').toLowerCase()));
    if (accepted) asked['accept-encoding'] = accepted.join(',').trim() || 'identity';
    return (status, headers) => {
      if (status === 304 && held) setNotModifiedValidators(headers, held);
      const type = getHeader(headers, 'content-type');
      const isUntyped = !type && kinds[0] === 'page' && !getHeader(headers, 'x-content-type-options');
      const kind = isUntyped ? 'page' : kinds.find((wanted) => matchesContentType(wanted, type));
      const coding = getHeader(headers, 'content-encoding').toLowerCase();
      if (!kind || !isRewritable(status, headers) || !canDecode(coding)) return undefined;
      setRewrittenValidators(headers, version);
      if (exchange.method === 'HEAD') return undefined;
      const rewriter = this.#rewriter(kind, headers, context, exchange.method === 'GET');
      return createRewriteStreams(isUntyped ? htmlSniffingRewriter(rewriter) : rewriter, coding, type);
    };
  }

  get #pageScript(): { source: string; digest: string } {
    if (this.#script) return this.#script;
    const source = this.pages.asset('adapt.js').toString().trim();
    return (this.#script = { source, digest: digest(source) });
  }

  #kinds({ headers, url, webSocket }: Exchange): ResourceKind[] {
    if (webSocket) return [];
    const kind = requestedKind(headers);
    // What a service worker fetches for itself, it keeps to show later.
    const isPrecached =
      headers['sec-fetch-dest'] === 'empty' && this.#serviceWorkers.has(headers.referer ?? '');
    const kinds: ResourceKind[] = kind ? [kind] : isPrecached ? ['page', 'style'] : [];
    return kinds.filter((wanted) => wanted !== 'style' || !this.#integrityChecked.has(fileName(url)));
  }

  #rewriter(
    kind: ResourceKind,
    headers: HeaderList,
    context: RewriteContext,
    mayReload: boolean,
  ): TextRewriter {
    const { mapper, share, onScriptBlocked } = context;
    const { origin } = mapper.context;
    const { source, digest: version } = this.#pageScript;
    if (kind === 'style') return cssRewriter(mapper);
    if (kind === 'manifest') return manifestRewriter(mapper);
    if (kind === 'worker') return workerRewriter(source, mapper);
    const policy = new ContentSecurityPolicy(origin);
    policy.add(getHeader(headers, 'content-security-policy'));
    return new HtmlRewriter({
      mapper,
      policy,
      companions: share.with,
      config: {
        preserveHost: share.preserveHost,
        ownPorts: [...share.ownPorts],
        allowedPorts: mayReload ? [mapper.context.appPort, ...share.with] : undefined,
      },
      isXml: /xml/i.test(getHeader(headers, 'content-type')),
      script: { source, url: `${origin}${SCRIPT_PATH}?${version}` },
      hints: this.#hints,
      onScriptBlocked: () => share.with.length > 0 && onScriptBlocked(),
    });
  }
}

function varyIfRewritable(_status: number, headers: HeaderList): undefined {
  const type = getHeader(headers, 'content-type');
  if (matchesContentType('page', type) || matchesContentType('style', type)) varyByDestination(headers);
}
