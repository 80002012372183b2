// The entries of a share's log, and the reports from which a page's entries are made.

export const CONSOLE_LEVELS = ['debug', 'log', 'info', 'warn', 'error'] as const;
export type ConsoleLevel = (typeof CONSOLE_LEVELS)[number];

/** A call of a `console` method. */
interface ConsoleDetails {
  kind: 'console';
  level: ConsoleLevel;
  text: string;
  /** Where it was called, as `src/Cart.tsx:42`. */
  source?: string;
  /** The stack of a logged error, or of `console.trace()`. */
  stack?: string;
}

/** An uncaught error, an unhandled rejection, a resource that failed to load, a CSP violation, or a finding. */
interface ErrorDetails {
  kind: 'error';
  text: string;
  /** One frame a line. Empty if there is none. */
  stack: string;
  source?: string;
  /** Porchlight found this, not the page. */
  finding?: true;
}

export type PageDetails = ConsoleDetails | ErrorDetails;

export interface RequestDetails {
  kind: 'request';
  method: string;
  /** As the device sent it, without the query. */
  path: string;
  /** 0 if the request ended before a response began. */
  status: number;
  ms: number;
  /** Of the response's body, as sent. */
  bytes: number;
  webSocket?: 'open' | 'close';
}

/** The kind `dropped` stands for the entries that the limits have pushed out. */
export type LogDetails = PageDetails | RequestDetails | { kind: 'dropped' };

type DescribedDetails =
  PageDetails | (RequestDetails & { summary: string }) | { kind: 'dropped'; text: string };

export type LogEntry = DescribedDetails & {
  /** An entry that is repeated is read again with the same id and a higher count. */
  id: number;
  time: string;
  share: string;
  /** Empty for an entry that is about no one device. */
  device: string;
  count: number;
};

/** The entries that were added or changed after a cursor. */
export interface LogPage {
  entries: LogEntry[];
  /** Pass it as `after` to read on. */
  cursor: number;
  hasMore: boolean;
}

/** One event, as the page's script sends it. */
export interface ReportedEvent {
  type: ConsoleLevel | 'uncaught' | 'service-worker';
  text: string;
  /** In the browser's own format. */
  stack?: string;
  /** The stack at a `console` call, whose first frame is the script's own. */
  caller?: string;
  count: number;
  /** How long before the report it happened, since the two clocks may differ. */
  ageMs: number;
}

/** The body of `POST /.porchlight/console`. */
export interface PageReport {
  /** The document's path when it was loaded. */
  page: string;
  /** Random, and the same for all reports from one load of the page. */
  loadId: string;
  events: ReportedEvent[];
  /** How many events the page's script had to leave out since its last report. */
  dropped: number;
  /** The URLs of the page's scripts, newest first. Sent only with frames from webpack's `eval()` modules. */
  scripts: string[];
}
