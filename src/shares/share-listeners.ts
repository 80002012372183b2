import { toProblem } from '../common/index.js';
import type { Folders } from '../folders/index.js';
import { Compression, type Listener, type PageRenderer, type ShareSite, type Site } from '../http/index.js';
import type { Inspector } from '../inspector/index.js';
import { createAppSite } from '../proxy/index.js';
import {
  type AppTarget,
  assertNotOwnPort,
  type Share,
  ShareContext,
  type ShareRecord,
} from '../store/index.js';
import type { Following } from './follow/following.js';
import { FollowingSite } from './follow/following-site.js';
import type { ProjectFollower } from './follow/project-follower.js';
import { OPENED_PAGES_PATH, type OpenedPages } from './open/opened-pages.js';
import type { ShareRegistry } from './share-registry.js';

/** What a running server provides to the shares. */
export interface ShareHost {
  /** The front door's port. */
  readonly port: number;
  readonly pages: PageRenderer;
  /** Opens a port, with the gate in front of the site. */
  listen(site: Site, port: number): Promise<Listener>;
}

interface ShareListenersOptions {
  host: ShareHost;
  registry: ShareRegistry;
  folders: Folders;
  following: Following;
  openedPages: OpenedPages;
  inspector: Pick<Inspector, 'attach'>;
  /** Called for each share that opens, before its handler can emit an event. */
  subscribe: (context: ShareContext) => void;
}

interface OpenShare {
  listener: Listener;
  site: ShareSite;
  context: ShareContext;
  follower: ProjectFollower | undefined;
}

/** A share that differs in one of these is closed and reopened. Other changes keep its connections. */
function keyOf({ id, target, port, host }: Share): string {
  return JSON.stringify([id, target, port, host]);
}

/** The listeners of the shares, while the server is on. */
export class ShareListeners {
  readonly #open = new Map<string, OpenShare>();
  readonly #compression = new Compression();

  constructor(private readonly options: ShareListenersOptions) {}

  /** Opens and closes listeners to match the registry. A share that fails gets a problem, and affects no other. */
  async reconcile(): Promise<void> {
    const { host, registry } = this.options;
    const shares = registry.records();
    const wanted = new Map(shares.map((share) => [keyOf(share), share]));
    const ownPorts = [host.port, ...shares.map(({ port }) => port)];
    this.updateRecords();
    for (const [key, { follower }] of this.#open) {
      const share = wanted.get(key);
      if (!share || registry.followerOf(share) !== follower) await this.#close(key);
    }
    for (const [key, share] of wanted) {
      const state = registry.stateOf(share);
      try {
        assertNotOwnPort(registry.targetOf(share), ownPorts);
        if (!this.#open.has(key)) this.#open.set(key, await this.#openShare(share));
        state.problem = undefined;
      } catch (error) {
        await this.#close(key);
        state.problem = toProblem(error);
      }
    }
  }

  /** Gives the open shares their current records, without opening or closing anything. */
  updateRecords(): void {
    for (const share of this.options.registry.records()) this.#open.get(keyOf(share))?.context.update(share);
  }

  async close(): Promise<void> {
    const { registry } = this.options;
    for (const share of registry.all) registry.stateOf(share).problem = undefined;
    for (const key of this.#open.keys()) await this.#close(key);
  }

  async #openShare(share: ShareRecord): Promise<OpenShare> {
    const { host, registry, openedPages, inspector, subscribe } = this.options;
    const { kind } = registry.targetOf(share);
    const follower = registry.followerOf(share);
    const context = new ShareContext(share);
    subscribe(context);
    const site = inspector.attach(context, await this.#createSite(context, follower));
    const serve: Site['serve'] = (exchange) => {
      if (exchange.path === OPENED_PAGES_PATH) return openedPages.serve(exchange, share.id);
      if (!context.record.raw) this.#compression.attach(exchange, share.id, kind);
      return site.serve(exchange);
    };
    try {
      return {
        site,
        context,
        follower,
        listener: await host.listen({ shareId: share.id, serve }, share.port),
      };
    } catch (error) {
      site.close();
      throw error;
    }
  }

  async #createSite(context: ShareContext, follower: ProjectFollower | undefined): Promise<ShareSite> {
    const { host, registry, folders, following } = this.options;
    const { pages } = host;
    const share = context.record;
    const target = registry.targetOf(share);
    if (target.kind === 'folder') return folders.createSite({ context, target, pages });
    const createSite = (app: AppTarget): Promise<ShareSite> => createAppSite({ context, target: app, pages });
    if (!follower) return createSite(target);
    return new FollowingSite({ shareId: share.id, following, follower, target, createSite });
  }

  async #close(key: string): Promise<void> {
    const open = this.#open.get(key);
    this.#open.delete(key);
    await open?.listener.close();
    open?.site.close();
  }
}
