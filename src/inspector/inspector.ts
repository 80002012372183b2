import type { Exchange, ShareSite } from '../http/index.js';
import { RESERVED_PATH } from '../mapping/index.js';
import type { RequestFailure, ShareContext } from '../store/index.js';
import type { LogEntry, LogPage, RequestDetails } from './entries.js';
import { ReportReceiver } from './reports.js';
import { type LogRecord, ShareLog } from './share-log.js';
import { SourceMapClient } from './source-map-client.js';
import { copyOf, describeRequest, MAX_TEXT_BYTES, pathWithoutValues, truncate } from './text.js';

const REPORT_PATH = `${RESERVED_PATH}console`;
/** Keeps a page of entries well within the control socket's limit. */
const MAX_PAGE_LENGTH = 1024 * 1024;
const MAX_WAIT_MS = 20_000;
/** The state is pushed to the panel at most this often for new errors. */
const CHANGE_INTERVAL_MS = 250;

interface InspectorOptions {
  listShares: () => readonly { id: string; name: string }[];
  /** The built `source-map-worker.js`. */
  workerPath: string;
  /** The result of `newErrors` may have changed. */
  onChange: () => void;
  now: () => number;
}

function toEntry({ id, time, device, count, details }: LogRecord, share: string): LogEntry {
  const common = { id, time: new Date(time).toISOString(), share, device };
  if (details.kind === 'request') return { ...common, ...details, summary: describeRequest(details), count };
  if (details.kind !== 'dropped') return { ...common, ...details, count };
  const amount = count === 1 ? '1 entry was' : `${count.toLocaleString('en')} entries were`;
  return { ...common, ...details, text: `${amount} dropped. The log keeps the latest 1,000.`, count };
}

/** The console and request logs of all shares. They may hold secrets, so they are kept in memory only. */
export class Inspector {
  readonly #logs = new Map<string, ShareLog>();
  readonly #sourceMaps: SourceMapClient;
  readonly #waiters = new Set<() => void>();
  #sequence = 0;
  #changeTimer: NodeJS.Timeout | undefined;

  constructor(private readonly options: InspectorOptions) {
    this.#sourceMaps = new SourceMapClient(options.workerPath);
  }

  /** Returns a site that serves what `site` does, records every request, and takes an app's console reports. */
  attach(context: ShareContext, site: ShareSite): ShareSite {
    const log = this.#logs.get(context.record.id) ?? new ShareLog(this.#nextSequence);
    this.#logs.set(context.record.id, log);
    const { now } = this.options;
    const fetch = site.fetch?.bind(site);
    const reports =
      fetch &&
      new ReportReceiver({
        context,
        log,
        fetch,
        now,
        sourceMaps: this.#sourceMaps,
        onAdded: this.#scheduleChange,
      });
    // The request has its own entry. Its path is left out here, since a visitor chooses it.
    const addFinding = ({ reason }: RequestFailure): void => {
      const text = truncate(reason, MAX_TEXT_BYTES);
      log.addPageEntry('', now(), { kind: 'error', text, stack: '', finding: true });
      this.#scheduleChange();
    };
    context.on('failure', addFinding);
    return {
      shareId: site.shareId,
      serve: (exchange) => {
        if (reports && exchange.url === REPORT_PATH) return reports.receive(exchange);
        this.#record(log, exchange);
        return site.serve(exchange);
      },
      close: () => {
        context.off('failure', addFinding);
        site.close();
      },
    };
  }

  /** Entries that were added or changed after the cursor, in the order of those changes. */
  read(shareId: string | undefined, after: number): LogPage {
    const changed = this.#selectLogs(shareId)
      .flatMap(({ log, name }) => log.records().map((record) => ({ record, name })))
      .filter(({ record }) => record.sequence > after)
      .sort((a, b) => a.record.sequence - b.record.sequence);
    const entries: LogEntry[] = [];
    let length = 0;
    for (const { record, name } of changed) {
      const entry = toEntry(record, name);
      entries.push(entry);
      length += JSON.stringify(entry).length;
      if (length > MAX_PAGE_LENGTH) return { entries, cursor: record.sequence, hasMore: true };
    }
    return { entries, cursor: this.#sequence, hasMore: false };
  }

  /** The ids of the entries that a share's log still has. */
  keptIds(shareId: string): number[] {
    return this.#selectLogs(shareId).flatMap(({ log }) => log.records().map(({ id }) => id));
  }

  /** Resolves when any log has changed since the cursor, or after a timeout. */
  waitForChange(after: number): Promise<void> {
    if (this.#sequence !== after) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, MAX_WAIT_MS).unref();
      this.#waiters.add(wake);
    });
  }

  /** By share id, for the shares that have any. */
  newErrors(): Record<string, number> {
    const counts = this.#selectLogs(undefined).map(({ id, log }) => [id, log.newErrors] as const);
    return Object.fromEntries(counts.filter(([, count]) => count > 0));
  }

  markSeen(shareId: string): void {
    const log = this.#logs.get(shareId);
    if (!log?.newErrors) return;
    log.markSeen(this.#sequence);
    this.options.onChange();
  }

  /** Empties one share's log, or all. */
  clear(shareId?: string): void {
    for (const { log } of this.#selectLogs(shareId)) log.clear();
    this.options.onChange();
  }

  close(): void {
    clearTimeout(this.#changeTimer);
    this.#sourceMaps.close();
  }

  /** Also forgets the logs of shares that have been removed. */
  #selectLogs(shareId: string | undefined): { id: string; name: string; log: ShareLog }[] {
    const shares = this.options.listShares();
    for (const id of this.#logs.keys()) if (!shares.some((share) => share.id === id)) this.#logs.delete(id);
    return shares.flatMap(({ id, name }) => {
      const log = this.#logs.get(id);
      return log && (shareId ?? id) === id ? [{ id, name, log }] : [];
    });
  }

  #record(log: ShareLog, exchange: Exchange): void {
    const start = performance.now();
    const device = exchange.principal?.deviceName ?? '';
    const add = (webSocket: RequestDetails['webSocket']): void => {
      const { method, url, status, bytesSent: bytes } = exchange;
      const ms = Math.round(performance.now() - start);
      const path = pathWithoutValues(url);
      log.addRequest(device, this.options.now(), {
        kind: 'request',
        method: method.length > 32 ? truncate(method, 32) : method,
        path: path === url ? url : copyOf(path),
        status,
        ms,
        bytes,
        webSocket,
      });
    };
    if (exchange.webSocket) exchange.onUpgrade = () => add('open');
    exchange.onClose(() => add(exchange.status === 101 ? 'close' : undefined));
  }

  readonly #nextSequence = (): number => {
    if (this.#waiters.size > 0) for (const wake of this.#waiters) wake();
    return ++this.#sequence;
  };

  readonly #scheduleChange = (): void => {
    this.#changeTimer ??= setTimeout(() => {
      this.#changeTimer = undefined;
      this.options.onChange();
    }, CHANGE_INTERVAL_MS).unref();
  };
}
