import type { Exchange, ShareSite } from '../../http/index.js';
import { type AppTarget, withPort } from '../../store/index.js';
import type { Following } from './following.js';
import type { ProjectFollower } from './project-follower.js';

/**
 * Requests check that the server is still there at most this often. That only decides when to look for its new port:
 * it is the check of each new connection that keeps other programs from being served.
 */
const CHECK_INTERVAL_MS = 50;

interface FollowingSiteOptions {
  shareId: string;
  following: Following;
  follower: ProjectFollower;
  /** The share's target, at any port. */
  target: AppTarget;
  createSite: (target: AppTarget) => Promise<ShareSite>;
}

/** The site of a following share. It proxies to one port at a time, and replaces the proxy when the server moves. */
export class FollowingSite implements ShareSite {
  readonly shareId: string;
  #current: { port: number; site: ShareSite } | undefined;
  #switching: Promise<void> | undefined;
  #checkedAt = -Infinity;
  #isClosed = false;

  constructor(private readonly options: FollowingSiteOptions) {
    this.shareId = options.shareId;
  }

  serve(exchange: Exchange): void | Promise<void> {
    const site = this.#settledSite();
    if (site) return site.serve(exchange);
    return this.#locate().then((located) =>
      located && !exchange.closed ? located.serve(exchange) : exchange.abort(),
    );
  }

  readonly fetch: ShareSite['fetch'] = async (path, options) =>
    (this.#settledSite() ?? (await this.#locate()))?.fetch?.(path, options);

  close(): void {
    this.#isClosed = true;
    this.#current?.site.close();
    this.#current = undefined;
  }

  #settledSite(): ShareSite | undefined {
    const { following, follower } = this.options;
    if (this.#current?.port !== follower.port) return undefined;
    const now = performance.now();
    if (now - this.#checkedAt >= CHECK_INTERVAL_MS) {
      if (!following.isSettled(follower)) return undefined;
      this.#checkedAt = now;
    }
    return this.#current.site;
  }

  /** Resolves to undefined if the share has been closed meanwhile. */
  async #locate(): Promise<ShareSite | undefined> {
    const { following, follower } = this.options;
    await following.locate(follower);
    if (this.#current?.port !== follower.port)
      await (this.#switching ??= this.#switchPort().finally(() => (this.#switching = undefined)));
    return this.#current?.site;
  }

  async #switchPort(): Promise<void> {
    const { following, follower, createSite } = this.options;
    const target = withPort(this.options.target, follower.port);
    const { port, host } = target;
    const addresses = host === 'localhost' ? ['127.0.0.1', '::1'] : [host];
    const site = await createSite({
      ...target,
      guardConnection: (connectTo) => following.connect(follower, port, connectTo, addresses),
    });
    if (this.#isClosed) return site.close();
    this.#current?.site.close();
    this.#current = { port, site };
  }
}
