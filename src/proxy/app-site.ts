import { isIPv6 } from 'node:net';
import { escapeHtml } from '../common/index.js';
import {
  type Exchange,
  isFromBrowser,
  isNavigation,
  type PageRenderer,
  type ShareSite,
} from '../http/index.js';
import { AddressMapper, type PortRequestStatus } from '../mapping/index.js';
import type { AppTarget, ShareContext, ShareRecord } from '../store/index.js';
import { ResponseRewriter } from './rewrite/index.js';
import { CompanionPools } from './companions.js';
import { routeRequest, isAllowedCompanion, type PortPolicy } from './routing.js';
import { UpstreamPool } from './upstream-pool.js';
import { ProxyRequest } from './proxy-request.js';
import { UpstreamRoute, type Upstream } from './route.js';
import { describeErrorStatus, type UpstreamError } from './upstream-errors.js';

const RETRY_HEADERS = { refresh: '3', 'retry-after': '3' };
const NOT_FOUND = {
  status: 404,
  code: 'not_found',
  message: 'Porchlight has nothing at this address. A port is reached at /.porchlight/port/NUMBER/.',
};
const PLAIN_AUTHORITY = /^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i;

export interface AppSiteOptions {
  context: ShareContext;
  target: AppTarget;
  pages: PageRenderer;
}

/** A shared web app, with its companions. */
export class AppSite implements ShareSite {
  readonly shareId: string;
  readonly #pool: UpstreamPool;
  readonly #companions: CompanionPools;
  readonly #adapter: ResponseRewriter;
  readonly #appHost: string;
  #lastOrigin: { authority: string; origin: string } | undefined;

  constructor(private readonly options: AppSiteOptions) {
    const { context, target, pages } = options;
    this.shareId = context.record.id;
    this.#pool = new UpstreamPool(target);
    this.#companions = new CompanionPools(target);
    this.#adapter = new ResponseRewriter(pages);
    this.#appHost = isIPv6(target.host) ? `[${target.host}]` : target.host;
    context.on('update', () => this.#companions.closeAllExcept(this.#share.with));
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
        this.#reportFailure(
          exchange,
          `A page named port ${decision.port} in a way that cannot be adapted. Use a path there.`,
        );
        return exchange.send(204, { 'content-length': undefined });
      case 'answer':
        return this.#sendPortStatus(exchange, decision.port);
      case 'script':
        return this.#adapter.sendScript(exchange);
      case 'nothing':
        return this.options.pages.refuse(exchange, NOT_FOUND);
    }
  }

  close(): void {
    this.#pool.close();
    this.#companions.closeAllExcept([]);
  }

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
    this.#reportFailure(exchange, reason);
    const advice = exchange.isGuest
      ? 'Ask the owner of the computer.'
      : 'Allow it in Porchlight on the computer.';
    pages.refuse(exchange, {
      status: 403,
      code: 'port_not_allowed',
      message: isOurs ? reason : `${reason} ${advice}`,
      headers: mayAsk && exchange.method === 'GET' ? { refresh: RETRY_HEADERS.refresh } : {},
    });
  }

  /** The owner's questions are none of a guest's business. */
  #sendPortStatus(exchange: Exchange, port: number): void {
    const isOpen = !exchange.isGuest && this.#share.pendingPorts.includes(port);
    const answer: PortRequestStatus = this.#isAllowed(port) ? 'allowed' : isOpen ? 'open' : 'none';
    const headers = { 'content-type': 'application/json', 'cache-control': 'no-store' };
    exchange.send(200, headers, JSON.stringify({ answer }));
  }

  /** Safe to write into a page, whatever the client sent as its Host. */
  #origin(exchange: Exchange): string {
    const { authority } = exchange;
    if (authority === this.#lastOrigin?.authority) return this.#lastOrigin.origin;
    if (!PLAIN_AUTHORITY.test(authority)) return `https://${exchange.host}:${this.#share.port}`;
    this.#lastOrigin = { authority, origin: exchange.origin };
    return this.#lastOrigin.origin;
  }

  #forward(exchange: Exchange, path: string, companion?: number): void {
    const share = this.#share;
    const upstream = companion
      ? this.#upstream(this.#companions.poolFor(companion, exchange), companion)
      : this.#upstream(this.#pool);
    const place = { origin: this.#origin(exchange), appHost: this.#appHost, appPort: this.#ports.app };
    // A browser is also led to the ports that are not allowed, since that is how the owner gets asked.
    const isAdapted = !share.raw && isFromBrowser(exchange.headers);
    const addresses = new AddressMapper(place, isAdapted ? this.#isNotOurs : this.#isAllowed);
    const filter = isAdapted
      ? this.#adapter.prepare(exchange, {
          mapper: companion
            ? new AddressMapper({ ...place, companionPort: companion }, this.#isNotOurs)
            : addresses,
          share,
          onScriptBlocked: () =>
            this.#reportFailure(
              exchange,
              "The page's security policy keeps its scripts from being led to other ports.",
            ),
        })
      : undefined;
    new ProxyRequest(
      exchange,
      new UpstreamRoute(upstream, path, addresses, exchange.headers.cookie, filter),
    ).start();
  }

  #upstream(pool: UpstreamPool, companion?: number): Upstream {
    return {
      pool,
      companion,
      target: pool.target,
      app: this.options.target,
      preserveHost: !companion && this.#share.preserveHost,
      onErrorStatus: (exchange, status) => {
        const reason = describeErrorStatus(status, exchange.path);
        if (reason)
          this.#reportFailure(exchange, `${companion ? `Port ${companion}` : 'The app'} ${reason}.`);
      },
      onUpstreamError: (exchange, trouble) => this.#sendUpstreamError(exchange, trouble, companion),
    };
  }

  #sendUpstreamError(
    exchange: Exchange,
    { code, summary: what, advice }: UpstreamError,
    companion: number | undefined,
  ): void {
    if (exchange.closed) return;
    const { pages } = this.options;

    this.#reportFailure(exchange, `${companion ? `Port ${companion}` : 'The app'} ${what}.`);
    if (exchange.headersSent) return exchange.abort();
    const cause = `${companion ? `Port ${companion} of ` : ''}"${this.#share.name}" ${what}.`;
    if (code === 'app_down') {
      const message = `${cause} ${advice}; this page tries again by itself.`;
      return pages.refuse(exchange, { status: 502, code, message, headers: RETRY_HEADERS });
    }
    const message = `${cause} ${advice}.`;
    if (!isNavigation(exchange)) return pages.refuse(exchange, { status: 502, code, message });
    pages.send(exchange, {
      status: 502,
      title: "The app's answer cannot be read",
      main: `<p>${escapeHtml(message)}</p>`,
    });
  }

  #reportFailure({ method, path }: Exchange, reason: string): void {
    this.options.context.emit('failure', { method, path, reason });
  }
}
