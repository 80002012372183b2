import * as v from 'valibot';
import { FlagSchema, query, TextSchema } from './command.js';

const CursorSchema = v.optional(v.pipe(v.number(), v.integer(), v.minValue(0)), 0);

// The log is in memory only, so not even clearing it needs the lock.
export const LOG_COMMANDS = {
  /** With `wait`, returns only when some log has changed since `after`, or after a timeout. */
  'logs.read': query(
    { name: v.optional(TextSchema), after: CursorSchema, wait: FlagSchema },
    async ({ inspector, shares, home }, { name, after, wait }) => {
      const shareId = name === undefined ? undefined : shares.find(name).id;
      const isRunning = home.lockName !== undefined;
      if (wait && isRunning) await inspector.waitForChange(after);
      return { ...inspector.read(shareId, after), isRunning };
    },
  ),
  /** Clears the log of the share with that name or id, or else all. */
  'logs.clear': query(
    { name: v.optional(TextSchema), shareId: v.optional(TextSchema) },
    ({ inspector, shares }, { name, shareId }) => {
      inspector.clear(name === undefined ? shareId : shares.find(name).id);
    },
  ),
  /** For the Inspect window, which follows a share through renames. `markSeen` resets its count of new errors. */
  'logs.watch': query(
    { shareId: TextSchema, after: CursorSchema, markSeen: FlagSchema },
    ({ inspector, shares, server }, { shareId, after, markSeen }) => {
      if (markSeen) inspector.markSeen(shareId);
      const share = shares.list().find(({ id }) => id === shareId);
      const keptIds = inspector.keptIds(shareId);
      return { ...inspector.read(shareId, after), keptIds, share, isOn: server.phase === 'on' };
    },
  ),
};
