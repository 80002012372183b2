import { useEffect, useState } from 'preact/hooks';
import type { LogEntry } from '../../inspector/index.js';
import type { InspectorRequest, InspectorUpdate } from '../../main/inspector-window.js';
import { bridge } from '../ipc.js';

const POLL_MS = 200;

export interface LogView extends Pick<InspectorUpdate, 'share' | 'isOn'> {
  /** Oldest first. An entry that has not changed stays the same object. */
  entries: LogEntry[];
}

export async function request({ name, input }: InspectorRequest): Promise<unknown> {
  const outcome = await bridge.call(name as never, input);
  if ('problem' in outcome) throw new Error(outcome.problem.message);
  return outcome.result;
}

function compareEntries(a: LogEntry, b: LogEntry): number {
  if (a.kind === 'dropped' || b.kind === 'dropped') return a.kind === 'dropped' ? -1 : 1;
  return a.time === b.time ? a.id - b.id : a.time < b.time ? -1 : 1;
}

/** Follows the share's log. `log` is undefined until the first response, and `error` is that of the last read. */
export function useLog(): { log: LogView | undefined; error: string } {
  const [log, setLog] = useState<LogView>();
  const [error, setError] = useState('');

  useEffect(() => {
    let byId = new Map<number, LogEntry>();
    let [after, shown] = [0, ''];
    let timer: ReturnType<typeof setTimeout>;

    async function read(): Promise<boolean> {
      const update = (await request({ name: 'inspector.read', input: { after } })) as InspectorUpdate;
      const { entries, keptIds, share, isOn } = update;
      after = update.cursor;
      const status = JSON.stringify([share, isOn, keptIds.length]);
      if (entries.length > 0 || status !== shown) {
        const kept = new Set(keptIds);
        byId = new Map([...byId].filter(([id]) => kept.has(id)));
        for (const entry of entries) byId.set(entry.id, entry);
        setLog({ share, isOn, entries: [...byId.values()].sort(compareEntries) });
      }
      shown = status;
      setError('');
      return update.hasMore;
    }

    async function poll(): Promise<void> {
      const hasMore = await read().catch((cause: unknown) => setError((cause as Error).message));
      timer = setTimeout(() => void poll(), hasMore ? 0 : POLL_MS);
    }

    void poll();
    return () => clearTimeout(timer);
  }, []);

  return { log, error };
}
