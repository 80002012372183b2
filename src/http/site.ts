import type { Exchange } from './exchange.js';
import type { MessageClasses } from './protocols.js';

/** What stands behind the gate on one listener. */
export interface Site {
  /** Undefined for the front door. */
  readonly shareId: string | undefined;
  readonly classes?: MessageClasses;
  serve(exchange: Exchange): void | Promise<void>;
}

/** A shared app or folder. */
export interface ShareSite extends Site {
  close(): void;
}
