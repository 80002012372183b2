// What a signed-in visitor sees: the shares and, for the owner, the page last opened from the computer and the messages.
import type { ShareListItem } from '../../front-door/api.js';
import { mountMessages } from '../messages/text-box.js';
import { type OpenedPage, watchOpenedPages } from '../open/index.js';
import { SESSION_CHECK_PATH } from '../session/check.js';
import { get } from './requests.js';
import { byId } from './views.js';

function append<Tag extends keyof HTMLElementTagNameMap>(parent: Node, tag: Tag): HTMLElementTagNameMap[Tag] {
  return parent.appendChild(document.createElement(tag));
}

function describe({ kind, up, reason, uploadsOnly }: ShareListItem, isCurrent: boolean): string {
  const noun = kind === 'app' ? 'App' : uploadsOnly ? 'Send files' : 'Files';
  if (!isCurrent) return `${noun}, status unknown`;
  if (reason === 'port_not_open') return `${noun}, unavailable: Porchlight could not open its port`;
  if (reason === 'not_answering')
    return kind === 'app' ? 'App, not answering' : `${noun}, disk not answering`;
  if (kind === 'app') return up ? 'App, running' : 'App, not running';
  return up ? noun : `${noun}, folder not found`;
}

function shareRow(share: ShareListItem, isCurrent: boolean): HTMLElement {
  const row = document.createElement('li');
  // Another program may have that port, so the row does not lead there.
  const content =
    share.reason === 'port_not_open'
      ? append(row, 'div')
      : Object.assign(append(row, 'a'), { href: share.url });
  append(content, 'strong').textContent = share.name;
  const detail = append(content, 'small');
  append(detail, 'span').className = share.up && isCurrent ? 'dot up' : 'dot';
  detail.append(describe(share, isCurrent));
  return row;
}

function showOpenedPage(page: OpenedPage | undefined): void {
  const list = byId('opened-page');
  list.textContent = '';
  if (!page) return;
  const link = append(append(list, 'li'), 'a');
  link.href = page.url;
  append(link, 'strong').textContent = page.path === '/' ? 'Home page' : page.path;
  append(link, 'small').textContent = `Opened from the computer, in ${page.share}`;
}

/** Some browsers refuse WebSockets behind a certificate warning, and do not say so. */
function testWebSockets(): void {
  const note = byId('no-sockets');
  note.hidden = true;
  try {
    const socket = new WebSocket(`wss://${location.host}/api/socket`);
    socket.onopen = () => (socket.onerror = null);
    // If other requests fail too, the cause is the network.
    socket.onerror = () =>
      get('/api/health').then(
        ({ ok }) => (note.hidden = !ok),
        () => undefined,
      );
  } catch {
    // Older Safari throws for a host that this page's policy cannot name. That says nothing about apps.
  }
}

export class ShareList {
  readonly #messages = mountMessages(byId('messages'));
  #shares: ShareListItem[] = [];
  #role: 'owner' | 'guest' | undefined;
  #drawn = '';
  #stopWatching: (() => void) | undefined;

  /** Whether the list was last shown to a guest. */
  get isForGuest(): boolean {
    return this.#role === 'guest';
  }

  show(shares: ShareListItem[], isGuest: boolean): void {
    const role = isGuest ? 'guest' : 'owner';
    if (role !== this.#role) {
      this.clear();
      this.#role = role;
      document.body.classList.toggle('guest', isGuest);
      if (!isGuest) this.#stopWatching = watchOpenedPages({ endpoint: '/api/open', onPage: showOpenedPage });
      testWebSockets();
    }
    this.#shares = shares;
    this.#draw('');
    if (!isGuest) void this.#messages.refresh();
  }

  /** Keeps the rows, but no longer claims to know whether each share is running. */
  showOutdated(why: string): void {
    this.#draw(why);
  }

  /** After the session has ended. It has the browser drop what it has cached of each share, such as viewed files. */
  forget(): void {
    for (const { url, reason } of this.#shares)
      if (reason !== 'port_not_open') new Image().src = new URL(SESSION_CHECK_PATH, url).href;
    this.clear();
  }

  clear(): void {
    this.#stopWatching?.();
    this.#stopWatching = this.#role = undefined;
    this.#shares = [];
    this.#messages.reset();
    showOpenedPage(undefined);
    this.#draw('');
  }

  #draw(whyOutdated: string): void {
    // Drawing an unchanged list again would take the keyboard's focus away.
    const state = JSON.stringify([this.#shares, whyOutdated]);
    if (state === this.#drawn) return;
    this.#drawn = state;
    byId('share-list').replaceChildren(...this.#shares.map((share) => shareRow(share, !whyOutdated)));
    byId('no-shares').hidden = this.#shares.length > 0;
    byId('outdated').textContent = whyOutdated;
  }
}
