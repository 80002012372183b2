// Rewrites an app's pages, styles, manifests and workers, so that a phone can reach the local ports that they name.
import { createHash, randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import {
  type Exchange,
  type HeaderList,
  type PageRenderer,
  type ResponseFilter,
  getHeader,
} from '../../http/index.js';
import { type AddressMapper, type PageScriptConfig, ReversibleMapper } from '../../mapping/index.js';
import type { ShareRecord } from '../../store/index.js';
import { SCRIPT_PATH } from '../routing.js';
import { HtmlRewriter, type AppHints } from './html-rewriter.js';
import { ContentSecurityPolicy } from './csp.js';
import { IntegrityRegistry } from './integrity.js';
import { canDecode, type TextRewriter, createRewriteStreams } from './rewrite-stream.js';
import { htmlSniffingRewriter, manifestRewriter, cssRewriter, workerRewriter } from './text-rewriters.js';
import {
  translateConditionalRequest,
  setNotModifiedValidators,
  setRewrittenValidators,
  varyByDestination,
} from './validators.js';
import { matchesContentType, type ResourceKind, requestedKind } from './resource-kind.js';

const SCRIPT_BLOCKED =
  "The page's Content-Security-Policy keeps Porchlight's script out, so its console is not shown and its scripts " +
  "cannot reach other ports. Allow 'self' in script-src during development.";
const CONNECTION_BLOCKED =
  "The page's Content-Security-Policy keeps it from reporting its console. Allow 'self' in connect-src during " +
  'development.';
const STATUSES_WITHOUT_FULL_BODY = new Set([204, 205, 206, 304]);

interface RewriteContext {
  mapper: AddressMapper;
  share: ShareRecord;
  /** Tells the owner about a problem with this response. */
  report: (reason: string) => void;
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 10);
}

function isRewritable(status: number, headers: HeaderList): boolean {
  return (
    !STATUSES_WITHOUT_FULL_BODY.has(status) &&
    getHeader(headers, 'content-length') !== '0' &&
    !/^\s*attachment/i.test(getHeader(headers, 'content-disposition')) &&
    !/no-transform/i.test(getHeader(headers, 'cache-control')) &&
    // ISO-2022 encodes characters as byte pairs that can look like markup.
    !/iso-2022/i.test(getHeader(headers, 'content-type'))
  );
}

/** One for each shared app. */
export class ResponseRewriter {
  /** The URLs of the app's service workers. */
  readonly #serviceWorkers = new LRUCache<string, true>({
    max: 256,
    maxEntrySize: 2048,
    sizeCalculation: (_, url) => url.length,
  });
  readonly #hints: AppHints = { hasOwnImportMap: false, integrity: new IntegrityRegistry() };
  /** Part of each ETag. The hints are lost on a restart, so pages cached before it must be rewritten again. */
  readonly #instanceId = randomUUID();
  /** A `no-transform` page is not scanned, so it may load any script with `integrity`. */
  #hasUnreadPage = false;
  #script: { source: string; digest: string } | undefined;

  constructor(private readonly pages: PageRenderer) {}

  /** Serves the page script as a file, for pages whose CSP forbids inline scripts. */
  sendScript(exchange: Exchange): void {
    const headers = {
      'content-type': 'text/javascript',
      'cache-control': 'private, max-age=31536000, immutable',
    };
    exchange.send(200, headers, this.#pageScript.source);
  }

  /** Whether a page may check the response to this path and query against a hash, so that it must not be changed. */
  isIntegrityChecked(url: string): boolean {
    const { integrity } = this.#hints;
    return this.#hasUnreadPage || integrity.isFull || integrity.has(url);
  }

  /**
   * Call before forwarding a browser's request. Adjusts its headers, and returns the filter for the response.
   */
  prepare(exchange: Exchange, context: RewriteContext): ResponseFilter | undefined {
    const { headers: requestHeaders } = exchange;
    if (requestHeaders['service-worker']) this.#serviceWorkers.set(exchange.origin + exchange.url, true);
    const kinds = this.#kinds(exchange);
    if (kinds.length === 0)
      return requestHeaders['sec-fetch-dest'] === 'empty' ? varyIfRewritable : undefined;
    const { share, mapper } = context;
    const version = digest(
      JSON.stringify([
        this.#instanceId,
        mapper.context,
        share.with,
        share.preserveHost,
        share.ownPorts,
        share.console,
        exchange.isGuest,
      ]),
    );
    const cachedEtag =
      exchange.method === 'GET' ? translateConditionalRequest(requestHeaders, version) : undefined;
    const accepted = requestHeaders['accept-encoding']
      ?.split(',')
      .filter((offer) => canDecode(offer.replace(/;.*|\s/g, '').toLowerCase()));
    if (accepted) requestHeaders['accept-encoding'] = accepted.join(',').trim() || 'identity';
    return (status, headers) => {
      if (status === 304 && cachedEtag) setNotModifiedValidators(headers, cachedEtag);
      this.#hints.integrity.addLinkHeader(getHeader(headers, 'link'));
      const type = getHeader(headers, 'content-type');
      const isUntyped = !type && kinds[0] === 'page' && !getHeader(headers, 'x-content-type-options');
      const kind = isUntyped ? 'page' : kinds.find((wanted) => matchesContentType(wanted, type));
      const coding = getHeader(headers, 'content-encoding').toLowerCase();
      if (kind === 'page' && /no-transform/i.test(getHeader(headers, 'cache-control')))
        this.#hasUnreadPage = true;
      if (!kind || !isRewritable(status, headers) || !canDecode(coding)) return undefined;
      setRewrittenValidators(headers, version);
      if (exchange.method === 'HEAD') return undefined;
      const rewriter = this.#createRewriter(kind, exchange, headers, context);
      return createRewriteStreams(
        isUntyped ? htmlSniffingRewriter(rewriter) : rewriter,
        coding,
        type,
        exchange,
      );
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
    // A service worker fetches pages and styles ahead of time, to serve them from its cache later.
    const isPrecached =
      headers['sec-fetch-dest'] === 'empty' && this.#serviceWorkers.has(headers.referer ?? '');
    const kinds: ResourceKind[] = kind ? [kind] : isPrecached ? ['page', 'style'] : [];
    return kinds.filter((wanted) => wanted !== 'style' || !this.#hints.integrity.has(url));
  }

  #createRewriter(
    kind: ResourceKind,
    exchange: Exchange,
    headers: HeaderList,
    context: RewriteContext,
  ): TextRewriter {
    const { mapper, share, report } = context;
    if (kind === 'style') return cssRewriter(new ReversibleMapper(mapper));
    if (kind === 'manifest') return manifestRewriter(mapper);

    const { origin, appHost, appPort, companionPort } = mapper.context;
    const { source, digest: version } = this.#pageScript;
    const policy = new ContentSecurityPolicy(origin);
    policy.add(getHeader(headers, 'content-security-policy'));
    const wantsConsole = share.console && !exchange.isGuest;
    const createWorkerConfig = (): PageScriptConfig => ({
      appHost,
      appPort,
      companionPort,
      console: wantsConsole && policy.canConnect,
    });
    if (kind === 'worker') return workerRewriter(source, createWorkerConfig(), mapper);

    return new HtmlRewriter({
      mapper,
      policy,
      companions: share.with,
      isXml: /xml/i.test(getHeader(headers, 'content-type')),
      script: { source, url: `${origin}${SCRIPT_PATH}?${version}` },
      hints: this.#hints,
      createConfig() {
        if (wantsConsole && !policy.canConnect) report(CONNECTION_BLOCKED);
        return {
          ...createWorkerConfig(),
          preserveHost: share.preserveHost,
          ownPorts: [...share.ownPorts],
          allowedPorts: exchange.method === 'GET' ? [appPort, ...share.with] : undefined,
          hasStyleHashes: policy.hasStyleHashes,
          canConnect: policy.canConnect,
          isGuest: exchange.isGuest,
        };
      },
      onScriptBlocked() {
        if (wantsConsole || share.with.length > 0) report(SCRIPT_BLOCKED);
      },
    });
  }
}

function varyIfRewritable(_status: number, headers: HeaderList): undefined {
  const type = getHeader(headers, 'content-type');
  if (matchesContentType('page', type) || matchesContentType('style', type)) varyByDestination(headers);
}
