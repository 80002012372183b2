import type { Targets } from './targets.js';
import type { Ledger } from './upload/ledger.js';
import type { Leftovers } from './upload/leftovers.js';
import type { Room } from './upload/room.js';

/** What all the folders' sites have in common, since two shares can hold the same file or disk. */
export interface Ground {
  targets: Targets;
  ledger: Ledger;
  leftovers: Leftovers;
  room: Room;
  /** For each target, the way to the last folder inside it that a device was shown as empty. */
  emptyFolders: Map<string, string[]>;
}
