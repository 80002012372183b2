import type { Exchange } from '../http/index.js';
import type { AppTarget } from '../store/index.js';
import { type UpstreamTarget, isLocalhost } from './connect.js';
import { UpstreamPool } from './upstream-pool.js';

interface Companion {
  pool: UpstreamPool;
  open: Set<Exchange>;
}

/** The connections to the other ports that one app's pages may reach. */
export class CompanionPools {
  readonly #byPort = new Map<number, Companion>();

  constructor(private readonly app: AppTarget) {}

  /** The exchange is cut if the port is taken away while it is open. */
  poolFor(port: number, exchange: Exchange): UpstreamPool {
    const companion = this.#byPort.get(port) ?? {
      pool: new UpstreamPool(this.#target(port), true),
      open: new Set(),
    };
    this.#byPort.set(port, companion);
    companion.open.add(exchange);
    exchange.onClose(() => companion.open.delete(exchange));
    return companion.pool;
  }

  closeAllExcept(ports: number[]): void {
    for (const [port, { pool, open }] of this.#byPort) {
      if (ports.includes(port)) continue;
      this.#byPort.delete(port);
      pool.close();
      for (const exchange of open) if (!exchange.closed) exchange.abort();
    }
  }

  #target(port: number): UpstreamTarget {
    const authority = port === 80 ? 'localhost' : `localhost:${port}`;
    const origin = `http://${authority}`;
    // An app that is bound to one address of this computer may have its companions there too.
    const fallback = isLocalhost(this.app.host) ? undefined : this.app.host;
    return {
      kind: 'app',
      text: origin,
      origin,
      authority,
      host: 'localhost',
      port,
      fallback,
      isSecure: false,
      landing: '',
    };
  }
}
