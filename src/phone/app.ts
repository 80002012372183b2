import type { AuthStatus, ShareListItem } from '../front-door/api.js';

type View = 'pair' | 'invited' | 'signed-out' | 'shares' | 'unreachable';

const POLL_MS = 4000;
const NO_ANSWER = 'The computer did not answer. Check the network, then try again.';
const WRONG_CODE = 'That code is wrong, used or expired. Check the one on the computer.';

const SIGNED_OUT = {
  plain: ['Scan to sign in', 'Open Porchlight on the computer and scan its QR code with this device.'],
  spent: [
    'This link was used or has expired',
    'Each link works once, for ten minutes. Open Porchlight on the computer and scan the new QR code.',
  ],
  ended: ['This invitation has ended', 'Ask whoever invited you for a new link.'],
} as const;

let view: View | undefined;
let shownShares = '';
let isGuest = false;

function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

function show(next: View): void {
  if (view === next) return;
  view = next;
  document.querySelectorAll('section').forEach((section) => (section.hidden = section.id !== next));
  say('');
  byId(next).querySelector('h1')?.focus();
}

/** In the form that was sent, or else at the view's first place for it. */
function say(problem: string, form?: HTMLElement): void {
  const lines = view ? Array.from(byId(view).querySelectorAll('.error')) : [];
  const chosen = lines.find((line) => form?.contains(line)) ?? lines[0];
  for (const line of lines) line.textContent = line === chosen ? problem : '';
}

/** What the address's fragment holds. `port` is that of the share to land in. */
function link(): { secret: string | null; isForGuests: boolean; port: string | null } {
  const fields = new URLSearchParams(location.hash.slice(1));
  const port = fields.get('guest') ?? fields.get('open');
  return { secret: fields.get('bootstrap'), isForGuests: fields.has('guest'), port };
}

function forgetLink(): void {
  history.replaceState(null, '', '/');
}

function post(path: string, body: object = {}): Promise<Response> {
  return fetch(path, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
}

async function sayWhy(response: Response, form?: HTMLElement): Promise<void> {
  say(((await response.json()) as { message: string }).message, form);
}

function shareItem({ name, kind, url, up }: ShareListItem): HTMLElement {
  const add = <Tag extends keyof HTMLElementTagNameMap>(parent: Node, tag: Tag): HTMLElementTagNameMap[Tag] =>
    parent.appendChild(document.createElement(tag));
  const item = document.createElement('li');
  const anchor = add(item, 'a');
  anchor.href = url;
  add(anchor, 'strong').textContent = name;
  const detail = add(anchor, 'small');
  add(detail, 'span').className = up ? 'dot up' : 'dot';
  detail.append(
    kind === 'app' ? (up ? 'App, running' : 'App, not running') : up ? 'Files' : 'Files, not there',
  );
  return item;
}

async function loadShares(): Promise<void> {
  const response = await fetch('/api/shares');
  if (response.status === 401) return enter(isGuest ? 'ended' : 'plain');
  if (!response.ok) return sayWhy(response);
  const text = await response.text();
  say('');
  // Redrawing an unchanged list would take the keyboard's focus away.
  if (text === shownShares) return;
  shownShares = text;
  const shares = JSON.parse(text) as ShareListItem[];
  byId('share-list').replaceChildren(...shares.map(shareItem));
  byId('no-shares').hidden = shares.length > 0;
}

/** Some browsers refuse WebSockets behind a certificate warning, and tell nobody. */
function trySocket(): void {
  try {
    const socket = new WebSocket(`wss://${location.host}/api/socket`);
    socket.onopen = () => (socket.onerror = null);
    socket.onerror = () => (byId('no-sockets').hidden = false);
  } catch {
    // Older Safari throws at a host that this page's policy cannot name. That says nothing about apps.
  }
}

/** Only a share in the server's own list is followed, so no link can lead anywhere else. */
function land(port: string | null): boolean {
  const shares = JSON.parse(shownShares || '[]') as ShareListItem[];
  const share = shares.find(({ url }) => (new URL(url).port || '443') === port);
  if (share) location.assign(share.url);
  return share !== undefined;
}

async function enter(reason: keyof typeof SIGNED_OUT = 'plain', port = link().port): Promise<void> {
  const status = (await (await fetch('/api/auth/status')).json()) as AuthStatus;
  const { secret, isForGuests } = link();
  isGuest = status.guest === true;
  document.body.classList.toggle('guest', isGuest);
  if (secret !== null && (isGuest || !status.authenticated)) {
    // A preview of the link gets this far too. Only a tap spends it.
    show(isForGuests ? 'invited' : 'pair');
  } else if (status.authenticated) {
    forgetLink();
    await loadShares();
    show('shares');
    if (reason !== 'plain') say(SIGNED_OUT[reason].join('. '));
    else if (land(port)) return;
    trySocket();
  } else {
    [byId('signed-out-title').textContent, byId('signed-out-advice').textContent] = SIGNED_OUT[reason];
    byId('code').hidden = reason === 'ended';
    byId('password').hidden = reason === 'ended' || !status.passwordLogin;
    show('signed-out');
  }
}

async function useLink(): Promise<void> {
  const { secret, isForGuests, port } = link();
  const response = await post('/api/auth/bootstrap', { token: secret });
  if (!response.ok && response.status !== 401) return sayWhy(response);
  forgetLink();
  await enter(response.ok ? 'plain' : isForGuests ? 'ended' : 'spent', port);
}

async function useCode(): Promise<void> {
  const form = byId('code') as HTMLFormElement;
  const response = await post(form.action, { token: new FormData(form).get('token') });
  if (response.status === 401) return say(WRONG_CODE, form);
  if (!response.ok) return sayWhy(response, form);
  await enter();
  form.reset();
}

async function signIn(): Promise<void> {
  const form = byId('password') as HTMLFormElement;
  const fields = new FormData(form);
  const response = await post(form.action, {
    username: fields.get('username'),
    password: fields.get('password'),
  });
  if (!response.ok) return sayWhy(response, form);
  await enter();
  form.reset();
}

async function signOut(): Promise<void> {
  await post('/api/auth/logout');
  await enter();
}

/** One at a time: a double tap must not spend the link and then find it spent. */
function on(id: string, event: string, action: () => Promise<void>): void {
  let isBusy = false;
  byId(id).addEventListener(event, (happening) => {
    happening.preventDefault();
    if (isBusy) return;
    isBusy = true;
    void action()
      .catch(() => say(NO_ANSWER, byId(id)))
      .finally(() => (isBusy = false));
  });
}

function start(): void {
  enter().catch(() => show('unreachable'));
}

on('pair-button', 'click', useLink);
on('join-button', 'click', useLink);
on('code', 'submit', useCode);
on('password', 'submit', signIn);
on('sign-out', 'click', signOut);
// A reload, so that the browser can show its warning again if the certificate has changed.
byId('reload').addEventListener('click', () => location.reload());
addEventListener('hashchange', start);
setInterval(() => {
  if (view === 'shares' && !document.hidden) loadShares().catch(() => say(NO_ANSWER));
}, POLL_MS);
start();
