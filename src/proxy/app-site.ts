import {
  type Exchange,
  type FetchedResponse,
  type FetchOptions,
  isFromBrowser,
  isNavigation,
  removeHeaders,
  type PageRenderer,
  type ShareSite,
} from '../http/index.js';
import { AddressMapper, type PortRequestStatus } from '../mapping/index.js';
import type { AppTarget, ShareContext, ShareRecord } from '../store/index.js';
import { fetchUpstream } from './fetch.js';
import { headersToApp } from './headers.js';
import { ProxyRequest, type ResponseHooks, type Upstream } from './proxy-request.js';
import { RedirectLoopDetector } from './redirect-loops.js';
import { ResponseRewriter } from './rewrite/index.js';
import { isAllowedCompanion, type PortPolicy, routeFetch, routeRequest } from './routing.js';
import { isSourceMapRequest, SourceMaps, withoutOriginalParameter } from './source-maps/index.js';
import { FailureReporter, RETRY_SECONDS, shellWord } from './upstream-errors.js';
import { CompanionPools, UpstreamPool } from './upstream-pool.js';

const NOT_FOUND = {
  status: 404,
  code: 'not_found',
  message: 'Porchlight has nothing at this address. A port is reached at /.porchlight/port/NUMBER/.',
};

const NOT_FOR_SCRIPT_FETCH = [
  'accept',
  'accept-encoding',
  'content-length',
  'if-modified-since',
  'if-none-match',
  'range',
];

export interface AppSiteOptions {
  context: ShareContext;
  target: AppTarget;
  pages: PageRenderer;
}

/** Handles the requests to one shared app and its companions. */
export class AppSite implements ShareSite {
  readonly shareId: string;
  readonly #pool: UpstreamPool;
  readonly #companions: CompanionPools;
  readonly #rewriter: ResponseRewriter;
  readonly #failures: FailureReporter;
  readonly #sourceMaps: SourceMaps;
  readonly #redirectLoops = new RedirectLoopDetector();
  readonly #appHost: string;
  #lastOrigin: { authority: string; origin: string } | undefined;

  constructor(private readonly options: AppSiteOptions) {
    const { context, target, pages } = options;
    this.shareId = context.record.id;
    this.#pool = new UpstreamPool(target);
    this.#companions = new CompanionPools(target);
    this.#rewriter = new ResponseRewriter(pages);
    this.#failures = new FailureReporter(context, pages);
    this.#sourceMaps = new SourceMaps(this.shareId, pages);
    this.#appHost = target.hostname;
    context.on('update', this.#onUpdate);
  }

  get #share(): ShareRecord {
    return this.options.context.record;
  }

  get #ports(): PortPolicy {
    // An app on a Unix socket is told that it is at http://localhost.
    return { app: this.options.target.port || 80, companions: this.#share.with, isOurs: this.#isOurs };
  }

  serve(exchange: Exchange): void {
    const decision = routeRequest(exchange, this.#ports);
    switch (decision.to) {
      case 'app':
        return this.#forward(exchange, decision.path);
      case 'companion':
        return this.#forward(exchange, decision.path, decision.port);
      case 'redirect':
        return exchange.send(307, {
          location: this.#origin(exchange) + decision.path,
          'cache-control': 'no-store',
        });
      case 'refusal':
        return this.#refusePort(exchange, decision.port, decision.mayAsk);
      case 'unmapped':
        this.#failures.report(
          exchange,
          `A page named port ${decision.port} in a way that cannot be adapted. Use a path there.`,
        );
        return exchange.send(204, { 'content-length': undefined });
      case 'answer':
        return this.#sendPortStatus(exchange, decision.port);
      case 'script':
        return this.#rewriter.sendScript(exchange);
      case 'nothing':
        return this.options.pages.refuse(exchange, NOT_FOUND);
    }
  }

  async fetch(path: string, options: FetchOptions): Promise<FetchedResponse | undefined> {
    const route = routeFetch(path, this.#ports);
    if (!route) return undefined;
    const pool = route.companion ? this.#companions.poolFor(route.companion) : this.#pool;
    return fetchUpstream(pool, withoutOriginalParameter(route.path), options);
  }

  close(): void {
    this.options.context.off('update', this.#onUpdate);
    this.#pool.close();
    this.#sourceMaps.close();
    this.#companions.closeAllExcept([]);
  }

  readonly #onUpdate = (): void => this.#companions.closeAllExcept(this.#share.with);

  readonly #isAllowed = (port: number): boolean => isAllowedCompanion(port, this.#ports);

  readonly #isOurs = (port: number): boolean => this.#share.ownPorts.includes(port);

  readonly #isNotOurs = (port: number): boolean => !this.#isOurs(port);

  #refusePort(exchange: Exchange, port: number, mayAsk: boolean): void {
    const { pages, context } = this.options;
    const isOurs = this.#isOurs(port);
    if (mayAsk) context.emit('portRequest', port);
    const reason = isOurs
      ? `Port ${port} is one of Porchlight's own, so no page may reach it.`
      : `Port ${port} is not allowed for "${this.#share.name}".`;
    const command = `porchlight share set ${shellWord(this.#share.name)} --with ${port}`;
    this.#failures.report(exchange, isOurs ? reason : `${reason} Allow it in the panel, or run: ${command}`);
    const advice = exchange.isGuest
      ? 'Ask the person who invited you.'
      : 'Allow it in Porchlight on the computer.';
    pages.refuse(exchange, {
      status: 403,
      code: 'port_not_allowed',
      message: isOurs ? reason : `${reason} ${advice}`,
      headers: mayAsk && exchange.method === 'GET' ? { refresh: RETRY_SECONDS } : {},
    });
  }

  /** A guest is not told about pending port requests. */
  #sendPortStatus(exchange: Exchange, port: number): void {
    const isOpen = !exchange.isGuest && this.#share.pendingPorts.includes(port);
    const answer: PortRequestStatus = this.#isAllowed(port) ? 'allowed' : isOpen ? 'open' : 'none';
    const headers = { 'content-type': 'application/json', 'cache-control': 'no-store' };
    exchange.send(200, headers, JSON.stringify({ answer }));
  }

  /** The share's origin. Safe to write into a page, whatever the client sent as its Host. */
  #origin(exchange: Exchange): string {
    const { authority } = exchange;
    if (authority === this.#lastOrigin?.authority) return this.#lastOrigin.origin;
    if (!exchange.hasValidAuthority) return `https://${exchange.host}:${this.#share.port}`;
    this.#lastOrigin = { authority, origin: exchange.origin };
    return this.#lastOrigin.origin;
  }

  #forward(exchange: Exchange, path: string, companion?: number): void {
    const share = this.#share;
    const upstream = companion
      ? this.#upstream(this.#companions.poolFor(companion, exchange), companion)
      : this.#upstream(this.#pool);
    const location = { origin: this.#origin(exchange), appHost: this.#appHost, appPort: this.#ports.app };
    // For a browser, ports that are not allowed are mapped too, because requesting one is what asks the owner.
    const isAdapted = !share.raw && isFromBrowser(exchange.headers);
    const mapper = new AddressMapper(location, isAdapted ? this.#isNotOurs : this.#isAllowed);
    if (!share.raw && isSourceMapRequest(exchange)) return this.#sendSourceMap(exchange, upstream, path);
    let hooks: ResponseHooks | undefined;
    if (isAdapted) {
      const pageMapper = companion
        ? new AddressMapper({ ...location, companionPort: companion }, this.#isNotOurs)
        : mapper;
      const report = (reason: string): void => this.#failures.report(exchange, reason);
      hooks = {
        filter: this.#rewriter.prepare(exchange, { mapper: pageMapper, share, report }),
        intercept: this.#rewriter.isIntegrityChecked(exchange.url)
          ? undefined
          : this.#sourceMaps.prepare(exchange),
      };
    }
    if (isNavigation(exchange)) hooks = { ...hooks, replace: this.#redirectLoopCheck(exchange, upstream) };
    new ProxyRequest(
      exchange,
      upstream,
      isAdapted ? withoutOriginalParameter(path) : path,
      mapper,
      hooks,
    ).start();
  }

  #redirectLoopCheck(
    exchange: Exchange,
    { target, preserveHost, companion }: Upstream,
  ): ResponseHooks['replace'] {
    return (status, headers, raw) => {
      const index = raw.findIndex((field, i) => i % 2 === 0 && String(field).toLowerCase() === 'location');
      const appLocation = index < 0 ? '' : String(raw[index + 1]);
      const sentOrigin = preserveHost
        ? `${target.isSecure ? 'https' : 'http'}://${exchange.authority}`
        : target.origin;
      const origin = this.#redirectLoops.detect(exchange, { status, headers, appLocation, sentOrigin });
      if (origin) this.#failures.sendRedirectLoop(exchange, companion, origin);
      return origin !== undefined;
    };
  }

  /** If the map is not cached, the script is requested again, with the visitor's cookies for the app. */
  #sendSourceMap(exchange: Exchange, upstream: Upstream, path: string): void {
    const headers = headersToApp(exchange, upstream);
    removeHeaders(headers, ...NOT_FOR_SCRIPT_FETCH);
    headers.push('accept', '*/*', 'accept-encoding', 'identity');
    this.#sourceMaps
      .serve(exchange, path, (script, options) => fetchUpstream(upstream.pool, script, options, headers))
      .catch((error: unknown) =>
        this.#failures.sendError(exchange, { companion: upstream.companion, error: error as Error }),
      );
  }

  #upstream(pool: UpstreamPool, companion?: number): Upstream {
    return {
      pool,
      companion,
      target: pool.target,
      app: this.options.target,
      preserveHost: !companion && this.#share.preserveHost,
      failures: this.#failures,
    };
  }
}
