// How the window classifies, filters and copies entries.
import type { LogEntry } from '../../inspector/index.js';

type Severity = 'error' | 'warning' | 'normal';

export const LEVEL_FILTERS = {
  'All levels': () => true,
  Errors: (entry: LogEntry) => severityOf(entry) === 'error',
  'Warnings and errors': (entry: LogEntry) => severityOf(entry) !== 'normal',
  Console: (entry: LogEntry) => entry.kind !== 'request',
  Requests: (entry: LogEntry) => entry.kind === 'request',
};

export interface LogFilter {
  /** Empty for all devices. */
  device: string;
  level: keyof typeof LEVEL_FILTERS;
  text: string;
}

const CLOCK = new Intl.DateTimeFormat(undefined, {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  fractionalSecondDigits: 3,
  hourCycle: 'h23',
});

export const clockTime = ({ time }: LogEntry): string => CLOCK.format(new Date(time));

export function severityOf(entry: LogEntry): Severity {
  if (entry.kind === 'request') return entry.status >= 400 ? 'error' : 'normal';
  if (entry.kind !== 'console') return entry.kind === 'error' ? 'error' : 'normal';
  return entry.level === 'error' ? 'error' : entry.level === 'warn' ? 'warning' : 'normal';
}

/** The parts of an entry that are shown, whatever its kind. */
export function partsOf(entry: LogEntry): { label: string; text: string; source?: string; stack?: string } {
  switch (entry.kind) {
    case 'request':
      return { label: 'request', text: entry.summary };
    case 'console':
      return { ...entry, label: entry.level };
    case 'error':
      return { ...entry, label: entry.finding ? 'Porchlight' : 'error' };
    case 'dropped':
      return { label: '', text: entry.text };
  }
}

/** An entry must contain every word of the text. The line about dropped entries is never hidden by a device or level. */
export function applyFilter(entries: LogEntry[], { device, level, text }: LogFilter): LogEntry[] {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  return entries.filter((entry) => {
    const isOfDevice = device === '' || entry.device === '' || entry.device === device;
    if (entry.kind !== 'dropped' && !(isOfDevice && LEVEL_FILTERS[level](entry))) return false;
    if (words.length === 0) return true;
    const { text: own, source = '', stack = '' } = partsOf(entry);
    const all = `${own} ${source} ${stack}`.toLowerCase();
    return words.every((word) => all.includes(word));
  });
}

export function toPlainText(entries: LogEntry[]): string {
  const blocks = entries.map((entry) => {
    const { label, text, source, stack } = partsOf(entry);
    const repeats = entry.kind !== 'dropped' && entry.count > 1 ? `(${entry.count} times)` : '';
    const line = [clockTime(entry), entry.device, label, text, repeats, source && `(${source})`]
      .filter(Boolean)
      .join('  ');
    return (stack ? `${line}\n${stack}` : line).replaceAll('\n', '\n    ');
  });
  return `${blocks.join('\n')}\n`;
}
