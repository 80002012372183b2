// What is asked of the table of shares, and what it gives back.
import type { Problem } from '../common/index.js';
import type { Share, ShareHealth, ShareTarget } from '../store/index.js';
import type { PortRequest } from './port-requests.js';
import type { ShareFlags } from './validation.js';

export interface AddShareInput extends ShareFlags {
  target: string;
  /** Where a relative path starts. */
  from?: string;
  name?: string;
  /** Used if there is no `name`, with a number after it if it is taken. */
  suggestedName?: string;
  port?: number;
  with?: number[];
}

export interface UpdateShareInput extends ShareFlags {
  newName?: string;
  with?: number[];
  without?: number[];
}

export interface ShareView extends Share, Partial<ShareHealth> {
  kind: ShareTarget['kind'];
  url: string;
  /** Why its port is not open. */
  problem?: Problem;
}

export interface PortRequestView extends PortRequest {
  name: string;
}
