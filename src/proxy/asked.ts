import type { AddressMapper } from '../mapping/index.js';

/** What a response is an answer to. */
export interface RequestContext {
  addresses: AddressMapper;
  /** The companion that answers, if it is not the app. */
  companion?: number;
  /** As the app got it. */
  path: string;
  cookie?: string;
}
