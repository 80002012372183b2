// The server side of `porchlight open`: event streams to the owner's visible pages, and their confirmations.
import { randomUUID } from 'node:crypto';
import type { Exchange } from '../../http/index.js';
import type { ShareRegistry } from '../share-registry.js';
import type { OpenedPageEvent, OpenedPageOutcome } from './protocol.js';

/** The path of the stream on every share. The front door has its own. */
export const OPENED_PAGES_PATH = '/.porchlight/open';

/** Only visible pages listen, so this is far above real use. Beyond it the oldest stream is closed. */
const MAX_STREAMS = 128;
const CONFIRM_TIMEOUT_MS = 1500;
/** How long the page stays at the top of the list of shares. */
const LISTED_FOR_MS = 60 * 60 * 1000;
const OUTCOMES: OpenedPageOutcome[] = ['shown', 'offered'];

interface Stream {
  exchange: Exchange;
  /** Undefined for the list of shares, which is the only page that hears of every share. */
  shareId: string | undefined;
}

/** The names of the devices that confirmed each outcome. */
export interface OpenedOn {
  shownOn: string[];
  offeredOn: string[];
}

function deviceNameOf({ principal }: Exchange): string {
  return principal?.deviceName ?? 'A device';
}

export class OpenedPages {
  readonly #streams = new Set<Stream>();
  /** By event id. */
  readonly #awaitingConfirmation = new Map<string, (outcome?: OpenedPageOutcome) => void>();
  #latest: { shareId: string; path: string; at: number } | undefined;

  constructor(
    private readonly registry: Pick<ShareRegistry, 'all'>,
    private readonly now: () => number,
  ) {}

  /** Handles a stream (GET) or a confirmation (POST) that has passed the gate. `shareId` is the port's share. */
  serve(exchange: Exchange, shareId?: string): void {
    const headers = { 'cache-control': 'no-store', 'content-length': undefined };
    // 204 tells an EventSource not to reconnect.
    if (exchange.isGuest) return exchange.send(204, headers);
    if (exchange.method === 'GET' && !exchange.webSocket) return this.#openStream({ exchange, shareId });
    if (exchange.method !== 'POST') return exchange.send(405, { allow: 'GET, POST' });
    const query = new URLSearchParams(exchange.url.slice(exchange.path.length));
    for (const outcome of OUTCOMES) this.#awaitingConfirmation.get(query.get(outcome) ?? '')?.(outcome);
    exchange.send(204, headers);
  }

  /** Sends the page to the list of shares and to that share's pages, and waits briefly for their confirmations. */
  async show(shareId: string, path: string): Promise<OpenedOn> {
    this.#latest = { shareId, path, at: this.now() };
    const streams = [...this.#streams].filter((stream) => (stream.shareId ?? shareId) === shareId);
    const results = await Promise.all(
      streams.map(async ({ exchange }) => ({
        name: deviceNameOf(exchange),
        outcome: await this.#ask(exchange),
      })),
    );
    const devicesWith = (wanted: OpenedPageOutcome): string[] => [
      ...new Set(results.filter(({ outcome }) => outcome === wanted).map(({ name }) => name)),
    ];
    return { shownOn: devicesWith('shown'), offeredOn: devicesWith('offered') };
  }

  /** Takes the page off the lists if it has expired or its share has been removed. */
  prune(): void {
    if (!this.#latest || this.#latestPage()) return;
    this.#latest = undefined;
    for (const { exchange, shareId } of this.#streams) if (shareId === undefined) this.#send(exchange, {});
  }

  #latestPage(): OpenedPageEvent['page'] {
    const latest = this.#latest;
    const share = this.registry.all.find(({ id }) => id === latest?.shareId);
    if (!latest || !share || this.now() - latest.at > LISTED_FOR_MS) return undefined;
    return { share: share.name, port: share.port, path: latest.path };
  }

  #openStream(stream: Stream): void {
    const { exchange, shareId } = stream;
    const [oldest] = this.#streams;
    if (this.#streams.size >= MAX_STREAMS) oldest?.exchange.abort();
    exchange.writeHead(200, ['content-type', 'text/event-stream', 'cache-control', 'no-store']);
    this.#streams.add(stream);
    exchange.onClose(() => this.#streams.delete(stream));
    // Firefox reports the stream as open only once it has data.
    exchange.out.write('retry: 2000\n\n');
    if (shareId === undefined) this.#send(exchange, { page: this.#latestPage() });
  }

  /** The stream may close before the confirmation arrives, because the page navigates. So only a timeout ends the wait. */
  #ask(exchange: Exchange): Promise<OpenedPageOutcome | undefined> {
    const id = randomUUID();
    return new Promise((resolve) => {
      const settle = (outcome?: OpenedPageOutcome): void => {
        clearTimeout(timer);
        this.#awaitingConfirmation.delete(id);
        resolve(outcome);
      };
      const timer = setTimeout(settle, CONFIRM_TIMEOUT_MS);
      this.#awaitingConfirmation.set(id, settle);
      this.#send(exchange, { page: this.#latestPage(), id });
    });
  }

  #send(exchange: Exchange, event: OpenedPageEvent): void {
    // The gate closes a revoked device's streams only at its next sweep. A client that stops reading gets no backlog.
    if (!exchange.principal?.isLive() || exchange.out.writableNeedDrain) exchange.abort();
    else exchange.out.write(`data: ${JSON.stringify(event)}\n\n`);
  }
}
