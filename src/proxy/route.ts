import type { Exchange, ResponseFilter } from '../http/index.js';
import type { Addresses } from '../mapping/index.js';
import type { Asked } from './asked.js';
import type { AppOptions } from './headers.js';
import type { Pool } from './pool.js';
import type { Trouble } from './troubles.js';

/** The app, or one of its companions. */
export interface Upstream extends AppOptions {
  pool: Pool;
  companion: number | undefined;
  /** It answered with a status of 400 or above. */
  onRefused: (exchange: Exchange, status: number) => void;
  /** It gave no response, or only the start of one. Must end the exchange. */
  onBroken: (exchange: Exchange, trouble: Trouble) => void;
}

/**
 * Where one exchange goes. Not an object literal: V8 learns to make those in its old space, from where each would
 * keep a finished exchange alive until a full collection.
 */
export class Route implements Asked {
  constructor(
    readonly upstream: Upstream,
    readonly path: string,
    readonly addresses: Addresses,
    readonly cookie: string | undefined,
    /** For the app's response, and not for one of ours in its place. */
    readonly filter: ResponseFilter | undefined,
  ) {}

  get companion(): number | undefined {
    return this.upstream.companion;
  }

  get pool(): Pool {
    return this.upstream.pool;
  }
}
