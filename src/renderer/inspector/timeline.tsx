import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { LogEntry } from '../../inspector/index.js';
import { clockTime, partsOf, severityOf } from './entries.js';

/** More than fits in any window's row. The rest is in the details. */
const MAX_ROW_TEXT = 400;
const ROW_HEIGHT = 24;

interface TimelineProps {
  entries: LogEntry[];
  selectedId: number | undefined;
  onSelect: (id: number | undefined) => void;
}

const rowId = (id: number): string => `entry-${id}`;

function Row({ entry, isSelected }: { entry: LogEntry; isSelected: boolean }): JSX.Element {
  // Preact skips an element that it has already drawn, so a new entry does not redraw a thousand rows.
  return useMemo(() => {
    const { label, text, source } = partsOf(entry);
    return (
      <div
        role="option"
        id={rowId(entry.id)}
        data-id={entry.id}
        aria-selected={isSelected}
        class={`entry ${severityOf(entry)}-entry ${entry.kind}-kind`}
      >
        <span class="time">{entry.kind !== 'dropped' && clockTime(entry)}</span>
        <span class="device">{entry.device}</span>
        <span class="label">{label}</span>
        <span class="text">{text.slice(0, MAX_ROW_TEXT)}</span>
        {entry.kind !== 'dropped' && entry.count > 1 && (
          <span class="count">{entry.count.toLocaleString()}×</span>
        )}
        {source && <span class="source">{source.split('/').slice(-2).join('/')}</span>}
      </div>
    );
  }, [entry, isSelected]);
}

/** The list of entries. It stays at its end as entries arrive, unless the user has scrolled up or selected one. */
export function Timeline({ entries, selectedId, onSelect }: TimelineProps): JSX.Element {
  const list = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  const index = entries.findIndex(({ id }) => id === selectedId);

  useLayoutEffect(() => {
    if (list.current && isAtEnd.current && index < 0) list.current.scrollTop = list.current.scrollHeight;
  }, [entries, index]);
  useLayoutEffect(() => {
    if (selectedId !== undefined)
      document.getElementById(rowId(selectedId))?.scrollIntoView({ block: 'nearest' });
  }, [selectedId]);

  function onKeyDown(event: KeyboardEvent): void {
    const last = entries.length - 1;
    const page = Math.floor((list.current?.clientHeight ?? 0) / ROW_HEIGHT);
    const move = (by: number): number => (index < 0 ? last : Math.min(Math.max(index + by, 0), last));
    const targets: Partial<Record<string, number>> = {
      ArrowUp: move(-1),
      ArrowDown: move(1),
      PageUp: move(-page),
      PageDown: move(page),
      Home: 0,
      End: last,
    };
    const target = targets[event.key];
    if (target === undefined) return;
    event.preventDefault();
    onSelect(entries[target]?.id);
  }

  return (
    <div
      ref={list}
      class="timeline"
      role="listbox"
      aria-label="Log"
      aria-activedescendant={selectedId !== undefined && index >= 0 ? rowId(selectedId) : undefined}
      tabIndex={0}
      onKeyDown={onKeyDown}
      onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
        isAtEnd.current = scrollHeight - scrollTop - clientHeight < ROW_HEIGHT;
      }}
      onMouseDown={({ target }) => {
        const id = (target as Element).closest<HTMLElement>('[data-id]')?.dataset.id;
        if (id) onSelect(Number(id));
      }}
    >
      {entries.map((entry) => (
        <Row key={entry.id} entry={entry} isSelected={entry.id === selectedId} />
      ))}
    </div>
  );
}
