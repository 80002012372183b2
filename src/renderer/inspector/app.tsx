// The Inspect window: one share's console output, errors and requests.
import { type JSX, render } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { LogEntry } from '../../inspector/index.js';
import { installClickGuard } from '../click-guard.js';
import { applyFilter, clockTime, LEVEL_FILTERS, type LogFilter, partsOf, toPlainText } from './entries.js';
import { Timeline } from './timeline.js';
import { type LogView, request, useLog } from './use-log.js';

const NO_FILTER: LogFilter = { device: '', level: 'All levels', text: '' };
const FEEDBACK_MS = 3000;

const countOf = (count: number): string => (count === 1 ? '1 entry' : `${count.toLocaleString()} entries`);

/** Why entries that the user may expect will not come. */
function noteFor({ share, isOn }: LogView): string | undefined {
  if (!share) return 'This share has been removed, and its log with it.';
  if (!isOn) return 'Porchlight is off, so nothing new arrives.';
  if (share.kind !== 'app') return undefined;
  if (!share.console)
    return "The console is switched off in this share's options, so only requests are shown.";
  return share.raw ? "This share's pages are sent unchanged, so only requests are shown." : undefined;
}

function EmptyLog({ log }: { log: LogView }): JSX.Element {
  const { share } = log;
  const hasConsole = share?.kind === 'app' && share.console && !share.raw;
  return (
    <div class="empty">
      <h2>Nothing is logged</h2>
      {share && (
        <p>
          Open <bdi>{share.name}</bdi> on a device. Its {hasConsole && 'console output, errors and '}requests
          appear here as they happen.
        </p>
      )}
    </div>
  );
}

function Details({
  entry,
  onCopy,
  onClose,
}: {
  entry: LogEntry;
  onCopy: () => void;
  onClose: () => void;
}): JSX.Element {
  const { label, text, source, stack } = partsOf(entry);
  return (
    <section class="details" aria-label="Selected entry">
      <div class="bar">
        <p class="quiet grow">
          {[clockTime(entry), entry.device, label, source].filter(Boolean).join(' · ')}
        </p>
        <button onClick={onCopy}>Copy entry</button>
        <button onClick={onClose}>Close</button>
      </div>
      <pre tabIndex={0}>
        {text}
        {stack && <span class="stack">{stack}</span>}
      </pre>
    </section>
  );
}

function App(): JSX.Element | null {
  const { log, error } = useLog();
  const [filter, setFilter] = useState(NO_FILTER);
  // The entry itself, so that it stays readable after the log has dropped it.
  const [picked, setPicked] = useState<LogEntry>();
  const [feedback, setFeedback] = useState('');
  const search = useRef<HTMLInputElement>(null);
  const all = log?.entries;
  const shown = useMemo(() => applyFilter(all ?? [], filter), [all, filter]);
  const selected = all?.find(({ id }) => id === picked?.id) ?? picked;

  const perform = (work: Promise<unknown>, done: string): void =>
    void work.then(
      () => setFeedback(done),
      (cause: unknown) => setFeedback((cause as Error).message),
    );
  const copy = (entries: LogEntry[]): void =>
    perform(
      request({ name: 'inspector.copy', input: { text: toPlainText(entries) } }),
      `Copied ${countOf(entries.length)}.`,
    );
  const clear = (): void => {
    setPicked(undefined);
    perform(request({ name: 'inspector.clear', input: {} }), 'Cleared.');
  };

  useEffect(() => {
    const timer = setTimeout(() => setFeedback(''), FEEDBACK_MS);
    return () => clearTimeout(timer);
  }, [feedback]);
  useEffect(() => {
    if (log?.share) document.title = `Inspect ${log.share.name}`;
  }, [log?.share?.name]);
  useEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      const isShortcut = (key: string): boolean => (event.ctrlKey || event.metaKey) && event.key === key;
      const isInList = (event.target as Element).matches('.timeline');
      if (isShortcut('f')) search.current?.select();
      else if (isShortcut('k')) clear();
      else if (isShortcut('w')) close();
      else if (isShortcut('c') && isInList && selected) copy([selected]);
      else if (event.key === 'Escape' && selected) setPicked(undefined);
      else return;
      event.preventDefault();
    };
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  });

  if (!log) return error ? <p class="note error">{error}</p> : null;
  const devices = [...new Set([filter.device, ...log.entries.map(({ device }) => device)])]
    .filter(Boolean)
    .sort();
  const note = error || noteFor(log);
  const total = log.entries.length;
  return (
    <>
      <header class="bar">
        <h1>{log.share?.name ?? 'Inspect'}</h1>
        <input
          ref={search}
          type="search"
          class="grow"
          aria-label="Filter by text"
          placeholder="Filter"
          value={filter.text}
          onInput={({ currentTarget }) => setFilter({ ...filter, text: currentTarget.value })}
        />
        <select
          aria-label="Device"
          value={filter.device}
          onChange={({ currentTarget }) => setFilter({ ...filter, device: currentTarget.value })}
        >
          <option value="">All devices</option>
          {devices.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
        <select
          aria-label="Level"
          value={filter.level}
          onChange={({ currentTarget }) =>
            setFilter({ ...filter, level: currentTarget.value as LogFilter['level'] })
          }
        >
          {Object.keys(LEVEL_FILTERS).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <button disabled={shown.length === 0} onClick={() => copy(shown)}>
          Copy
        </button>
        <button disabled={total === 0} onClick={clear}>
          Clear
        </button>
      </header>
      <main>
        {note && <p class="note">{note}</p>}
        {total === 0 && <EmptyLog log={log} />}
        {total > 0 && shown.length === 0 && (
          <div class="empty">
            <h2>No entry matches</h2>
            <button onClick={() => setFilter(NO_FILTER)}>Show all</button>
          </div>
        )}
        {shown.length > 0 && (
          <Timeline
            entries={shown}
            selectedId={selected?.id}
            onSelect={(id) => setPicked(shown.find((entry) => entry.id === id))}
          />
        )}
        {selected && (
          <Details entry={selected} onCopy={() => copy([selected])} onClose={() => setPicked(undefined)} />
        )}
      </main>
      <footer class="bar quiet">
        <span class="grow">
          {shown.length === total ? countOf(total) : `${shown.length.toLocaleString()} of ${countOf(total)}`}
        </span>
        <span role="status">{feedback}</span>
      </footer>
    </>
  );
}

installClickGuard();
render(<App />, document.body);
