import { type Problem, toProblem } from '../common/index.js';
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

/** What the shares get from a server that is on. */
export interface ShareHost {
  /** The front door's. */
  readonly port: number;
  readonly pages: PageRenderer;
  /** Opens a port, with the gate in front of the site. */
  listen(site: Site, port: number): Promise<Listener>;
}

/** A share that differs in one of these is closed and opened anew. Any other change cuts no connection. */
function keyOf({ id, target, port }: Share): string {
  return JSON.stringify([id, target, port]);
}

/** The shares' ports, while the server is on. */
export class ShareListeners {
  readonly #open = new Map<string, { listener: Listener; site: ShareSite; context: ShareContext }>();
  readonly #compression = new Compression();
  #problems = new Map<string, Problem>();

  constructor(
    readonly host: ShareHost,
    private readonly folders: Folders,
    /** Called for each share that opens, before its handler can emit an event. */
    private readonly subscribe: (context: ShareContext) => void,
  ) {}

  /** Opens and closes ports to match. A share that cannot open gets a problem, and stops no other. */
  async reconcile(shares: ShareRecord[]): Promise<void> {
    const wanted = new Map(shares.map((share) => [keyOf(share), share]));
    const ourPorts = [this.host.port, ...shares.map(({ port }) => port)];
    const problems = new Map<string, Problem>();
    this.update(shares);
    for (const key of this.#open.keys()) if (!wanted.has(key)) await this.#close(key);
    for (const [key, share] of wanted) {
      try {
        const target = parseStoredTarget(share.target);
        assertNotOwnPort(target, ourPorts);
        if (!this.#open.has(key)) await this.#openShare(key, share, target);
      } catch (error) {
        await this.#close(key);
        problems.set(key, toProblem(error));
      }
    }
    this.#problems = problems;
  }

  /** Gives the open shares their current records, and opens or closes nothing. */
  update(shares: ShareRecord[]): void {
    for (const share of shares) this.#open.get(keyOf(share))?.context.update(share);
  }

  problemOf(share: Share): Problem | undefined {
    return this.#problems.get(keyOf(share));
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
