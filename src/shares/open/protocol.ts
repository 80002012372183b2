// The messages between the server and a page that listens for `porchlight open`.

/** One event of the stream. */
export interface OpenedPageEvent {
  /** The most recently opened page, if there is one. `port` is the share's own. */
  page?: { share: string; port: number; path: string };
  /** Present if the browser should go there now. It confirms with `POST ?OUTCOME=ID` on the stream's path. */
  id?: string;
}

/** The browser went to the page, or offered to because something had been typed. */
export type OpenedPageOutcome = 'shown' | 'offered';
