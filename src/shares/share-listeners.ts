import { toProblem } from '../common/index.js';
import type { Folders } from '../folders/index.js';
import { Compression, type Listener, type PageRenderer, type ShareSite, type Site } from '../http/index.js';
import { createAppSite } from '../proxy/index.js';
import {
  assertNotOwnPort,
  type Share,
  ShareContext,
  type ShareRecord,
  parseStoredTarget,
  type ShareTarget,
} from '../store/index.js';
import type { ShareRegistry } from './share-registry.js';

/** What a running server provides to the shares. */
export interface ShareHost {
  /** The front door's port. */
  readonly port: number;
  readonly pages: PageRenderer;
  /** Opens a port, with the gate in front of the site. */
  listen(site: Site, port: number): Promise<Listener>;
}

/** A share that differs in one of these is closed and reopened. Other changes keep its connections. */
function keyOf({ id, target, port }: Share): string {
  return JSON.stringify([id, target, port]);
}

/** The listeners of the shares, while the server is on. */
export class ShareListeners {
  readonly #open = new Map<string, { listener: Listener; site: ShareSite; context: ShareContext }>();
  readonly #compression = new Compression();

  constructor(
    private readonly host: ShareHost,
    private readonly registry: ShareRegistry,
    private readonly folders: Folders,
    /** Called for each share that opens, before its handler can emit an event. */
    private readonly subscribe: (context: ShareContext) => void,
  ) {}

  /** Opens and closes listeners to match the registry. A share that fails gets a problem, and affects no other. */
  async reconcile(): Promise<void> {
    const shares = this.registry.records();
    const wanted = new Map(shares.map((share) => [keyOf(share), share]));
    const ownPorts = [this.host.port, ...shares.map(({ port }) => port)];
    this.updateRecords();
    for (const key of this.#open.keys()) if (!wanted.has(key)) await this.#close(key);
    for (const [key, share] of wanted) {
      const state = this.registry.stateOf(share);
      try {
        const target = parseStoredTarget(share.target);
        assertNotOwnPort(target, ownPorts);
        if (!this.#open.has(key)) await this.#openShare(key, share, target);
        state.problem = undefined;
      } catch (error) {
        await this.#close(key);
        state.problem = toProblem(error);
      }
    }
  }

  /** Gives the open shares their current records, without opening or closing anything. */
  updateRecords(): void {
    for (const share of this.registry.records()) this.#open.get(keyOf(share))?.context.update(share);
  }

  async close(): Promise<void> {
    for (const share of this.registry.all) this.registry.stateOf(share).problem = undefined;
    for (const key of this.#open.keys()) await this.#close(key);
  }

  async #openShare(key: string, share: ShareRecord, target: ShareTarget): Promise<void> {
    const { pages } = this.host;
    const context = new ShareContext(share);
    this.subscribe(context);
    const site = await (target.kind === 'app'
      ? createAppSite({ context, target, pages })
      : this.folders.createSite({ context, target, pages }));
    const serve: Site['serve'] = (exchange) => {
      if (!context.record.raw) this.#compression.attach(exchange, share.id, target.kind);
      return site.serve(exchange);
    };
    try {
      const listener = await this.host.listen({ shareId: share.id, serve }, share.port);
      this.#open.set(key, { site, context, listener });
    } catch (error) {
      site.close();
      throw error;
    }
  }

  async #close(key: string): Promise<void> {
    const open = this.#open.get(key);
    this.#open.delete(key);
    await open?.listener.close();
    open?.site.close();
  }
}
