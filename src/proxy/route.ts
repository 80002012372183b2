import type { Exchange, ResponseFilter } from '../http/index.js';
import type { AddressMapper } from '../mapping/index.js';
import type { RequestContext } from './asked.js';
import type { UpstreamHeaderOptions } from './headers.js';
import type { UpstreamPool } from './upstream-pool.js';
import type { UpstreamError } from './upstream-errors.js';

/** The app, or one of its companions. */
export interface Upstream extends UpstreamHeaderOptions {
  pool: UpstreamPool;
  companion: number | undefined;
  /** It answered with a status of 400 or above. */
  onErrorStatus: (exchange: Exchange, status: number) => void;
  /** It gave no response, or only the start of one. Must end the exchange. */
  onUpstreamError: (exchange: Exchange, trouble: UpstreamError) => void;
}

/**
 * Where one exchange goes. Not an object literal: V8 learns to make those in its old space, from where each would
 * keep a finished exchange alive until a full collection.
 */
export class UpstreamRoute implements RequestContext {
  constructor(
    readonly upstream: Upstream,
    readonly path: string,
    readonly addresses: AddressMapper,
    readonly cookie: string | undefined,
    /** For the app's response, and not for one of ours in its place. */
    readonly filter: ResponseFilter | undefined,
  ) {}

  get companion(): number | undefined {
    return this.upstream.companion;
  }

  get pool(): UpstreamPool {
    return this.upstream.pool;
  }
}
