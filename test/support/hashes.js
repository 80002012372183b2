import { createHook } from 'node:async_hooks';
import { defer } from './tools.js';

export const CHEAP_HASH_COST = { m: 64, t: 1, p: 1 };

/** Watches the real argon2 module's jobs on the thread pool, in this process. */
export function watchHashes(onStart) {
  const seen = { started: 0, mostAtOnce: 0 };
  const running = new Set();
  const hook = createHook({
    init(id, type) {
      if (!type.startsWith('argon2')) return;
      seen.started++;
      onStart?.();
      seen.mostAtOnce = Math.max(seen.mostAtOnce, running.add(id).size);
    },
    before: (id) => running.delete(id),
  }).enable();
  defer(() => hook.disable());
  return seen;
}
